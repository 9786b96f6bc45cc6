"""Tasks: work about one participant that follows from blocks, such as computing a day.

They wait in the SQL store, so any process can do them and none can lose them.
"""

import json
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import Connection, case, or_, select

from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.store import dead_letters
from armswing.store.database import Store, insert_for
from armswing.store.schema import work_tables
from armswing.store.schema.work_tables import tasks
from armswing.streams.work.scheduling.jobs import Job

PAIR, DAY, WEEK = "pair", "day", "week"
RETRY_PARKED_JOB = "retry-parked"
RETRY_PARKED_EVERY_S = 3600
Handler = Callable[[Store, Connection, Participant, str], None]
"""Gets the task's key. It runs under the participant's lock, in the write that ends the task."""

_RECENT_DAYS = 2


class Priority(IntEnum):
    """Among due tasks the lowest goes first, and then the one that has been due longest."""

    LIVE = 0
    USUAL = 1
    BACKLOG = 2


@dataclass(frozen=True)
class BackgroundWork:
    handlers: Mapping[str, Handler]
    """By kind of task. A handler schedules only kinds that come after its own."""
    jobs: Sequence[Job] = ()


class Due(NamedTuple):
    """A task to be scheduled. `schedule` says what the fields mean."""

    participant: str
    kind: str
    key: object
    delay_s: float
    priority: Priority


def schedule(
    db: Connection,
    participant: str,
    kind: str,
    keys: Iterable[object],
    *,
    delay_s: float = 0,
    priority: Priority | None = None,
) -> None:
    """Queue a task for each key. One that already waits keeps the earlier time and priority.

    Args:
        keys: Each reaches the handler as text.
        delay_s: How long to wait, so that many changes share one run.
        priority: By default BACKLOG for a key that is a date some days back, and else USUAL.
    """
    due = []
    for key in keys:
        rank = _priority_of(kind, key) if priority is None else priority
        due.append(Due(participant, kind, key, delay_s, rank))
    schedule_all(db, due)


def schedule_all(db: Connection, due: Iterable[Due]) -> None:
    """As `schedule`, for any participants and kinds in one statement."""
    now = time.time()
    rows = [
        {
            "participant": each.participant,
            "kind": each.kind,
            "key": str(each.key),
            "due_at": now + each.delay_s,
            "priority": int(each.priority),
        }
        for each in due
    ]
    if rows:
        db.execute(_schedule(db.dialect.name), rows)


def retry_parked(store: Store) -> None:
    """The job that queues parked tasks again. Each stays a dead letter until it has ended well."""
    letters = work_tables.dead_letters.c
    parked = select(letters.participant, letters.payload).where(letters.source == dead_letters.TASK)
    with store.read() as db:
        found = db.execute(parked).all()
    for participant, payload in found:
        with store.write() as db:
            participants.lock(db, participant)
            requeue(db, participant, payload)


def requeue(db: Connection, participant: str, payload: bytes) -> None:
    """Queue the task that a dead letter holds. The caller has the participant's lock."""
    task = json.loads(payload)
    schedule(db, participant, task["kind"], [task["key"]], priority=Priority.BACKLOG)


def _priority_of(kind: str, key: object) -> Priority:
    if not isinstance(key, date):
        return Priority.USUAL
    recent_days = _RECENT_DAYS + 6 if kind == WEEK else _RECENT_DAYS
    age_days = (datetime.now(UTC).date() - key).days
    return Priority.BACKLOG if age_days > recent_days else Priority.USUAL


@cache
def _schedule(dialect: str) -> Any:
    insert = insert_for(dialect, tasks)
    lower = {name: insert.excluded[name] < tasks.c[name] for name in ("due_at", "priority")}
    return insert.on_conflict_do_update(
        index_elements=list(tasks.primary_key),
        set_={
            name: case((is_lower, insert.excluded[name]), else_=tasks.c[name])
            for name, is_lower in lower.items()
        },
        where=or_(*lower.values()),
    )
