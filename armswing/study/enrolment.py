"""Enrol a participant's watch."""

from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, func, select

from armswing.errors import InputError
from armswing.models.calendar import time_zone
from armswing.models.placement import Placement
from armswing.store import tables
from armswing.store.database import hold_lock
from armswing.study import participants, tokens
from armswing.study.participants import Participant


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
        fields = {"id": pseudonym, "enrolled": today, "zones": ((date.min, zone),)}
        new = Participant.checked(**(fields | details), watches=(watch,))
        ids = tables.participants.c.id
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
