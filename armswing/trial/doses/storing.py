"""Write doses, and schedule what follows from them. Callers hold the participant's lock."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from datetime import date

from sqlalchemy import Connection, delete, insert

from armswing.registry import audit
from armswing.registry.people.participants import Participant
from armswing.registry.study_lock import require_unlocked
from armswing.store.schema.dose_tables import doses
from armswing.streams.work.scheduling import tasks
from armswing.trial.doses.records import StoredDose, stored_between
from armswing.trial.follow_up import RESPONSE

_WINDOWS_BEFORE_S = 4 * 3600
_WINDOWS_AFTER_S = 12 * 3600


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

    One that would land on another of its drug takes the next free second. The two then count as
    one intake, and part again if the change is taken back, as when the way home is entered.
    """
    for old in moves:
        _delete(db, old)
    for old, wanted in moves.items():
        new = _at_a_free_second(db, wanted)
        db.execute(insert(doses), asdict(new))
        days = [*_days_affected(owner, old.taken_s), *_days_affected(owner, new.taken_s)]
        tasks.schedule(db, owner.id, RESPONSE, set(days), delay_s=2)
        audit.record(db, actor, "dose.shift", participant=owner.id, old=old, new=new)


def _at_a_free_second(db: Connection, dose: StoredDose) -> StoredDose:
    while True:
        there = stored_between(db, dose.participant, dose.taken_s, dose.taken_s)
        if all(other.drug_key != dose.drug_key for other in there):
            return dose
        dose = replace(dose, taken_s=dose.taken_s + 1)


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
