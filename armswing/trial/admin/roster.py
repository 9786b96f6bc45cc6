"""Amend a participant's details: site, affected side, arm, and dates."""

from datetime import date
from typing import Literal, Self

from pydantic import model_validator
from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.models.signal.placement import Wrist
from armswing.registry import cautions
from armswing.registry.documents import Document
from armswing.registry.people import dates, participants
from armswing.registry.people.history import value_on, with_entry
from armswing.registry.people.participants import Day, Label, Participant
from armswing.registry.people.sites import Spellings, same_site
from armswing.registry.staff import access
from armswing.registry.staff.access import ForbiddenError, User
from armswing.trial.admin.saving import UNCHANGED, save_change

Clearable = Literal["enrolled", "randomised", "affected_side"]
_CLEARED: dict[Clearable, dict[str, bool | None]] = {
    "enrolled": {"enrolled_stated": False},
    "randomised": {"randomised": None},
    "affected_side": {"affected_side": None},
}


class Details(Document):
    """Those that are given replace the participant's."""

    site: Label | None = None
    since: Day | None = None
    """The first day at that site. Today unless given; earlier days keep their site."""
    from_start: bool = False
    """They were always at that site, and what is on record was a mistake."""
    affected_side: Wrist | None = None
    enrolled: Day | None = None
    randomised: Day | None = None
    clear: tuple[Clearable, ...] = ()
    """Details to take back. A date of enrolment then stays on show, but limits nothing."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.site is None and (self.since or self.from_start):
            raise InputError("since and from_start date a change of site: give the site too")
        if self.since and self.from_start:
            raise InputError("give since or from_start, not both")
        for name in self.clear:
            if getattr(self, name) is not None:
                raise InputError(f"{name} is both given and cleared")
        return self


def amend(db: Connection, user: User, pseudonym: str, details: Details) -> None:
    """Replace details, and compute again the days that a new date of enrolment bears on.

    Raises:
        InputError: The dates would be out of order, or a transfer lies in the future.
    """
    old = access.locked(db, user, pseudonym)
    replaced = {"affected_side", "enrolled", "randomised"}
    new = old.changed(**details.model_dump(include=replaced, exclude_none=True))
    if details.enrolled:
        new = new.changed(enrolled_stated=True)
    for name in details.clear:
        new = new.changed(**_CLEARED[name])
    if details.enrolled or details.randomised:
        participants.check_dates(new)
    if new.enrolled != old.enrolled:
        dates.doubt_enrolment(new, expected=old.enrolled)
    if new.randomised != old.randomised:
        dates.doubt_if_far(new, new.randomised, "the randomisation")
    if details.site is not None:
        if not user.covers(details.site):
            raise ForbiddenError("only an administrator moves a participant to another site")
        others = [person for person in participants.everyone(db) if person.id != old.id]
        new = _at_site(new, Spellings(others).of(details.site), details)
    if new == old:
        cautions.warn(UNCHANGED)
    save_change(db, user, old, new, "participant.amend")


def allocate(db: Connection, user: User, pseudonym: str, arm: str) -> None:
    """Set one participant's arm."""
    require_may_allocate(db, user)
    old = access.locked(db, user, pseudonym, "review")
    participants.save(db, old, old.changed(arm=arm), user.name, "participant.amend")


def require_may_allocate(db: Connection, user: User) -> None:
    """Arms are set by the statistician, or by an administrator while the study is not blinded."""
    user.require("review")
    if not access.sees_arms(db, user):
        raise ForbiddenError("while the study is blinded, only the statistician sets an arm")


def _at_site(person: Participant, site: str, details: Details) -> Participant:
    since = details.since or person.today
    if since > person.today:
        raise InputError(f"since: {since} lies in the future; enter a transfer once it is made")
    if details.from_start or person.site is None:
        return person.changed(site=site, sites=())
    known = person.sites or ((date.min, person.site),)
    history = tuple((day, site if same_site(name, site) else name) for day, name in known)
    if person.enrolled_stated and since <= person.enrolled:
        since = date.min
    if details.since or value_on(history, since) != site:
        history = with_entry(history, since, site)
    moved = len({name for _, name in history}) > 1
    return person.changed(site=history[-1][1], sites=history if moved else ())
