"""A row a minute on how the deployment is doing, shared by all of its processes.

Every gateway adds what it counted: `uploads` accepted, their `samples`, and uploads `rejected`.
One job sets the levels: `consumer_lag`, the messages of samples in Kafka that are not archived
yet; `pending_blocks`, those that await a result; `data_age_s`, how long the oldest of them has
waited; and `dead_letters`.
"""

import logging
import time
from collections.abc import Callable, Mapping
from typing import Any

from sqlalchemy import Connection, delete, func, select

from armswing.errors import UnavailableError
from armswing.store.database import Store, insert_for
from armswing.store.influx.projection import project
from armswing.store.schema.operations_tables import operations
from armswing.store.schema.work_tables import blocks, dead_letters, points

log = logging.getLogger(__name__)
MEASUREMENT = "armswing_operations"
COUNTS = ("uploads", "samples", "rejected")
LEVELS = ("consumer_lag", "pending_blocks", "data_age_s", "dead_letters")
KEPT_DAYS = 7
MEASURE_JOB, MEASURE_EVERY_S = "operations", 15
PRUNE_JOB, PRUNE_EVERY_S = (
    "operations-prune",
    86_400,
)  # seldom: a delete halts InfluxDB's compaction

# A block that failed has no due time, and counts as a dead letter.
_WAITING = select(func.count(), func.min(blocks.c.pending_since)).where(
    blocks.c.pending_since.is_not(None), blocks.c.due_at.is_not(None)
)


def minute_of(time_s: float) -> int:
    return int(time_s) // 60 * 60


def recent(db: Connection, minutes: int = 60) -> list[dict[str, Any]]:
    """Oldest first, up to the current minute, which is unfinished. None: not measured."""
    now = minute_of(time.time())
    times = range(now - 60 * (minutes - 1), now + 1, 60)
    rows = db.execute(select(operations).where(operations.c.time_s >= times.start))
    found = {row.time_s: row._asdict() for row in rows}
    return [found.get(t) or {"time_s": t} | dict.fromkeys(COUNTS + LEVELS) for t in times]


def record(db: Connection, time_s: float, figures: Mapping[str, float]) -> None:
    """Add counts to that minute's, and replace its levels."""
    insert = insert_for(db.dialect.name, operations).values(time_s=minute_of(time_s), **figures)
    changes: dict[str, Any] = {name: insert.excluded[name] for name in figures}
    for name in changes.keys() & COUNTS:
        changes[name] = changes[name] + func.coalesce(operations.c[name], 0)
    # The row stays locked until the write ends, so the last to project has the whole sum.
    merged = insert.on_conflict_do_update(index_elements=["time_s"], set_=changes)
    fields = db.execute(merged.returning(operations)).one()._asdict()
    if fields["data_age_s"] is not None:  # SQLite returns a whole number as an integer
        fields["data_age_s"] = float(fields["data_age_s"])
    project(db, MEASUREMENT, {}, fields.pop("time_s"), [({}, fields)])


def measure(store: Store, consumer_lag: Callable[[], int] | None = None) -> None:
    levels: dict[str, float] = {}
    try:
        if consumer_lag:
            levels["consumer_lag"] = consumer_lag()
    except UnavailableError as error:
        log.warning("the consumer lag is unknown: %s", error)
    with store.read() as db:
        levels["pending_blocks"], since = db.execute(_WAITING).one()
        letters = select(func.count()).select_from(dead_letters)
        levels["dead_letters"] = db.execute(letters).scalar_one()
    now = time.time()
    levels["data_age_s"] = round(max(now - since, 0.0), 1) if since else 0.0
    with store.write() as db:
        record(db, now, levels)


def prune(store: Store, influx_query: Callable[[str], object] | None = None) -> None:
    """Forget what is older than KEPT_DAYS, in the store and in InfluxDB."""
    first_s = minute_of(time.time()) - KEPT_DAYS * 86_400
    projected = points.c.participant == "", points.c.measurement == MEASUREMENT
    with store.write() as db:
        db.execute(delete(operations).where(operations.c.time_s < first_s))
        db.execute(delete(points).where(*projected, points.c.time_s < first_s))
    if influx_query:
        influx_query(f"DELETE FROM {MEASUREMENT} WHERE time < {first_s}s")
