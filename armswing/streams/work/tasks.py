"""Work that follows from blocks: tasks about one participant, and jobs that recur.

Both are remembered in the SQL store, so any process can do them and none can lose them.
"""

import logging
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from sqlalchemy import Connection, Row, and_, bindparam, delete, select, update

from armswing.errors import ArmswingError, UnavailableError
from armswing.registry import participants
from armswing.registry.participants import Participant
from armswing.store.database import Store, insert_for, upsert
from armswing.store.schema.work_tables import jobs, tasks

log = logging.getLogger(__name__)
PAIR, DAY, WEEK = "pair", "day", "week"
Handler = Callable[[Store, Connection, Participant, str], None]
"""Gets the task's key. It runs under the participant's lock, in the write that ends the task."""

_RETRY_FAULT_S = 600
_THIS = and_(*(column == bindparam(f"_{column.name}") for column in tasks.primary_key))
_END = delete(tasks).where(_THIS)


@dataclass(frozen=True)
class Job:
    name: str
    every_s: float
    run: Callable[[Store], None]
    """Runs in one process at a time, under the store's lock of that name."""


@dataclass(frozen=True)
class BackgroundWork:
    handlers: Mapping[str, Handler]
    """By kind of task. A handler schedules only kinds that come after its own."""
    jobs: Sequence[Job] = ()


def schedule(
    db: Connection, participant: str, kind: str, keys: Iterable[object], *, delay_s: float = 0
) -> None:
    """A task that already waits keeps the earlier time, so many changes share one run."""
    task = {"participant": participant, "kind": kind, "due_at": time.time() + delay_s}
    if rows := [task | {"key": str(key)} for key in keys]:
        db.execute(_schedule(db.dialect.name), rows)


def run_due_tasks(store: Store, background: BackgroundWork, *, most: int = 50) -> int:
    due = select(tasks).where(tasks.c.due_at <= time.time(), tasks.c.kind.in_(background.handlers))
    with store.read() as db:
        found = db.execute(due.order_by(tasks.c.due_at).limit(most)).all()
    done = 0
    for task in found:
        try:
            done += _run(store, background, task, wait=False)
        except UnavailableError:
            raise
        except Exception:
            log.exception("the %s task %s of %s failed", task.kind, task.key, task.participant)
            with store.write() as db:
                later = update(tasks).where(_THIS).values(due_at=time.time() + _RETRY_FAULT_S)
                db.execute(later, _key(task))
    return done


def run_due_jobs(store: Store, background: BackgroundWork) -> None:
    for job in _due_jobs(store, background.jobs):
        with store.exclusive(job.name) as mine:
            if mine and _due_jobs(store, [job]):
                with store.write() as db:
                    upsert(db, jobs, [{"name": job.name, "ran_at": time.time()}])
                try:
                    job.run(store)
                except Exception as error:  # it runs again, and the others must go on
                    fault = not isinstance(error, ArmswingError)
                    log.error("the job %s failed: %s", job.name, error, exc_info=fault)


def run_everything(store: Store, background: BackgroundWork) -> None:
    """All tasks, due or not, and then all jobs."""
    for kind in background.handlers:
        with store.read() as db:
            found = db.execute(
                select(tasks).where(tasks.c.kind == kind).order_by(tasks.c.key)
            ).all()
        for task in found:
            _run(store, background, task, wait=True)
    for job in background.jobs:
        with store.exclusive(job.name, wait=True):
            job.run(store)


def _run(store: Store, background: BackgroundWork, task: Row[Any], *, wait: bool) -> bool:
    with store.write() as db:
        owner = participants.lock(db, task.participant, wait=wait)
        if owner is None or not db.execute(_END, _key(task)).rowcount:
            return False  # another process has it
        if owner.status != "erased":
            background.handlers[task.kind](store, db, owner, task.key)
    return True


def _due_jobs(store: Store, candidates: Sequence[Job]) -> list[Job]:
    with store.read() as db:
        ran_at = {row.name: row.ran_at for row in db.execute(select(jobs))}
    # The absolute value keeps jobs running after the clock is set back.
    return [job for job in candidates if abs(time.time() - ran_at.get(job.name, 0)) >= job.every_s]


def _key(task: Row[Any]) -> dict[str, str]:
    return {"_participant": task.participant, "_kind": task.kind, "_key": task.key}


@cache
def _schedule(dialect: str) -> Any:
    insert = insert_for(dialect, tasks)
    return insert.on_conflict_do_update(
        index_elements=list(tasks.primary_key),
        set_={"due_at": insert.excluded.due_at},
        where=insert.excluded.due_at < tasks.c.due_at,
    )
