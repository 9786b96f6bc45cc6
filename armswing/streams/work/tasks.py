"""Tasks: work about one participant that follows from blocks, such as computing a day.

They wait in the SQL store, so any process can do them and none can lose them. An attempt is
counted before it begins, so a task that kills its worker is parked like one that raises.
"""

import json
import logging
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from enum import IntEnum
from functools import cache, partial
from typing import Any, NamedTuple

from sqlalchemy import Connection, and_, bindparam, case, delete, or_, select, tuple_, update

from armswing.errors import ArmswingError, UnavailableError
from armswing.registry import participants
from armswing.registry.participants import Participant
from armswing.registry.study_lock import is_frozen
from armswing.store import dead_letters
from armswing.store.database import Store, insert_for
from armswing.store.schema import work_tables
from armswing.store.schema.work_tables import tasks
from armswing.streams.work.jobs import Job
from armswing.streams.work.threads import within

log = logging.getLogger(__name__)
PAIR, DAY, WEEK = "pair", "day", "week"
MOST_ATTEMPTS = 3
RETRY_S = 30
RETRY_PARKED_JOB = "retry-parked"
RETRY_PARKED_EVERY_S = 3600
Handler = Callable[[Store, Connection, Participant, str], None]
"""Gets the task's key. It runs under the participant's lock, in the write that ends the task."""

_LONGEST_RUN_S = 180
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


class _Task(NamedTuple):
    participant: str
    kind: str
    key: str
    attempts: int

    @property
    def name(self) -> str:
        return f"{dead_letters.TASK}/{self.participant}/{self.kind}/{self.key}"

    @property
    def identity(self) -> dict[str, str]:
        return {"_participant": self.participant, "_kind": self.kind, "_key": self.key}


_COLUMNS = tasks.c["participant", "kind", "key", "attempts"]
_END = delete(tasks).where(
    and_(*(column == bindparam(f"_{column.name}") for column in tasks.primary_key))
)
_NEXT = (
    select(*tasks.primary_key)
    .where(tasks.c.due_at <= bindparam("now"), tasks.c.kind.in_(bindparam("kinds", expanding=True)))
    .order_by(tasks.c.priority, tasks.c.due_at)
    .limit(1)
)
_CLAIM = (
    update(tasks)
    .where(
        tuple_(*tasks.primary_key)
        == _NEXT.correlate(None).with_for_update(skip_locked=True).scalar_subquery()
    )
    .values(attempts=tasks.c.attempts + 1, due_at=bindparam("retry_at"))
    .returning(*_COLUMNS)
)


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
    shared = {"participant": participant, "kind": kind, "due_at": time.time() + delay_s}
    rows = []
    for key in keys:
        rank = _priority_of(kind, key) if priority is None else priority
        rows.append(shared | {"key": str(key), "priority": int(rank)})
    if rows:
        db.execute(_schedule(db.dialect.name), rows)


def run_due_tasks(store: Store, background: BackgroundWork, *, budget_s: float = 1) -> int:
    """Run due tasks until none is left or `budget_s` has passed, and count the attempts.

    Raises:
        UnavailableError: The store is away. Any other failure of a task is logged and counted.
    """
    kinds = list(background.handlers)
    with store.read() as db:
        if not db.execute(_NEXT, {"now": time.time(), "kinds": kinds}).first() or is_frozen(db):
            return 0
    deadline = time.monotonic() + budget_s
    attempted = 0
    while task := _claim(store, kinds):
        _attempt(store, background, task)
        attempted += 1
        if time.monotonic() > deadline:
            break
    return attempted


def run_all_tasks(store: Store, background: BackgroundWork) -> int:
    """Run every task, due, parked or neither. Returns how many failed, which are then parked."""
    retry_parked(store)
    failed = 0
    for kind in background.handlers:
        of_kind = select(*_COLUMNS).where(tasks.c.kind == kind).order_by(tasks.c.key)
        with store.read() as db:
            found = [_Task(*row) for row in db.execute(of_kind)]
        for task in found:
            try:
                _run(store, background, task)
            except UnavailableError:
                raise
            except Exception as error:
                _log_failure(task, error)
                _park(store, task, dead_letters.reason_for(error))
                failed += 1
    return failed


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


def _claim(store: Store, kinds: list[str]) -> _Task | None:
    """Count an attempt at the next task, and put it off: it comes again unless it is ended."""
    now = time.time()
    with store.write() as db:
        row = db.execute(_CLAIM, {"now": now, "kinds": kinds, "retry_at": now + RETRY_S}).first()
    return _Task(*row) if row else None


def _attempt(store: Store, background: BackgroundWork, task: _Task) -> None:
    if task.attempts > MOST_ATTEMPTS:
        _park(store, task, f"its worker died or lost the store in each of {MOST_ATTEMPTS} attempts")
        return
    try:
        within(_LONGEST_RUN_S, partial(_run, store, background, task))
    except UnavailableError:
        raise
    except Exception as error:
        _log_failure(task, error)
        if task.attempts == MOST_ATTEMPTS:
            _park(store, task, dead_letters.reason_for(error))


def _run(store: Store, background: BackgroundWork, task: _Task) -> None:
    with store.write() as db:
        owner = participants.lock(db, task.participant)
        if is_frozen(db) or not db.execute(_END, task.identity).rowcount:
            return  # the study is locked, or another process has done it
        dead_letters.forget(db, task.name)
        if owner and owner.status != "erased":
            background.handlers[task.kind](store, db, owner, task.key)


def _park(store: Store, task: _Task, reason: str) -> None:
    log.error("%s is a dead letter: %s", task.name, reason)
    with store.write() as db:
        participants.lock(db, task.participant)
        if db.execute(_END, task.identity).rowcount:
            dead_letters.keep(
                db,
                task.name,
                source=dead_letters.TASK,
                participant=task.participant,
                reason=reason,
                payload=json.dumps({"kind": task.kind, "key": task.key}).encode(),
            )


def _log_failure(task: _Task, error: Exception) -> None:
    log.error("%s failed: %s", task.name, error, exc_info=not isinstance(error, ArmswingError))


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
