"""What was scheduled while a clock ran ahead is brought back to the present."""

import logging
import time

from sqlalchemy import Column, Connection, func, select, update

from armswing.registry.people import participants
from armswing.store.database import Store, upsert
from armswing.store.schema.operations_tables import queues
from armswing.store.schema.response_tables import deliveries
from armswing.store.schema.work_tables import blocks, jobs, tasks

log = logging.getLogger(__name__)
EVERY_S = 10
_LAST_SEEN = "clock"
"""The row of `jobs` that holds the time of the last look."""
_SKEW_S = 60
_WAITS: tuple[Column[float], ...] = (
    blocks.c.due_at,
    blocks.c.leased_until,
    blocks.c.pending_since,
    tasks.c.due_at,
    deliveries.c.due_at,
    jobs.c.unfinished_since,
    queues.c.moved_at,
    queues.c.checked_at,
)


def mend(store: Store, *, skew_s: float = _SKEW_S) -> None:
    """If the store has seen a later time than now, end every wait. To run early is harmless.

    Args:
        skew_s: How far the clocks of the deployment's machines may differ.
    """
    with store.read() as db:
        ahead_s = _latest_seen(db) - time.time()
    with store.write() as db:
        if ahead_s > skew_s:
            log.warning("a clock was %.0f s ahead of this one: all that waits is due now", ahead_s)
            participants.lock_everyone(db)
            _end_waits(db)
        upsert(db, jobs, [{"name": _LAST_SEEN, "ran_at": time.time()}])


def _latest_seen(db: Connection) -> float:
    is_pending = blocks.c.pending_since.is_not(None)
    pending_since = db.scalar(select(func.max(blocks.c.pending_since)).where(is_pending))
    looked_at = db.scalar(select(jobs.c.ran_at).where(jobs.c.name == _LAST_SEEN))
    return max(pending_since or 0.0, looked_at or 0.0)


def _end_waits(db: Connection) -> None:
    now = time.time()
    for column in _WAITS:
        ended = update(column.table).where(column > now).values({column: now})
        if column.table is blocks:  # for the index
            ended = ended.where(blocks.c.pending_since.is_not(None))
        db.execute(ended)
