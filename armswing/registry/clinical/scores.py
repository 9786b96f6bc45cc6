"""Clinical scores, such as the parts of the MDS-UPDRS and the levodopa-equivalent dose."""

import datetime
from dataclasses import dataclass
from typing import Annotated, Literal

from sqlalchemy import Connection, delete, select

from armswing.columns import Column
from armswing.errors import InputError
from armswing.registry import audit
from armswing.registry.documents import Document
from armswing.registry.people.participants import Day, Label, Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError, User
from armswing.store.database import upsert
from armswing.store.schema.registry_tables import scores


class ScoreKey(Document):
    name: Label
    date: Day


class NewScore(ScoreKey):
    value: float


@dataclass(frozen=True, kw_only=True)
class Score:
    participant: Annotated[str, Column("Pseudonym.")]
    date: Annotated[datetime.date, Column("Local date of the assessment.")]
    name: Annotated[str, Column("The score's name, as it was imported.")]
    value: Annotated[float, Column("In the score's own unit.")]


def name_key(name: str) -> str:
    """Equal for names that differ only in letter case and spaces."""
    return " ".join(name.casefold().split())


def scores_of(db: Connection, person: Participant) -> list[Score]:
    """In date order. They are outcomes: the caller asks `access.sees_values`."""
    query = select(*scores.c["participant", "date", "name", "value"])
    found = [Score(**row._asdict()) for row in db.execute(query.filter_by(participant=person.id))]
    return sorted(found, key=lambda each: (each.date, each.name))


def add(
    db: Connection, user: User, pseudonym: str, new: NewScore
) -> Literal["recorded", "corrected", "known"]:
    """Record a score, or correct the value of that name and date.

    Raises:
        InputError: The date has not come yet.
    """
    person = _locked(db, user, pseudonym)
    if new.date > person.today:
        raise InputError(f"date: {new.date} has not come yet")
    old = _find(db, person, new)
    if old and old.value == new.value:
        return "known"
    upsert(db, scores, [{**_place(person, new), "name": new.name, "value": new.value}])
    audit.record(db, user.name, "score.record", participant=person.id, old=old, new=new)
    return "corrected" if old else "recorded"


def remove(db: Connection, user: User, pseudonym: str, key: ScoreKey) -> None:
    """Take back a score that was recorded by mistake. Raises NotFoundError if there is none."""
    person = _locked(db, user, pseudonym)
    old = _find(db, person, key)
    if old is None:
        raise NotFoundError(f"{person.id} has no score {key.name!r} on {key.date}")
    db.execute(delete(scores).filter_by(**_place(person, key)))
    audit.record(db, user.name, "score.remove", participant=person.id, old=old)


def require_may_record(user: User) -> None:
    """Scores come from the sites, or by way of the statistician from the trial's database."""
    user.require(_right_of(user))


def _right_of(user: User) -> access.Right:
    return "review" if user.may("review") else "care"


def _locked(db: Connection, user: User, pseudonym: str) -> Participant:
    return access.locked(db, user, pseudonym, _right_of(user))


def _place(person: Participant, key: ScoreKey) -> dict[str, object]:
    return {"participant": person.id, "date": key.date, "name_key": name_key(key.name)}


def _find(db: Connection, person: Participant, key: ScoreKey) -> NewScore | None:
    query = select(*scores.c["name", "date", "value"]).filter_by(**_place(person, key))
    row = db.execute(query).first()
    return NewScore(**row._asdict()) if row else None
