"""Further processes that compute an embedded study's due blocks, while a command waits for them."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from multiprocessing.synchronize import Event

from armswing.errors import UnavailableError
from armswing.store.database import Store
from armswing.streams import embedded

_BLOCKS_FOR_EACH = 400
"""Fewer are done before a process has started."""
_LAST_RUN_S = 10


@contextmanager
def computing(open_store: Callable[[], Store], *, blocks: int, cores: int) -> Iterator[None]:
    """Keep the other cores at work meanwhile, as far as that many blocks are worth it.

    What a process leaves undone, even by dying, stays due for the caller.
    """
    count = min(cores - 1, blocks // _BLOCKS_FOR_EACH - 1)
    if count < 1:
        yield
        return
    context = multiprocessing.get_context("spawn")  # a connection does not survive a fork
    stop = context.Event()
    others = [
        context.Process(target=_help, args=(open_store, stop), daemon=True) for _ in range(count)
    ]
    for process in others:
        process.start()
    try:
        yield
    finally:
        stop.set()
        for process in others:
            process.join(_LAST_RUN_S)
            process.kill()


def _help(open_store: Callable[[], Store], stop: Event) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends it
    parent = multiprocessing.parent_process()
    assert parent is not None
    with suppress(UnavailableError), closing(open_store()) as store:  # the parent will report it
        while parent.is_alive() and not stop.is_set() and embedded.run_due_blocks(store):
            pass
