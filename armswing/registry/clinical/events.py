"""Dated events in a participant's life, such as the start of levodopa. Collection goes on."""

import datetime
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator
from sqlalchemy import Connection, select

from armswing.columns import Column
from armswing.errors import InputError
from armswing.registry import audit, cautions, settings
from armswing.registry.documents import Document
from armswing.registry.people.participants import Day, Label, Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError, User
from armswing.store.database import upsert
from armswing.store.schema.registry_tables import events


def _as_name(given: object) -> object:
    """`Walking aid` is `walking_aid`."""
    return re.sub(r"[\s_-]+", "_", given.strip().lower()) if isinstance(given, str) else given


class EventKey(Document):
    event: Annotated[Label, BeforeValidator(_as_name)]
    date: Day
    """The first local day on which it held."""


class NewEvent(EventKey):
    note: Label | None = None


@dataclass(frozen=True, kw_only=True)
class Event:
    participant: Annotated[str, Column("Pseudonym.")]
    date: Annotated[datetime.date, Column("The first local day on which it held.")]
    event: Annotated[str, Column("Such as symptomatic_therapy.")]
    note: Annotated[str | None, Column("As it was entered.")]


def events_of(db: Connection, person: Participant) -> list[Event]:
    """In date order."""
    query = select(*events.c["participant", "date", "event", "note"])
    rows = db.execute(query.filter_by(participant=person.id, removed=False))
    found = [Event(**row._asdict()) for row in rows]
    return sorted(found, key=lambda each: (each.date, each.event))


def first_of(own: Iterable[Event], names: Collection[str]) -> Event | None:
    """The earliest of the events, which are in date order, that has one of those names."""
    return next((each for each in own if each.event in names), None)


def add(db: Connection, user: User, pseudonym: str, new: NewEvent) -> bool:
    """Record an event, or correct its note. False if it was known.

    Raises:
        InputError: The study has no such event, or the date has not come yet.
    """
    person = access.locked(db, user, pseudonym)
    known = settings.current(db)[1].events.names
    if new.event not in known:
        raise InputError(
            f"event: {new.event!r} is none of {', '.join(known)}. "
            "An administrator can add to these in the settings, under events.own"
        )
    if new.date > person.today:
        raise InputError(f"date: {new.date} has not come yet")
    old = _find(db, person, new)
    if old and new.note in (None, old.note):
        return False
    _doubt_the_date(db, person, new)
    upsert(db, events, [{"participant": person.id, **dict(new), "removed": False}])
    audit.record(db, user.name, "event.record", participant=person.id, old=old, new=new)
    return True


def remove(db: Connection, user: User, pseudonym: str, key: EventKey) -> None:
    """Take back an event that was recorded by mistake. Raises NotFoundError if there is none."""
    person = access.locked(db, user, pseudonym)
    old = _find(db, person, key)
    if old is None:
        raise NotFoundError(f"{person.id} has no event {key.event} on {key.date}")
    upsert(db, events, [{"participant": person.id, **dict(old), "removed": True}])
    audit.record(db, user.name, "event.remove", participant=person.id, old=old)


def was_removed(db: Connection, pseudonym: str, key: EventKey) -> bool:
    """Whether somebody took that event back."""
    query = select(events.c.removed).filter_by(
        participant=pseudonym, date=key.date, event=key.event
    )
    return bool(db.scalar(query))


def _doubt_the_date(db: Connection, person: Participant, new: NewEvent) -> None:
    if person.enrolled_stated and new.date < person.enrolled:
        cautions.doubt(f"{new.event} of {person.id} is before enrolment on {person.enrolled}")
    for other in events_of(db, person):
        if other.event == new.event and other.date != new.date:
            cautions.doubt(f"{person.id} also has {new.event} on {other.date}: the earlier counts")


def _find(db: Connection, person: Participant, key: EventKey) -> NewEvent | None:
    for each in events_of(db, person):
        if (each.date, each.event) == (key.date, key.event):
            return NewEvent(event=each.event, date=each.date, note=each.note)
    return None
