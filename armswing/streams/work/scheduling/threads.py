"""Work in threads: a step that repeats, and a call that is given up if it hangs."""

import logging
import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from armswing.errors import ArmswingError, UnavailableError
from armswing.store import open_writes

log = logging.getLogger(__name__)
_T = TypeVar("_T")
_OUTAGE_S = 2
_Inbox = queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None]


class _Helper(NamedTuple):
    thread: threading.Thread
    inbox: _Inbox


_IDLE_HELPERS: queue.LifoQueue[_Helper] = queue.LifoQueue()


class HangError(ArmswingError):
    """A call did not return in time. Its thread is left behind, and may still end."""


def within(limit_s: float, work: Callable[[], _T]) -> _T:
    """What `work` returns or raises, or HangError after `limit_s` seconds.

    A write that `work` has open by then is rolled back, so that it keeps no lock.
    """
    outcome: Future[_T] = Future()
    helper = _idle_helper()
    helper.inbox.put((outcome, work))
    try:
        outcome.exception(timeout=limit_s)
    except TimeoutError:
        open_writes.abandon(helper.thread)
        helper.inbox.put(None)
        raise HangError(f"it did not end in {limit_s:g} s") from None
    _IDLE_HELPERS.put(helper)
    return outcome.result()


def succeeds_together(limit_s: float, work: Callable[[], None], what: str) -> bool:
    """Try work on a batch. After False the caller takes `what` one by one, to find the culprit.

    Raises:
        UnavailableError: An outage, which none of the batch is to blame for.
    """
    try:
        within(limit_s, work)
    except UnavailableError:
        raise
    except Exception as error:
        log.warning("taking %s one by one: %s", what, error)
        return False
    return True


@contextmanager
def repeating(step: Callable[[], int | None], *, idle_s: float = 0.25) -> Iterator[None]:
    """Call `step` in a thread while the context lasts, through any error.

    Args:
        step: Returns how much work it found. If any, it is called again at once.
        idle_s: The pause otherwise.
    """
    stop = threading.Event()
    thread = threading.Thread(target=_repeat, args=(step, idle_s, stop), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(timeout=30)


def _idle_helper() -> _Helper:
    """Not an executor's thread, since one of those that hangs keeps the process from ending."""
    try:
        return _IDLE_HELPERS.get_nowait()
    except queue.Empty:
        inbox = _Inbox()
        thread = threading.Thread(target=_help, args=(inbox,), daemon=True)
        thread.start()
        return _Helper(thread, inbox)


def _help(inbox: _Inbox) -> None:
    while call := inbox.get():
        _resolve(*call)
        del call  # or an idle helper would keep its last result in memory


def _resolve(outcome: Future[_T], work: Callable[[], _T]) -> None:
    try:
        outcome.set_result(work())
    except BaseException as error:
        outcome.set_exception(error)


def _repeat(step: Callable[[], int | None], idle_s: float, stop: threading.Event) -> None:
    pause_s = 0.0
    while not stop.wait(pause_s):
        try:
            pause_s = 0 if step() else idle_s
        except Exception as error:
            log.error("%s", error, exc_info=not isinstance(error, UnavailableError))
            pause_s = _OUTAGE_S
