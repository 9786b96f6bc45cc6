"""Lock the study for analysis, and unlock it. `armswing.registry.study_lock` reads the state."""

import time
from collections.abc import Callable

from sqlalchemy import Connection, delete, insert, select, update

from armswing.errors import ArmswingError, InputError
from armswing.registry import audit
from armswing.registry.people import participants
from armswing.registry.reasons import checked_reason
from armswing.registry.staff.access import User
from armswing.registry.study_lock import StudyLock, current_lock, is_frozen, require_unlocked
from armswing.store.database import Store
from armswing.store.schema import work_tables
from armswing.store.schema.registry_tables import study_lock
from armswing.streams.work.scheduling import tasks
from armswing.trial import follow_up

_ROUNDS = 5
# Not the review of alerts, which always has one waiting for tomorrow.
_COMPUTING = (follow_up.RECOMPUTE, tasks.PAIR, tasks.DAY, tasks.WEEK, follow_up.RESPONSE)


def lock(store: Store, user: User, reason: str, *, settle: Callable[[], None]) -> StudyLock:
    """Refuse changes and uploads, finish all pending work, and then stop background work too.

    A lock whose process was killed half way is finished by calling this again.

    Args:
        settle: Brings every value up to date with all that has been acknowledged, and waits.

    Raises:
        LockedError: The study is locked already.
        ArmswingError: Some work could not be finished. The study is open again.
    """
    user.require("manage")
    _refuse_changes(store, user, checked_reason(reason))
    try:
        # An upload that was under way may land after a round. Then it needs another.
        for _ in range(_ROUNDS):
            settle()
            frozen = _freeze(store, user)
            if frozen:
                return frozen
        raise ArmswingError("some values are still being computed")
    except ArmswingError as error:
        _give_up(store, user)
        raise type(error)(f"the study was not locked: {error}") from error
    except BaseException:
        _give_up(store, user)
        raise


def unlock(db: Connection, user: User, reason: str) -> None:
    """Take changes and uploads again.

    Raises:
        InputError: The study is not locked, or the reason is blank.
    """
    user.require("manage")
    participants.lock_everyone(db)
    old = current_lock(db)
    if old is None:
        raise InputError("the study is not locked")
    db.execute(delete(study_lock))
    audit.record(db, user.name, "study.unlock", old=old, new={"reason": checked_reason(reason)})


def _refuse_changes(store: Store, user: User, reason: str) -> None:
    with store.write() as db:
        participants.lock_everyone(db)
        if is_frozen(db):
            require_unlocked(db)
        db.execute(delete(study_lock))
        row = {"locked_at": time.time(), "locked_by": user.name, "reason": reason, "settled": False}
        db.execute(insert(study_lock), row)
        audit.record(db, user.name, "study.lock_begun", new={"reason": reason})


def _freeze(store: Store, user: User) -> StudyLock | None:
    """None if work is still pending."""
    with store.write() as db:
        participants.lock_everyone(db)
        if _work_is_pending(db):
            return None
        unsettled = update(study_lock).where(~study_lock.c.settled)
        if not db.execute(unsettled.values(settled=True)).rowcount:
            raise InputError("someone else locked or unlocked it meanwhile")
        frozen = current_lock(db)
        audit.record(db, user.name, "study.lock", new=frozen)
        return frozen


def _work_is_pending(db: Connection) -> bool:
    block = work_tables.blocks.c
    task = work_tables.tasks.c
    pending_blocks = select(block.block).where(block.pending_since.is_not(None))
    waiting_tasks = select(task.key).where(task.kind.in_(_COMPUTING))
    return bool(db.scalar(select(pending_blocks.exists() | waiting_tasks.exists())))


def _give_up(store: Store, user: User) -> None:
    with store.write() as db:
        if db.execute(delete(study_lock).where(~study_lock.c.settled)).rowcount:
            audit.record(db, user.name, "study.lock_abandoned")
