"""Stalls: work that waits and does not move, with its cause.

A long queue is no stall, since a `reprocess` makes one on purpose. A queue is stalled when none
of the items that were due in it has been finished for PATIENCE_S. A job is stalled when it has
not ended well for JOB_PATIENCE_S, whether it fails or hangs.
"""

import time
from dataclasses import dataclass
from typing import Annotated, Literal

from sqlalchemy import Connection, bindparam, case, exists, func, select

from armswing.columns import Column
from armswing.store.database import Store, upsert
from armswing.store.schema.operations_tables import operations, queues
from armswing.store.schema.registry_tables import study_lock
from armswing.store.schema.response_tables import deliveries
from armswing.store.schema.work_tables import blocks, jobs, tasks

Cause = Literal[
    "workers", "archive", "uploads", "blocks", "tasks", "influxdb", "jobs", "deliveries"
]
ADVICE: dict[Cause, str] = {
    "workers": "No worker reports. Start one, or read its log.",
    "archive": "The archive is away, or is not this study's. Check its disk or its bucket.",
    "uploads": "Uploads in Kafka are not being archived. Check Kafka and the archive's disk.",
    "blocks": "Blocks are due, and none gets its result. Check the workers, Kafka and the archive.",
    "tasks": "Daily values or alerts are due, and none is being computed. Read the workers' logs.",
    "influxdb": "InfluxDB is not taking values or erasures, so Grafana is behind. Check InfluxDB.",
    "jobs": "A recurring job fails or hangs. The workers' logs name it.",
    "deliveries": "Alerts are not reaching a recipient. Check the mail server and the webhook.",
}
PATIENCE_S = 120
JOB_PATIENCE_S = 180
DELIVERY_PATIENCE_S = 900
ARCHIVE_JOB = "catch-up"
PUBLISH_JOB = "publish"
CHECK_ARCHIVE_JOB = "check-archive"
SEAL_JOB = "seal"

_JOB_CAUSES: dict[str, Cause] = {
    ARCHIVE_JOB: "uploads",
    PUBLISH_JOB: "influxdb",
    CHECK_ARCHIVE_JOB: "archive",
    SEAL_JOB: "archive",
}
_CHECK_PATIENCE_S = 20
_STUDY_IS_SETTLED = exists().where(study_lock.c.settled)  # a locked study's tasks wait on purpose
_COUNT_DUE = {
    "blocks": select(func.count()).where(
        blocks.c.pending_since.is_not(None), blocks.c.due_at <= bindparam("by")
    ),
    "tasks": select(func.count()).where(tasks.c.due_at <= bindparam("by"), ~_STUDY_IS_SETTLED),
}


@dataclass(frozen=True)
class Stall:
    """One kind of work that has stopped."""

    cause: Annotated[Cause, Column("What has stopped.")]
    waited_s: Annotated[int, Column("For how long, in seconds.")]
    advice: Annotated[str, Column("What that means, and what to check. It names no participant.")]


def current(db: Connection) -> list[Stall]:
    """The stalls now, in the order of ADVICE. It is cheap, and needs no worker to be running."""
    now = time.time()
    waited_s = _still_queues(db) | _unfinished_jobs(db, now)
    unmeasured_s = now - _last_measured_s(db, now)
    if unmeasured_s > PATIENCE_S:
        waited_s["workers"] = unmeasured_s
    undelivered = select(func.min(deliveries.c.created_at)).where(deliveries.c.due_at.is_not(None))
    undelivered_s = now - (db.scalar(undelivered) or now)
    if undelivered_s > DELIVERY_PATIENCE_S:
        waited_s["deliveries"] = undelivered_s
    return [
        Stall(cause, round(waited_s[cause]), advice)
        for cause, advice in ADVICE.items()
        if cause in waited_s
    ]


def check_queues(store: Store) -> dict[str, int]:
    """Note which queues have moved since the last call. Returns how much is due in each."""
    now = time.time()
    rows = []
    due = {}
    with store.read() as db:
        known = {row.name: row for row in db.execute(select(queues))}
        for name, count_due in _COUNT_DUE.items():
            due[name] = db.execute(count_due, {"by": now}).scalar_one()
            row = {"name": name, "moved_at": now, "waiting": due[name], "checked_at": now}
            before = known.get(name)
            if before and before.waiting:
                left = db.execute(count_due, {"by": before.moved_at}).scalar_one()
                if left >= before.waiting:
                    row.update(moved_at=before.moved_at, waiting=left)
            rows.append(row)
    with store.write() as db:
        upsert(db, queues, rows)
    return due


def _still_queues(db: Connection) -> dict[Cause, float]:
    still_s = queues.c.checked_at - queues.c.moved_at
    rows = db.execute(select(queues.c.name, still_s.label("still_s")).where(still_s > PATIENCE_S))
    return {row.name: row.still_s for row in rows}


def _unfinished_jobs(db: Connection, now: float) -> dict[Cause, float]:
    patience_s = case((jobs.c.name == CHECK_ARCHIVE_JOB, _CHECK_PATIENCE_S), else_=JOB_PATIENCE_S)
    overdue = select(jobs).where(jobs.c.unfinished_since + patience_s < now)
    longest_last = db.execute(overdue.order_by(jobs.c.unfinished_since.desc()))
    return {_JOB_CAUSES.get(job.name, "jobs"): now - job.unfinished_since for job in longest_last}


def _last_measured_s(db: Connection, now: float) -> float:
    """If no worker ever has, the end of the first minute in which a gateway ran."""
    checked_at: float | None = db.scalar(select(func.max(queues.c.checked_at)))
    if checked_at:
        return checked_at
    first_minute_s = db.scalar(select(func.min(operations.c.time_s)))
    return first_minute_s + 60.0 if first_minute_s else now
