"""Settle everything that was pending, now, and wait for it."""

import time
from collections.abc import Callable

from armswing.errors import ArmswingError
from armswing.store.database import Store
from armswing.streams.work import pending, tasks


def flush(
    store: Store,
    background: tasks.BackgroundWork,
    *,
    work: Callable[[Store], int],
    patience_s: float,
) -> None:
    """`work` runs due blocks and counts them; it does nothing where workers run them.

    Samples that arrive meanwhile are not waited for, so this ends on a busy server too.
    """
    began = progressed = time.time()
    fewest = None
    while True:
        left, failed = pending.hasten(store, pending_before=began)
        if not left:
            break
        if fewest is None or left < fewest:
            fewest, progressed = left, time.time()
        elif time.time() - progressed > patience_s:
            raise ArmswingError(
                f"{left} blocks wait, and none was done in {patience_s:g} s: is a worker running?"
            )
        if not work(store):
            time.sleep(0.1)
    tasks.run_everything(store, background)
    if failed:
        raise ArmswingError(
            f"{failed} blocks could not be computed: see `armswing dead-letters list`"
        )
