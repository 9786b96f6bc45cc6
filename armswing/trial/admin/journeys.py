"""Keep doses at the clock times that were written, when a time zone is entered afterwards."""

from dataclasses import replace
from datetime import datetime

from sqlalchemy import Connection

from armswing.models.calendar import Calendar
from armswing.registry.people.participants import Participant
from armswing.trial.doses import storing
from armswing.trial.doses.records import StoredDose, stored_between


def follow_zones(db: Connection, old: Participant, new: Participant, actor: str) -> list[str]:
    """Read each written time again in the new zones. The caller holds the participant's lock.

    A removed dose moves too, so that importing its diary again does not bring it back.

    Returns:
        Sentences that say what became of the doses.
    """
    stored = stored_between(db, new.id, 0, 2**62)
    placed = {dose: _placed(dose, new.calendar) for dose in stored}
    moves = {dose: moved for dose, moved in placed.items() if moved != dose}
    storing.shift(db, new, moves, actor=actor)
    followed = sum(not dose.removed for dose in moves)
    stayed = sum(_shows_another_time(dose, old.calendar, new.calendar) for dose in stored)
    sentences = []
    if followed:
        sentences.append(f"Doses that keep the clock time that was written: {followed}.")
    if stayed:
        sentences.append(f"Doses with an exact time, which now show another hour: {stayed}.")
    return sentences


def _placed(dose: StoredDose, calendar: Calendar) -> StoredDose:
    if dose.clock is None:
        return dose
    written = datetime.fromisoformat(dose.clock)
    return replace(dose, taken_s=calendar.instant_s(written.date(), written.time()))


def _shows_another_time(dose: StoredDose, old: Calendar, new: Calendar) -> bool:
    """A tap or a watch knows the instant, but whoever wrote an offset may have been mistaken."""
    if dose.clock or dose.removed or dose.source not in ("diary", "staff"):
        return False
    day = old.date_of(dose.taken_s)
    return old.instant_s(day) != new.instant_s(day)
