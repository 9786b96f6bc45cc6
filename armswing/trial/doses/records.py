"""A dose as it is reported, as it is stored, and as it is listed."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Annotated, Literal

from pydantic import AwareDatetime, Field
from sqlalchemy import Connection, select

from armswing.columns import Column
from armswing.registry import cautions
from armswing.registry.documents import Document, Number
from armswing.registry.people.participants import Label, Participant
from armswing.store.schema.dose_tables import doses

Source = Literal["device", "participant", "diary", "staff"]


class Dose(Document):
    """What someone reports."""

    taken_at: AwareDatetime
    """With its UTC offset, or as Unix seconds. Of a missed dose, when it was due."""
    drug: Label | None = None
    amount_mg: Number | None = Field(None, gt=0)
    missed: bool = False


@dataclass(frozen=True)
class DoseReceipt:
    new: Annotated[bool, Column("False if the report changed nothing.")]


@dataclass(frozen=True)
class DiaryImport:
    """What became of a diary's lines."""

    recorded: int
    corrected: int
    already_known: int
    missed: int
    """Of all those, how many say that the dose was not taken."""
    warnings: list[str]


@dataclass(frozen=True)
class StoredDose:
    """A row of the table `doses`."""

    participant: str
    taken_s: int
    drug_key: str
    source: Source
    drug: str | None
    amount_mg: float | None
    missed: bool
    removed: bool
    clock: str | None = None
    """The participant's own date and time, in ISO 8601, if that is all that was reported."""


@dataclass(frozen=True)
class ListedDose:
    """A row of the exports `doses` and `missed-doses`."""

    participant: Annotated[str, Column("Pseudonym.")]
    date: Annotated[date, Column("Local date.")]
    taken_at: Annotated[datetime, Column("When the dose was taken, or due if missed, in UTC.")]
    source: Annotated[Source, Column("Who reported it: device, participant, diary or staff.")]
    drug: Annotated[str | None, Column("As reported.")]
    amount_mg: Annotated[float | None, Column("As reported, in milligrams.")]
    missed: bool


def version_of(dose: StoredDose | ListedDose) -> str:
    """Of the dose of one time and drug: it changes with what can be amended."""
    return cautions.version_of([dose.amount_mg, dose.missed])


def stored_between(db: Connection, pseudonym: str, first_s: int, last_s: int) -> list[StoredDose]:
    """Those from `first_s` to `last_s` inclusive, in Unix seconds: in order, the removed too."""
    query = select(doses).where(
        doses.c.participant == pseudonym, doses.c.taken_s.between(first_s, last_s)
    )
    found = [StoredDose(**row) for row in db.execute(query).mappings()]
    return sorted(found, key=lambda dose: (dose.taken_s, dose.drug_key))


def list_doses(
    db: Connection, owner: Participant, *, first: date | None = None, last: date | None = None
) -> list[ListedDose]:
    """A participant's doses in time order, taken and missed. None lies after they left.

    Args:
        first: The first local date to list. None is from the start.
        last: The last local date to list. None is to the end.
    """
    calendar = owner.calendar
    last = min(filter(None, (last, owner.last_day)), default=None)
    first_s = calendar.span_s(first)[0] if first else 0
    last_s = calendar.span_s(last)[1] - 1 if last else 2**62
    return [
        ListedDose(
            participant=owner.id,
            date=calendar.date_of(dose.taken_s),
            taken_at=datetime.fromtimestamp(dose.taken_s, UTC),
            source=dose.source,
            drug=dose.drug,
            amount_mg=dose.amount_mg,
            missed=dose.missed,
        )
        for dose in stored_between(db, owner.id, first_s, last_s)
        if not dose.removed
    ]


def count_after_leaving(db: Connection, owner: Participant) -> int:
    """The doses that `list_doses` leaves out. They return if the participant is reinstated."""
    if owner.last_day is None:
        return 0
    end_s = owner.calendar.span_s(owner.last_day)[1]
    return sum(not dose.removed for dose in stored_between(db, owner.id, end_s, 2**62))
