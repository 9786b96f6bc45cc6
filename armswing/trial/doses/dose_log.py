"""Record and correct doses. A dose is known by its participant, its second and its drug."""

import time
from dataclasses import replace
from datetime import datetime
from enum import Enum

from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.registry import cautions, settings
from armswing.registry.people import dates, participants
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError, User
from armswing.trial.doses import storing
from armswing.trial.doses.drugs import anchors, drug_key
from armswing.trial.doses.records import Dose, Source, StoredDose, stored_between, version_of

_EARLIEST_S = 946_684_800  # the year 2000
_AHEAD_S = 3600  # a phone's clock may be fast
_AUTHORITY: dict[Source, int] = {"device": 0, "participant": 0, "diary": 1, "staff": 2}
"""A report corrects one of its own rank or below, so a repeat never undoes a correction."""


class Outcome(Enum):
    """What became of a report."""

    RECORDED = "recorded"
    CORRECTED = "corrected"
    KNOWN = "known"
    OVERRULED = "overruled"
    """It disagrees with a source of more authority, or the dose has been removed."""

    @property
    def changed(self) -> bool:
        return self in (Outcome.RECORDED, Outcome.CORRECTED)


def report(
    db: Connection,
    owner: Participant,
    dose: Dose,
    *,
    source: Source,
    actor: str,
    clock: datetime | None = None,
) -> Outcome:
    """Record a dose, or correct the known one. The caller holds the participant's lock.

    Staff can bring back a removed dose, and a participant or a diary one that it removed itself.

    Args:
        clock: The time as it was written, if that was on the participant's own clock and without
            a zone. The dose then follows a later correction of their time zone.

    Raises:
        InputError: The time is impossible, or lies after the withdrawal.
    """
    taken_s = _checked_time_s(owner, dose)
    new = StoredDose(
        participant=owner.id,
        taken_s=taken_s,
        drug_key=drug_key(dose.drug),
        source=source,
        drug=dose.drug,
        amount_mg=dose.amount_mg,
        missed=dose.missed,
        removed=False,
        clock=clock.isoformat() if clock else None,
    )
    old = _same_dose(db, new)
    if old and old.removed:
        if not (source == "staff" or source == old.source in ("participant", "diary")):
            return Outcome.OVERRULED
    elif old:
        new = _completed(new, old)
        if (new.drug_key, new.amount_mg, new.missed) == (old.drug_key, old.amount_mg, old.missed):
            return Outcome.KNOWN
        if _AUTHORITY[source] < _AUTHORITY[old.source]:
            return Outcome.OVERRULED
        if source == "staff":
            _doubt_replacement(owner, old, new)
    storing.save(db, owner, old, new, actor, "dose.record")
    return Outcome.CORRECTED if old and not old.removed else Outcome.RECORDED


def record_dose(db: Connection, pseudonym: str, dose: Dose, *, source: Source, actor: str) -> bool:
    """As `report`, for a caller without an account. Returns whether anything changed.

    Raises:
        NotFoundError: There is no such participant.
    """
    owner = participants.lock(db, pseudonym)
    if owner is None or owner.status == "erased":
        raise NotFoundError(f"there is no participant {pseudonym[:64]!r}")
    return report(db, owner, dose, source=source, actor=actor).changed


def add(
    db: Connection, user: User, pseudonym: str, dose: Dose, *, clock: datetime | None = None
) -> bool:
    """As `enter`. Returns whether anything changed."""
    return enter(db, user, pseudonym, dose, clock=clock).changed


def enter(
    db: Connection, user: User, pseudonym: str, dose: Dose, *, clock: datetime | None = None
) -> Outcome:
    """As `report`, by staff. It doubts an unlikely date, and the replacing of another dose."""
    owner = access.locked(db, user, pseudonym)
    dates.doubt_if_far(owner, owner.calendar.date_of(_checked_time_s(owner, dose)), "the dose")
    return report(db, owner, dose, source="staff", actor=user.name, clock=clock)


def amend(db: Connection, user: User, pseudonym: str, dose: Dose) -> bool:
    """Set the amount of a dose on record, even to none, and whether it was missed.

    Returns:
        Whether anything changed.

    Raises:
        NotFoundError: There is no dose of that time and drug, as after someone has moved it.
    """
    owner = access.locked(db, user, pseudonym)
    old = _the_dose(db, owner, dose.taken_at, dose.drug or "")
    new = replace(old, amount_mg=dose.amount_mg, missed=dose.missed)
    if new != old:
        storing.save(db, owner, old, replace(new, source="staff"), user.name, "dose.record")
    return new != old


def remove(
    db: Connection, user: User, pseudonym: str, taken_at: datetime, drug: str | None = None
) -> None:
    """Remove a dose that was reported by mistake.

    Args:
        drug: Needed only where several were taken at that time.

    Raises:
        NotFoundError: There is no such dose.
        InputError: There are several, and no drug is named.
    """
    owner = access.locked(db, user, pseudonym)
    old = _the_dose(db, owner, taken_at, drug)
    storing.save(
        db, owner, old, replace(old, removed=True, source="staff"), user.name, "dose.remove"
    )


def retract(db: Connection, owner: Participant, old: StoredDose, *, actor: str) -> None:
    """Remove a diary's dose that a later diary corrects. The caller holds the lock."""
    storing.save(db, owner, old, replace(old, removed=True, source="diary"), actor, "dose.remove")


def take_back(db: Connection, owner: Participant, taken_at: datetime, *, actor: str) -> bool:
    """Remove what participants reported themselves at that time. Returns whether there was any.

    The caller holds the participant's lock.
    """
    taken_s = int(taken_at.timestamp())
    found = stored_between(db, owner.id, taken_s, taken_s)
    own = [dose for dose in found if dose.source == "participant" and not dose.removed]
    for dose in own:
        storing.save(db, owner, dose, replace(dose, removed=True), actor, "dose.remove")
    return bool(own)


def move(
    db: Connection,
    user: User,
    pseudonym: str,
    taken_at: datetime,
    to: datetime,
    drug: str | None = None,
    *,
    clock: datetime | None = None,
) -> int:
    """Correct the time of a dose, and return how many were moved.

    Args:
        drug: Without it, all the drugs of that time move together.
        clock: As for `report`, of the new time.

    Raises:
        NotFoundError: There is no such dose.
        InputError: The same dose is already recorded at the new time.
    """
    owner = access.locked(db, user, pseudonym)
    found = _doses_at(db, owner, taken_at, drug)
    to_s = _checked_time_s(owner, Dose(taken_at=to))
    if to_s == found[0].taken_s:
        cautions.warn("the dose was at that time already, so nothing was moved")
        return 0
    dates.doubt_if_far(owner, owner.calendar.date_of(to_s), "the dose")
    written = clock.isoformat() if clock else None
    for old in found:
        moved = replace(old, taken_s=to_s, source="staff", clock=written)
        there = _same_dose(db, moved)
        if there and not there.removed:
            raise InputError(
                f"{owner.id} already has {there.drug or 'a dose'} at {owner.clock_text(to_s)}: "
                "remove one of the two, or choose another time"
            )
        storing.save(
            db, owner, old, replace(old, removed=True, source="staff"), user.name, "dose.remove"
        )
        storing.save(db, owner, there, moved, user.name, "dose.record")
    return len(found)


def is_before_enrolment(owner: Participant, dose: Dose) -> bool:
    """Such a dose is kept, but its year may be mistyped."""
    return owner.calendar.date_of(dose.taken_at.timestamp()) < owner.enrolled


def _checked_time_s(owner: Participant, dose: Dose) -> int:
    taken_s = int(dose.taken_at.timestamp())
    if not _EARLIEST_S <= taken_s <= time.time() + _AHEAD_S:
        raise InputError(f"a dose cannot have been taken at {_when(owner, dose.taken_at)}")
    if owner.last_day and owner.calendar.date_of(taken_s) > owner.last_day:
        ended = "withdrew" if owner.withdrawn else "completed the study"
        raise InputError(f"{owner.id} {ended} on {owner.last_day}, before that dose")
    return taken_s


def _when(owner: Participant, moment: datetime) -> str:
    """A mistyped year may lie beyond what a time zone can place."""
    return owner.clock_text(moment) if 1970 < moment.year < 2200 else str(moment.date())


def _same_dose(db: Connection, new: StoredDose) -> StoredDose | None:
    """The stored dose of that time and drug. An unnamed dose is of any drug that anchors."""
    at_that_time = stored_between(db, new.participant, new.taken_s, new.taken_s)
    for old in at_that_time:
        if old.drug_key == new.drug_key:
            return old
    for old in sorted(at_that_time, key=lambda dose: dose.removed):
        is_either_unnamed = not (old.drug and new.drug)
        if is_either_unnamed and anchors(old.drug or new.drug, settings.current(db)[1].doses.drugs):
            return old
    return None


def _completed(new: StoredDose, old: StoredDose) -> StoredDose:
    """What a report leaves out stays as it was."""
    return replace(
        new,
        drug=new.drug or old.drug,
        drug_key=new.drug_key or old.drug_key,
        amount_mg=new.amount_mg or old.amount_mg,
        clock=old.clock,
    )


def _doubt_replacement(owner: Participant, old: StoredDose, new: StoredDose) -> None:
    """A report that only adds a drug's name or an amount contradicts nothing."""
    if old.missed == new.missed and old.amount_mg in (None, new.amount_mg):
        return
    advice = "" if old.missed or new.missed else ". If both were taken, enter their total"
    cautions.doubt(
        f"this replaces the dose of {owner.clock_text(old.taken_s)} ({_described(old)}) "
        f"with another ({_described(new)}){advice}"
    )


def _described(dose: StoredDose) -> str:
    amount = f"{dose.amount_mg:g} mg" if dose.amount_mg else None
    return ", ".join(filter(None, (dose.drug, amount, "missed" if dose.missed else "taken")))


def _doses_at(
    db: Connection, owner: Participant, taken_at: datetime, drug: str | None
) -> list[StoredDose]:
    taken_s = int(taken_at.timestamp())
    found = [dose for dose in stored_between(db, owner.id, taken_s, taken_s) if not dose.removed]
    if drug is not None:
        found = [dose for dose in found if dose.drug_key == drug_key(drug)]
    if not found:
        what = f"dose of {drug[:100]}" if drug else "dose"
        raise NotFoundError(f"{owner.id} has no {what} at {_when(owner, taken_at)}")
    return found


def _the_dose(
    db: Connection, owner: Participant, taken_at: datetime, drug: str | None
) -> StoredDose:
    found = _doses_at(db, owner, taken_at, drug)
    if len(found) > 1:
        names = " and ".join(dose.drug or "an unnamed drug" for dose in found)
        raise InputError(f"{owner.id} has {names} at that time: name the drug")
    cautions.require_version(version_of(found[0]), "this dose")
    return found[0]
