"""A row a minute on how the deployment is doing, shared by all of its processes.

Every gateway adds the COUNTS that it counted, and one job sets the LEVELS.
"""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from sqlalchemy import Connection, delete, func, select

from armswing.columns import Column
from armswing.errors import UnavailableError
from armswing.store import dead_letters, stalls
from armswing.store.database import Store, insert_for
from armswing.store.influx.projection import project
from armswing.store.schema.operations_tables import operations
from armswing.store.schema.work_tables import blocks, points

log = logging.getLogger(__name__)
MEASUREMENT = "armswing_operations"
COUNTS = ("uploads", "samples", "rejected")
LEVELS = ("consumer_lag", "pending_blocks", "data_age_s", "dead_letters", "pending_tasks", "stalls")
KEPT_DAYS = 7
MEASURE_JOB = "operations"
MEASURE_EVERY_S = 15
PRUNE_JOB = "operations-prune"
PRUNE_EVERY_S = 86_400  # seldom: a delete halts InfluxDB's compaction

# A block that failed has no due time, and counts as a dead letter.
_WAITING = select(func.count(), func.min(blocks.c.pending_since)).where(
    blocks.c.pending_since.is_not(None), blocks.c.due_at.is_not(None)
)


@dataclass(frozen=True)
class Minute:
    """One minute of the deployment. None is "not measured": no gateway or no worker ran."""

    time_s: Annotated[int, Column("Its start, in Unix seconds.")]
    uploads: Annotated[int | None, Column("Uploads accepted, repeats included.")] = None
    samples: Annotated[int | None, Column("Samples in those uploads.")] = None
    rejected: Annotated[int | None, Column("Uploads answered with an error.")] = None
    consumer_lag: Annotated[int | None, Column("Messages in Kafka not yet archived.")] = None
    pending_blocks: Annotated[int | None, Column("Blocks that await a result.")] = None
    data_age_s: Annotated[float | None, Column("The longest wait of such a block, in s.")] = None
    dead_letters: Annotated[int | None, Column("Items that could not be processed.")] = None
    pending_tasks: Annotated[int | None, Column("Tasks that are due, such as a day's.")] = None
    stalls: Annotated[int | None, Column("Kinds of work that have stopped.")] = None
    stall_causes: Annotated[str | None, Column('Their causes, or "none".')] = None


def minute_of(time_s: float) -> int:
    """The start of the minute, in Unix seconds."""
    return int(time_s) // 60 * 60


def last_minutes(db: Connection, count: int = 60) -> list[Minute]:
    """That many minutes without a gap, oldest first. The last is the current, unfinished one."""
    now = minute_of(time.time())
    times = range(now - 60 * (count - 1), now + 1, 60)
    rows = db.execute(select(operations).where(operations.c.time_s >= times.start))
    found = {row.time_s: Minute(**row._asdict()) for row in rows}
    return [found.get(time_s) or Minute(time_s) for time_s in times]


def record(db: Connection, time_s: float, figures: Mapping[str, float | str]) -> None:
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
    """The job that sets the current minute's levels.

    Args:
        consumer_lag: Counts the messages that Kafka holds and the archive does not.
    """
    levels: dict[str, float | str] = {"pending_tasks": stalls.check_queues(store)["tasks"]}
    try:
        if consumer_lag:
            levels["consumer_lag"] = consumer_lag()
    except UnavailableError as error:
        log.warning("the consumer lag is unknown: %s", error)
    with store.read() as db:
        pending_blocks, oldest_s = db.execute(_WAITING).one()
        levels["dead_letters"] = dead_letters.count(db)
        causes = [stall.cause for stall in stalls.current(db)]
    now = time.time()
    levels["pending_blocks"] = pending_blocks
    levels["data_age_s"] = round(max(now - oldest_s, 0.0), 1) if oldest_s else 0.0
    levels["stalls"] = len(causes)
    levels["stall_causes"] = " ".join(causes) or "none"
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
