"""Settle everything that was pending, now, and wait for it."""

import time
from collections.abc import Callable

from armswing.errors import ArmswingError
from armswing.store.database import Store
from armswing.streams.work.blocks import pending
from armswing.streams.work.scheduling import clock, jobs, task_runner, tasks

_RECOUNT_S = 2


class Patience:
    """Gives up on a count that has stopped falling."""

    def __init__(self, limit_s: float) -> None:
        self._limit_s = limit_s
        self._fewest = float("inf")
        self._fell_at = time.monotonic()

    def check(self, left: int, what: str) -> None:
        """Raises ArmswingError, which names `what`, if `left` has not fallen for too long."""
        if left < self._fewest:
            self._fewest = left
            self._fell_at = time.monotonic()
        elif time.monotonic() - self._fell_at > self._limit_s:
            raise ArmswingError(
                f"{left} {what} wait, and none was done in {self._limit_s:g} s: "
                "is a worker running?"
            )


def flush(
    store: Store,
    background: tasks.BackgroundWork,
    *,
    work: Callable[[Store], int] | None,
    patience_s: float,
) -> None:
    """Finish all blocks, then all tasks, and then run all jobs.

    Samples that arrive meanwhile are not waited for, so this ends on a busy server too.

    Args:
        work: Runs some due blocks and counts them. None where workers run them.
        patience_s: How long to wait while no block gets done.

    Raises:
        ArmswingError: That time has passed, or something could not be computed or sent.
    """
    clock.mend(store, skew_s=0)
    began = time.time()
    patience = Patience(patience_s)
    while (blocks := pending.make_due(store, pending_before=began)).waiting:
        patience.check(blocks.waiting, "blocks")
        if not (work and _work_a_while(store, work)):
            time.sleep(0.1)
    failed = {"blocks": blocks.parked, "tasks": task_runner.run_all_tasks(store, background)}
    for job in background.jobs:
        jobs.run_now(store, job)
    counts = [f"{count} {kind}" for kind, count in failed.items() if count]
    if counts:
        raise ArmswingError(f"{' and '.join(counts)} could not be computed: see the dead letters")


def _work_a_while(store: Store, work: Callable[[Store], int]) -> int:
    """Counting years of pending blocks after each few would cost more than computing them."""
    until = time.monotonic() + _RECOUNT_S
    total = 0
    while time.monotonic() < until and (done := work(store)):
        total += done
    return total
