"""Participants, and the lock that orders all writes about one of them."""

import re
from datetime import UTC, date, datetime, time
from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator
from sqlalchemy import Connection, bindparam, select

from armswing.errors import InputError
from armswing.models.calendar import Calendar, time_zone
from armswing.models.signal.placement import Placement, Wrist
from armswing.registry import audit
from armswing.registry.documents import Document
from armswing.store.database import upsert
from armswing.store.schema.registry_tables import participants

_PSEUDONYM = re.compile(r"[A-Za-z0-9]([A-Za-z0-9_.-]{0,62}[A-Za-z0-9])?")


def is_pseudonym(text: str) -> bool:
    return bool(_PSEUDONYM.fullmatch(text))


def _pseudonym(text: str) -> str:
    if not is_pseudonym(text):
        raise InputError(
            f"{text!r} is not a pseudonym: use up to 64 letters and digits, with . _ or - between"
        )
    return text


def _label(text: str) -> str:
    if not text.isprintable() or not 0 < len(text) <= 100:
        raise InputError("must be 1 to 100 printable characters")
    return text


def _local(clock: time) -> time:
    if clock.tzinfo:
        raise InputError("must be a local time, without an offset")
    return clock


Label = Annotated[str, AfterValidator(_label)]
Day = Annotated[date, Field(ge=date(1970, 1, 1), lt=date(2200, 1, 1))]
ClockTime = Annotated[time, AfterValidator(_local)]
Zone = Annotated[str, AfterValidator(lambda name: time_zone(name).key)]


class Participant(Document):
    """Zones and placements are (first date, value), rising; the first also holds before that."""

    format: Literal[1] = 1
    id: Annotated[str, AfterValidator(_pseudonym)]
    status: Literal["active", "withdrawn", "erased"] = "active"
    enrolled: Day
    withdrawn: date | None = None
    site: Label | None = None
    arm: Label | None = None
    affected_side: Wrist | None = None
    zones: tuple[tuple[date, Zone], ...] = Field(min_length=1)
    watches: tuple[tuple[tuple[date, Placement], ...], ...] = Field(max_length=2)
    schedules: tuple[tuple[date, tuple[ClockTime, ...]], ...] = ()
    """The prescribed times of doses, from each date on."""

    @model_validator(mode="after")
    def _one_watch_a_wrist(self) -> Self:
        for day in {since for history in self.watches for since, _ in history}:
            wrists = [placement.wrist for placement in self.placements(day).values()]
            if len(set(wrists)) < len(wrists):
                raise InputError(f"{self.id} would have two watches on the {wrists[0]} wrist")
        return self

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.zones)

    @property
    def today(self) -> date:
        return self.calendar.date_of(datetime.now(UTC).timestamp())

    def dose_times(self, day: date) -> tuple[time, ...]:
        return [(), *(times for since, times in self.schedules if since <= day)][-1]

    def placements(self, day: date) -> dict[int, Placement]:
        """By watch number, from 1."""
        return {
            number: [history[0][1], *(placement for since, placement in history if since <= day)][
                -1
            ]
            for number, history in enumerate(self.watches, 1)
        }


_ONE = select(participants.c.document).where(participants.c.id == bindparam("id"))
_LOCK, _TRY_LOCK = _ONE.with_for_update(), _ONE.with_for_update(skip_locked=True)


def find(db: Connection, pseudonym: str) -> Participant | None:
    return parse(db.scalar(_ONE, {"id": pseudonym})) if is_pseudonym(pseudonym) else None


def lock(db: Connection, pseudonym: str, *, wait: bool = True) -> Participant | None:
    """Begin every write about a participant with this. None: unknown, or busy if not `wait`."""
    query = _LOCK if wait else _TRY_LOCK
    return parse(db.scalar(query, {"id": pseudonym})) if is_pseudonym(pseudonym) else None


def everyone(db: Connection) -> list[Participant]:
    """All but the erased, by pseudonym."""
    found = map(parse, db.scalars(select(participants.c.document)))
    return sorted((p for p in found if p and p.status != "erased"), key=lambda p: p.id)


def save(
    db: Connection, old: Participant | None, new: Participant, actor: str, action: str
) -> None:
    upsert(db, participants, [{"id": new.id, "document": new.model_dump_json()}])
    audit.record(db, actor, action, participant=new.id, old=old, new=new)


@lru_cache(maxsize=20_000)
def parse(document: str | None) -> Participant | None:
    return Participant.model_validate_json(document) if document else None
