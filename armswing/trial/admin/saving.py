"""Save a change to a participant's record, and schedule all that follows from it."""

from datetime import date

from sqlalchemy import Connection, select

from armswing.models.signal.placement import WRISTS
from armswing.registry import cautions
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.staff.access import User
from armswing.store.schema.value_tables import values
from armswing.streams.work.scheduling import tasks
from armswing.trial import follow_up

UNCHANGED = "it was on record like that already, so nothing has changed"


def save_change(
    db: Connection, user: User, old: Participant, new: Participant, action: str
) -> None:
    """Put the new record in force, unless it equals the old. The caller holds its lock.

    Args:
        action: Its name in the audit trail.

    Raises:
        StaleError: The change was meant for another version of the record.
    """
    cautions.require_version(old.version, f"the record of {old.id}")
    if new != old:
        recompute_days_left_out(db, old, new)
        follow_up.review_soon(db, new)
        participants.save(db, old, new, user.name, action)


def recompute_days_left_out(db: Connection, old: Participant, new: Participant) -> None:
    """Schedule the days that one record leaves out and the other does not, or not for that reason.

    Weeks, responses and alerts follow from the days.
    """
    own_days = values.c.participant == new.id, values.c.period == "day"
    stored = db.scalars(select(values.c.date).where(*own_days).distinct())
    affected = [day for day in stored if _reasons(old, day) != _reasons(new, day)]
    tasks.schedule(db, new.id, tasks.DAY, affected)


def _reasons(person: Participant, day: date) -> list[str | None]:
    return [person.why_left_out(day, wrist) for wrist in WRISTS]
