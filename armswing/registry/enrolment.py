"""Enrol a participant's watch."""

import re
from datetime import date, datetime
from typing import Annotated, Any

from pydantic import BeforeValidator, Field
from sqlalchemy import Connection, func, select

from armswing.errors import InputError
from armswing.models.calendar import time_zone
from armswing.models.signal.placement import Placement, Wrist
from armswing.registry import access, participants, tokens
from armswing.registry.access import ForbiddenError, User
from armswing.registry.documents import Document
from armswing.registry.participants import ClockTime, Day, Label, Participant, Zone
from armswing.store.database import hold_lock
from armswing.store.schema import registry_tables


def _clock_times(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    words = re.findall(r"[^\s,;|]+", given)
    if not all(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", word) for word in words):
        raise InputError("write times on the 24-hour clock, as 08:00 13:00")
    return sorted({word.zfill(5 if len(word) < 6 else 8) for word in words})


DoseTimes = Annotated[tuple[ClockTime, ...], BeforeValidator(_clock_times), Field(max_length=24)]


class NewWatch(Document):
    participant: str
    wrist: Wrist
    timezone: Zone
    axes: str = "x,y,z"
    site: Label | None = None
    arm: Label | None = None
    affected_side: Wrist | None = None
    enrolled: Day | None = None
    dose_times: DoseTimes = ()


def enrol_watch(db: Connection, user: User, watch: NewWatch) -> str:
    """Returns its token."""
    user.require("care")
    hold_lock(db, "enrol")
    details = details_for(db, user, watch, participants.lock(db, watch.participant))
    placement = Placement(watch.wrist, watch.axes)
    return enrol(db, watch.participant, placement, watch.timezone, actor=user.name, **details)


def details_for(
    db: Connection, user: User, watch: NewWatch, old: Participant | None
) -> dict[str, Any]:
    """The fields of a Participant that this user's enrolment sets."""
    details = watch.model_dump(
        include={"site", "affected_side", "enrolled", "arm"}, exclude_none=True
    )
    if user.site and not user.covers(details.setdefault("site", user.site)):
        raise ForbiddenError(f"this account enrols only at the site {user.site}")
    if old and not user.covers(old.site):
        raise ForbiddenError(f"the pseudonym {old.id} is taken")
    if old and not access.sees_arms(db, user):
        details.pop("arm", None)  # to refuse a wrong guess would give the arm away
    return details | ({"schedules": ((date.min, watch.dose_times),)} if watch.dose_times else {})


def enrol(
    db: Connection, pseudonym: str, placement: Placement, zone: str, *, actor: str, **details: Any
) -> str:
    """Enrol someone, or add the watch of their other wrist. Returns the watch's token.

    `details` are further fields of a Participant; those that are None are left out.
    """
    hold_lock(db, "enrol")
    details = {name: value for name, value in details.items() if value is not None}
    today, watch = datetime.now(time_zone(zone)).date(), ((date.min, placement),)
    if (old := participants.lock(db, pseudonym)) is None:
        fields: dict[str, Any] = {"id": pseudonym, "enrolled": today, "zones": ((date.min, zone),)}
        fields["enrolled_stated"] = "enrolled" in details
        new = Participant.checked(**(fields | details), watches=(watch,))
        ids = registry_tables.participants.c.id
        if twin := db.scalar(select(ids).where(func.lower(ids) == pseudonym.lower())):
            raise InputError(f"{twin} is already enrolled, and differs only in letter case")
    else:
        _check_second_watch(old, placement, zone, today)
        check_details(old, details)
        new = old.changed(**details, watches=(*old.watches, watch))
    participants.save(db, old, new, actor, "participant.enrol")
    return tokens.issue(db, new.id, len(new.watches), actor)


def check_details(old: Participant, details: dict[str, Any]) -> None:
    """Enrolling again may add a detail, but not change one."""
    new = old.changed(**details)
    for name in details:
        if getattr(old, name) not in (None, (), getattr(new, name)):
            raise InputError(f"{old.id} is already enrolled with another {name}")


def _check_second_watch(old: Participant, placement: Placement, zone: str, today: date) -> None:
    if old.status != "active":
        raise InputError(f"{old.id} is {old.status}, and the pseudonym cannot be used again")
    if placement.wrist in {worn.wrist for worn in old.placements(today).values()}:
        raise InputError(
            f"{old.id} is already enrolled with a watch on the {placement.wrist} wrist; "
            "`armswing token rotate` gives it a new token"
        )
    if zone != old.calendar.zone_on(today).key:
        raise InputError(f"{old.id} is enrolled in {old.calendar.zone_on(today)}, not in {zone}")
