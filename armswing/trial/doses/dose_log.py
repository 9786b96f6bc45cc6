"""Doses taken. A dose is known by its participant and its second, so a repeat changes nothing."""

import time
from datetime import UTC, date, datetime
from typing import Any, Literal

import numpy as np
from pydantic import AwareDatetime, Field
from sqlalchemy import Connection, select

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.calendar import ONE_DAY
from armswing.models.statistics.dose_response import intakes
from armswing.registry import access, audit, participants
from armswing.registry.access import NotFoundError, User
from armswing.registry.documents import Document
from armswing.registry.participants import Label, Participant
from armswing.store.database import upsert
from armswing.store.schema.dose_tables import doses
from armswing.streams.work import tasks
from armswing.trial.follow_up import RESPONSE

Source = Literal["device", "diary", "staff"]
_EARLIEST_S, _AHEAD_S = 946_684_800, 3600  # the year 2000; a phone's clock may be fast
_BEFORE_S, _AFTER_S = 4 * 3600, 12 * 3600  # as far as any window may reach


class Dose(Document):
    taken_at: AwareDatetime
    """With its UTC offset, or as Unix seconds."""
    drug: Label | None = None
    amount_mg: float | None = Field(None, gt=0)


def record_dose(db: Connection, pseudonym: str, dose: Dose, *, source: Source, actor: str) -> bool:
    """Within a write. False if it changed nothing. Only staff can bring back a removed dose."""
    owner = participants.lock(db, pseudonym)
    if owner is None or owner.status == "erased":
        raise NotFoundError(f"there is no participant {pseudonym[:64]!r}")
    taken_s = int(dose.taken_at.timestamp())
    if not _EARLIEST_S <= taken_s <= time.time() + _AHEAD_S:
        raise InputError(f"a dose cannot have been taken at {dose.taken_at.isoformat()}")
    if owner.withdrawn and owner.calendar.date_of(taken_s) > owner.withdrawn:
        raise InputError(f"{owner.id} withdrew on {owner.withdrawn}, before that dose")
    old = _stored(db, owner, taken_s)
    new = {"participant": owner.id, "taken_s": taken_s, "source": source, "removed": False}
    new |= dose.model_dump(exclude={"taken_at"})
    if old and (source != "staff" or old | {"source": source} == new):
        return False
    _save(db, owner, old, new, actor, "dose.record")
    return True


def add(db: Connection, user: User, pseudonym: str, dose: Dose) -> bool:
    owner = access.locked(db, user, pseudonym)
    return record_dose(db, owner.id, dose, source="staff", actor=user.name)


def remove(db: Connection, user: User, pseudonym: str, taken_at: datetime) -> Dose:
    owner = access.locked(db, user, pseudonym)
    old = _stored(db, owner, int(taken_at.timestamp()))
    if old is None or old["removed"]:
        raise NotFoundError(f"{owner.id} has no dose at {taken_at.isoformat()}")
    _save(db, owner, old, old | {"removed": True}, user.name, "dose.remove")
    return Dose(taken_at=taken_at, drug=old["drug"], amount_mg=old["amount_mg"])


def move(db: Connection, user: User, pseudonym: str, taken_at: datetime, to: datetime) -> None:
    add(db, user, pseudonym, remove(db, user, pseudonym, taken_at).changed(taken_at=to))


def taken(db: Connection, owner: Participant) -> list[dict[str, Any]]:
    query = select(doses).where(doses.c.participant == owner.id, ~doses.c.removed)
    return [
        {
            "participant": owner.id,
            "date": owner.calendar.date_of(row.taken_s),
            "taken_at": datetime.fromtimestamp(row.taken_s, UTC),
            **{name: row._mapping[name] for name in ("source", "drug", "amount_mg")},
        }
        for row in db.execute(query.order_by(doses.c.taken_s))
    ]


def around(db: Connection, owner: Participant, day: date) -> tuple[Floats, int, str]:
    """The intakes that bear on a day, in Unix seconds; how many lie in it; and their source.

    The prescribed schedule stands in on a day that has no recorded dose at all.
    """
    days = [day - ONE_DAY, day, day + ONE_DAY]
    spans = [owner.calendar.span_s(each) for each in days]
    query = select(doses.c.taken_s).where(
        doses.c.participant == owner.id,
        doses.c.taken_s.between(spans[0][0], spans[-1][1]),
        ~doses.c.removed,
    )
    recorded, source = db.scalars(query).all(), "none"
    found: list[int] = []
    for each, (start, end) in zip(days, spans, strict=True):
        own = [at for at in recorded if start <= at < end]
        prescribed = [owner.calendar.instant_s(each, clock) for clock in owner.dose_times(each)]
        found += own or prescribed
        if each == day and (own or prescribed):
            source = "recorded" if own else "schedule"
    times = intakes(np.array(found, np.float64))
    return times, int(((times >= spans[1][0]) & (times < spans[1][1])).sum()), source


def _stored(db: Connection, owner: Participant, taken_s: int) -> dict[str, Any] | None:
    query = select(doses).where(doses.c.participant == owner.id, doses.c.taken_s == taken_s)
    return dict(row) if (row := db.execute(query).mappings().first()) else None


def _save(
    db: Connection,
    owner: Participant,
    old: dict[str, Any] | None,
    new: dict[str, Any],
    actor: str,
    action: str,
) -> None:
    upsert(db, doses, [new])
    # A day's first dose also displaces its whole schedule, and with it those doses' windows.
    start_s, end_s = owner.calendar.span_s(day := owner.calendar.date_of(new["taken_s"]))
    if not owner.dose_times(day):
        start_s = end_s = new["taken_s"]
    days = {day, *map(owner.calendar.date_of, (start_s - _BEFORE_S, end_s + _AFTER_S))}
    tasks.schedule(db, owner.id, RESPONSE, sorted(days), delay_s=2)
    audit.record(db, actor, action, participant=owner.id, old=old, new=new)
