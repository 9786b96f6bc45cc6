"""Enrol a participant's watch."""

from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, func, select

from armswing.errors import InputError
from armswing.models.calendar import time_zone
from armswing.models.signal.placement import Placement, Wrist
from armswing.registry.documents import Document
from armswing.registry.people import dates, participants, tokens
from armswing.registry.people.participants import Day, DoseTimes, Label, Participant, Zone
from armswing.registry.people.sites import Spellings
from armswing.registry.staff import access
from armswing.registry.staff.access import ForbiddenError, User
from armswing.store.schema import registry_tables

Fields = dict[str, Any]
"""Some fields of a Participant, by name."""


class NewWatch(Document):
    """A watch to enrol, and what is known about its wearer."""

    participant: str
    wrist: Wrist
    timezone: Zone
    axes: str = "x,y,z"
    site: Label | None = None
    arm: Label | None = None
    affected_side: Wrist | None = None
    enrolled: Day | None = None
    """If given, earlier days are left out of all values."""
    randomised: Day | None = None
    dose_times: DoseTimes = ()
    language: Label | None = None
    """Of the participant's page and sheet: the code of one of the study's translations."""


def enrol_watch(
    db: Connection, user: User, watch: NewWatch, spellings: Spellings | None = None
) -> str:
    """Enrol someone, or add the watch of their other wrist, and return the watch's token.

    Args:
        spellings: The study's sites, from a caller who enrols many and has read them already.

    Raises:
        ForbiddenError: The user may not enrol, or not at that site.
        InputError: The watch contradicts what is on record.
    """
    user.require("care")
    participants.lock_several(db, [watch.participant])
    old = participants.find(db, watch.participant)
    details = details_for(db, user, watch, old, spellings)
    placement = Placement(watch.wrist, watch.axes)
    return enrol(db, watch.participant, placement, watch.timezone, actor=user.name, **details)


def details_for(
    db: Connection,
    user: User,
    watch: NewWatch,
    old: Participant | None,
    spellings: Spellings | None = None,
) -> Fields:
    """The fields of a Participant that this user's enrolment sets. Raises as `enrol_watch` does."""
    if old and not user.covers(old.site):
        raise ForbiddenError(f"the pseudonym {old.id} is taken")
    given = {"affected_side", "enrolled", "randomised", "arm"}
    details = watch.model_dump(include=given, exclude_none=True)
    site = watch.site or (old.site if old else _only_site(user))
    if site is not None:
        if not user.covers(site):
            raise ForbiddenError(f"this account does not enrol at the site {site}")
        spellings = spellings or Spellings(participants.everyone(db))
        details["site"] = spellings.of(site)
    if old and not access.sees_arms(db, user):
        details.pop("arm", None)  # to refuse a wrong guess would give the arm away
    if watch.dose_times:
        details["schedules"] = ((date.min, watch.dose_times),)
    return details


def enrol(
    db: Connection, pseudonym: str, placement: Placement, zone: str, *, actor: str, **details: Any
) -> str:
    """As `enrol_watch`, without asking whether the actor may.

    Args:
        zone: An IANA name.
        details: Further fields of a Participant.
    """
    participants.lock_several(db, [pseudonym])
    old = participants.find(db, pseudonym)
    watch = ((date.min, placement),)
    if old is None:
        _check_no_twin(db, pseudonym)
        today = datetime.now(time_zone(zone)).date()
        new = Participant.checked(
            id=pseudonym, enrolled=today, zones=((date.min, zone),), watches=(watch,)
        )
    else:
        _check_second_watch(old, placement, zone)
        check_details(old, details)
        new = old.changed(watches=(*old.watches, watch))
    new = new.changed(**details, enrolled_stated=new.enrolled_stated or "enrolled" in details)
    participants.check_dates(new)
    if old is None:
        dates.doubt_enrolment(new, expected=new.today)
        dates.doubt_if_far(new, new.randomised, "the randomisation")
    participants.save(db, old, new, actor, "participant.enrol")
    return tokens.issue(db, new.id, len(new.watches), actor)


def check_details(old: Participant, details: Fields) -> None:
    """Enrolling again may add a detail. Raises an InputError if it would change one."""
    new = old.changed(**details)
    for name in details:
        if getattr(old, name) not in (None, (), getattr(new, name)):
            raise InputError(f"{old.id} is already enrolled with another {name}")


def _only_site(user: User) -> str | None:
    if len(user.sites) > 1:
        raise InputError(f"site: choose one of {', '.join(user.sites)}")
    return user.sites[0] if user.sites else None


def _check_no_twin(db: Connection, pseudonym: str) -> None:
    if not participants.is_pseudonym(pseudonym):
        return  # the record itself says what is wrong with it
    ids = registry_tables.participants.c.id
    twin = db.scalar(select(ids).where(func.lower(ids) == pseudonym.lower()))
    if twin:
        raise InputError(f"{twin} is already enrolled, and differs only in letter case")


def _check_second_watch(old: Participant, placement: Placement, zone: str) -> None:
    if old.status != "active":
        raise InputError(f"{old.id} is {old.status}, and the pseudonym cannot be used again")
    if old.watch_on(old.today, placement.wrist):
        raise InputError(
            f"{old.id} is already enrolled with a watch on the {placement.wrist} wrist; "
            "give that watch a new token, or replace it"
        )
    own_zone = old.calendar.zone_on(old.today).key
    if zone != own_zone:
        raise InputError(f"{old.id} is enrolled in {own_zone}, not in {zone}")
