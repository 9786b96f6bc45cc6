"""Withdrawal and completion, and undoing either."""

import datetime as dt

from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.registry.documents import Document
from armswing.registry.people import participants
from armswing.registry.people.participants import Backlog, Day, Participant, Reason
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.trial.admin.saving import save_change
from armswing.trial.alerts import lifecycle


class Leaving(Document):
    """For someone who has already left, what is given corrects the record, and the rest stays."""

    date: Day | None = None
    """The last local day that counts. Today unless given."""
    reason: Reason | None = None
    backlog: Backlog | None = None
    """Unless given, it is refused after a withdrawal, and accepted after completion."""


def withdraw(db: Connection, user: User, pseudonym: str, leaving: Leaving | None = None) -> None:
    """Stop collecting, leave later days out, and resolve open alerts. All data stays stored.

    Raises:
        InputError: They have completed, or the date is in the future or before enrolment.
    """
    leaving = leaving or Leaving()
    old = access.locked(db, user, pseudonym)
    if old.completed:
        raise InputError(f"{old.id} has completed the study: reinstate them first")
    new = old.changed(
        status="withdrawn",
        withdrawn=_last_day(old, leaving),
        withdrawal_reason=leaving.reason or old.withdrawal_reason,
        backlog=leaving.backlog or old.backlog,
    )
    _leave(db, user, old, new, leaving, "participant.withdraw")


def complete(db: Connection, user: User, pseudonym: str, leaving: Leaving | None = None) -> None:
    """As `withdraw`, for someone who reached the end of the study."""
    leaving = leaving or Leaving()
    old = access.locked(db, user, pseudonym)
    if old.withdrawn:
        raise InputError(f"{old.id} has withdrawn: reinstate them first")
    backlog = old.backlog if old.completed else "accept"
    new = old.changed(
        status="completed", completed=_last_day(old, leaving), backlog=leaving.backlog or backlog
    )
    _leave(db, user, old, new, leaving, "participant.complete")


def reinstate(db: Connection, user: User, pseudonym: str) -> None:
    """Undo a withdrawal or completion. The watches' tokens work again, and later days count.

    Raises:
        InputError: They have not left.
    """
    old = access.locked(db, user, pseudonym)
    if old.status == "active":
        raise InputError(f"{old.id} has neither withdrawn nor completed")
    new = old.changed(
        status="active", withdrawn=None, withdrawal_reason=None, completed=None, backlog="refuse"
    )
    save_change(db, user, old, new, "participant.reinstate")


def _last_day(person: Participant, leaving: Leaving) -> dt.date:
    if leaving.date and leaving.date > person.today:
        raise InputError(f"date: {leaving.date} lies in the future; it is {person.today} for them")
    return leaving.date or person.last_day or person.today


def _leave(
    db: Connection, user: User, old: Participant, new: Participant, leaving: Leaving, action: str
) -> None:
    if leaving.date:  # without one, someone may leave before a planned enrolment or randomisation
        participants.check_dates(new)
    save_change(db, user, old, new, action)
    lifecycle.resolve_all(db, new)
