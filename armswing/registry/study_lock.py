"""Whether the study is locked. `armswing.trial.admin.locking` locks and unlocks it.

A lock has two steps. From the first, changes and uploads are refused, while the work that was
pending goes on. From the second, the study is settled, and background work stops too.
"""

from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import Connection, select

from armswing.errors import InputError
from armswing.store.schema.registry_tables import study_lock

_LOCK = select(study_lock)


class LockedError(InputError):
    """The study is locked, so nothing was changed."""


@dataclass(frozen=True)
class StudyLock:
    locked_at: datetime
    locked_by: str
    reason: str
    settled: bool
    """False while the work that was pending is still being done."""


def current_lock(db: Connection) -> StudyLock | None:
    """None while the study is open."""
    row = db.execute(_LOCK).first()
    if row is None:
        return None
    locked_at = datetime.fromtimestamp(row.locked_at, UTC)
    return StudyLock(locked_at, row.locked_by, row.reason, row.settled)


def require_unlocked(db: Connection) -> None:
    """Guard a change or an upload. In a write, call it after taking the participant's lock.

    Raises:
        LockedError: The study is locked. Watches see the message, so it names nobody.
    """
    lock = current_lock(db)
    if lock is not None:
        raise LockedError(
            f"the study has been locked since {lock.locked_at:%Y-%m-%d %H:%M} UTC, "
            "and takes no change or upload"
        )


def is_frozen(db: Connection) -> bool:
    """Whether background work must leave alone all that an export shows."""
    lock = current_lock(db)
    return lock is not None and lock.settled


def record_time(db: Connection) -> datetime:
    """The present, for anything that an export shows. It stands still while the study is locked."""
    lock = current_lock(db)
    return lock.locked_at if lock else datetime.now(UTC)
