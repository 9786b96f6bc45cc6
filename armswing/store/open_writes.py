"""The writes that are open in this process, so that one whose thread hangs can be ended."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from armswing.errors import ArmswingError


@dataclass
class OpenWrite:
    cut_off: Callable[[], None]
    """From another thread: rolls it back, frees its locks, and makes its next statements fail."""
    is_abandoned: bool = False
    has_ended: bool = False
    turn: threading.Lock = field(default_factory=threading.Lock)
    """Keeps `cut_off` from striking a connection that has gone on to other work."""


_BY_THREAD: dict[threading.Thread, OpenWrite] = {}


@contextmanager
def registered(write: OpenWrite) -> Iterator[None]:
    """While it lasts, `abandon` can end the write. It then raises, so that nothing is committed."""
    thread = threading.current_thread()
    _BY_THREAD[thread] = write
    try:
        yield
    finally:
        _BY_THREAD.pop(thread, None)
        with write.turn:
            write.has_ended = True
    if write.is_abandoned:
        raise ArmswingError("a write was rolled back, because it took too long")


def abandon(thread: threading.Thread) -> None:
    """End the write that this thread has open, if there is one."""
    write = _BY_THREAD.get(thread)
    if write is None:
        return
    with write.turn:
        if not (write.has_ended or write.is_abandoned):
            write.is_abandoned = True
            write.cut_off()
