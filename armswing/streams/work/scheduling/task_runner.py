"""Run the tasks that are due.

An attempt is counted before it begins, so a task that kills its worker is parked like one that
raises. Live tasks share a write on their first attempt. Any other runs alone. One that hangs is
parked at once, since on SQLite each attempt holds up every other write.
"""

import json
import logging
import time
from collections.abc import Sequence
from functools import partial
from itertools import takewhile
from typing import NamedTuple

from sqlalchemy import and_, bindparam, delete, select, update

from armswing.errors import ArmswingError, UnavailableError
from armswing.registry.people import participants
from armswing.registry.study_lock import is_frozen
from armswing.store import dead_letters
from armswing.store.database import Store
from armswing.store.schema.work_tables import tasks
from armswing.streams.work.scheduling.tasks import BackgroundWork, Priority, retry_parked
from armswing.streams.work.scheduling.threads import HangError, succeeds_together, within

log = logging.getLogger(__name__)
MOST_ATTEMPTS = 3
RETRY_S = 30
_LONGEST_RUN_S = 180
_LIVE_AT_ONCE = 16


class _Task(NamedTuple):
    participant: str
    kind: str
    key: str
    priority: int
    attempts: int
    """Those before the present one."""

    @property
    def name(self) -> str:
        return f"{dead_letters.TASK}/{self.participant}/{self.kind}/{self.key}"

    @property
    def identity(self) -> dict[str, str]:
        return {"_participant": self.participant, "_kind": self.kind, "_key": self.key}

    @property
    def may_share(self) -> bool:
        return self.priority == Priority.LIVE and not self.attempts


_ALL = select(*tasks.c[_Task._fields])
_THIS_TASK = and_(*(column == bindparam(f"_{column.name}") for column in tasks.primary_key))
_END = delete(tasks).where(_THIS_TASK)
_PUT_OFF = (
    update(tasks)
    .where(_THIS_TASK)
    .values(attempts=tasks.c.attempts + 1, due_at=bindparam("retry_at"))
)
_DUE = _ALL.where(
    tasks.c.due_at <= bindparam("now"), tasks.c.kind.in_(bindparam("kinds", expanding=True))
).order_by(tasks.c.priority, tasks.c.due_at)
_NEXT = _DUE.limit(1)
_CLAIM = _DUE.limit(_LIVE_AT_ONCE).with_for_update(skip_locked=True)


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
    while batch := _claim(store, kinds):
        run_all = partial(_run, store, background, batch)
        if len(batch) == 1 or not succeeds_together(_LONGEST_RUN_S, run_all, "tasks"):
            for task in batch:
                _attempt(store, background, task)
        attempted += len(batch)
        if time.monotonic() > deadline:
            break
    return attempted


def run_all_tasks(store: Store, background: BackgroundWork) -> int:
    """Run every task, due, parked or neither. Returns how many failed, which are then parked."""
    retry_parked(store)
    failed = 0
    for kind in background.handlers:
        of_kind = _ALL.where(tasks.c.kind == kind).order_by(tasks.c.key)
        with store.read() as db:
            found = [_Task(*row) for row in db.execute(of_kind)]
        for task in found:
            try:
                within(_LONGEST_RUN_S, partial(_run, store, background, [task]))
            except UnavailableError:
                raise
            except Exception as error:
                _log_failure(task, error)
                _park(store, task, dead_letters.reason_for(error))
                failed += 1
    return failed


def _claim(store: Store, kinds: list[str]) -> list[_Task]:
    """Count an attempt at the next tasks, and put them off: each comes again unless it is ended."""
    now = time.time()
    with store.write() as db:
        due = [_Task(*row) for row in db.execute(_CLAIM, {"now": now, "kinds": kinds})]
        batch = list(takewhile(lambda task: task.may_share, due)) or due[:1]
        if batch:
            db.execute(_PUT_OFF, [task.identity | {"retry_at": now + RETRY_S} for task in batch])
    return batch


def _attempt(store: Store, background: BackgroundWork, task: _Task) -> None:
    if task.attempts >= MOST_ATTEMPTS:
        _park(store, task, f"its worker died or lost the store in each of {MOST_ATTEMPTS} attempts")
        return
    try:
        within(_LONGEST_RUN_S, partial(_run, store, background, [task]))
    except UnavailableError:
        raise
    except Exception as error:
        _log_failure(task, error)
        if isinstance(error, HangError) or task.attempts + 1 == MOST_ATTEMPTS:
            _park(store, task, dead_letters.reason_for(error))


def _run(store: Store, background: BackgroundWork, batch: Sequence[_Task]) -> None:
    with store.write() as db:
        owners = participants.lock_batch(db, (task.participant for task in batch))
        if is_frozen(db):
            return
        # Another process may have done some of them meanwhile.
        waiting = [task for task in batch if db.execute(_END, task.identity).rowcount]
        dead_letters.forget(db, *(task.name for task in waiting))
        for task in waiting:
            owner = owners.get(task.participant)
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
