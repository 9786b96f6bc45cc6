"""Write doses, and schedule what follows from them. Callers hold the participant's lock."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date

from sqlalchemy import Connection, delete, insert

from armswing.registry import audit
from armswing.registry.people.participants import Participant
from armswing.registry.study_lock import require_unlocked
from armswing.store.schema.dose_tables import doses
from armswing.streams.work.scheduling import tasks
from armswing.trial.doses.records import Source, StoredDose, stored_between
from armswing.trial.follow_up import RESPONSE

_WINDOWS_BEFORE_S = 4 * 3600
_WINDOWS_AFTER_S = 12 * 3600
AUTHORITY: dict[Source, int] = {"device": 0, "participant": 0, "diary": 1, "staff": 2}
"""A report corrects one of its own rank or below, so a repeat never undoes a correction."""


def save(
    db: Connection,
    owner: Participant,
    old: StoredDose | None,
    new: StoredDose,
    actor: str,
    action: str,
) -> None:
    """Put `new` in the place of `old`, under that action in the audit trail."""
    require_unlocked(db)
    if old:
        _delete(db, old)
    db.execute(insert(doses), asdict(new))
    tasks.schedule(db, owner.id, RESPONSE, _days_affected(owner, new.taken_s), delay_s=2)
    audit.record(db, actor, action, participant=owner.id, old=old, new=new)


def shift(
    db: Connection, owner: Participant, moves: Mapping[StoredDose, StoredDose], *, actor: str
) -> None:
    """Give doses other instants, all at once.

    Where one lands on a dose of the same drug, the two are one, and that of more authority stays.
    """
    for old in moves:
        _delete(db, old)
    for old, new in moves.items():
        at_that_time = stored_between(db, owner.id, new.taken_s, new.taken_s)
        there = [dose for dose in at_that_time if dose.drug_key == new.drug_key]
        for dose in there:
            _delete(db, dose)
        kept = max([*there, new], key=lambda dose: (AUTHORITY[dose.source], not dose.removed))
        db.execute(insert(doses), asdict(kept))
        days = [*_days_affected(owner, old.taken_s), *_days_affected(owner, new.taken_s)]
        tasks.schedule(db, owner.id, RESPONSE, set(days), delay_s=2)
        audit.record(db, actor, "dose.shift", participant=owner.id, old=old, new=kept)


def _delete(db: Connection, dose: StoredDose) -> None:
    db.execute(delete(doses).where(*(c == getattr(dose, c.name) for c in doses.primary_key)))


def _days_affected(owner: Participant, taken_s: int) -> list[date]:
    """A day's first dose also displaces its whole schedule, and with it those doses' windows."""
    calendar = owner.calendar
    day = calendar.date_of(taken_s)
    start_s, end_s = calendar.span_s(day) if owner.dose_times(day) else (taken_s, taken_s)
    earliest = calendar.date_of(start_s - _WINDOWS_BEFORE_S)
    latest = calendar.date_of(end_s + _WINDOWS_AFTER_S)
    return sorted({earliest, day, latest})
