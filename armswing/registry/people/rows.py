"""Participants' records as rows of exported tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Literal

from sqlalchemy import Connection

from armswing.columns import Column
from armswing.models.signal.placement import Wrist
from armswing.registry.people.participants import Exclusion, Participant, SetAside, Status
from armswing.registry.study_lock import record_time


@dataclass(frozen=True, kw_only=True)
class ParticipantRow:
    """One watch of one participant. In a locked study, "today" is the day of the lock."""

    participant: Annotated[str, Column("Pseudonym.")]
    status: Annotated[Status, Column("active, withdrawn or completed.")]
    enrolled: Annotated[date, Column("Date of enrolment.")]
    withdrawn: Annotated[date | None, Column("Date of withdrawal, the last day that counts.")]
    site: Annotated[str | None, Column("Study site today.")]
    arm: Annotated[str | None, Column("Study arm. The column is absent for those who are blinded.")]
    affected_side: Annotated[Wrist | None, Column("Most affected side.")]
    timezone: Annotated[str, Column("Time zone today.")]
    watch: Annotated[int, Column("The watch's number.")]
    wrist: Annotated[Wrist, Column("The wrist that wears it today: left or right.")]
    axes: Annotated[str, Column("The watch's axes today, in armswing's frame.")]
    dose_times: Annotated[str, Column("Prescribed local times of doses today.")]
    enrolled_stated: Annotated[
        bool, Column("Whether the date of enrolment was given, so that earlier days are left out.")
    ]
    randomised: Annotated[date | None, Column("Date of randomisation.")]
    completed: Annotated[date | None, Column("Date of completion, the last day that counts.")]
    withdrawal_reason: Annotated[str | None, Column("Why the participant withdrew.")]


@dataclass(frozen=True, kw_only=True)
class ExclusionRow:
    """Days that are excluded, or whose samples were set aside."""

    participant: Annotated[str, Column("Pseudonym.")]
    kind: Annotated[
        Literal["excluded", "set_aside"],
        Column("excluded: the days enter no value. set_aside: samples sent since then do."),
    ]
    first: Annotated[date, Column("First local date.")]
    last: Annotated[date, Column("Last local date, included.")]
    watch: Annotated[int | None, Column("The watch's number. Empty for every watch.")]
    wrist: Annotated[Wrist | None, Column("That watch's wrist on the first date.")]
    reason: Annotated[str, Column("Why.")]
    recorded_by: Annotated[str, Column("Who entered it.")]
    recorded_at: Annotated[datetime, Column("When it was entered.")]


def participant_rows(db: Connection, person: Participant) -> Iterator[ParticipantRow]:
    """A row for each watch. The caller withholds `arm` from those who are blinded."""
    today = person.calendar.date_of(record_time(db).timestamp())
    for watch, placement in person.placements(today).items():
        yield ParticipantRow(
            participant=person.id,
            status=person.status,
            enrolled=person.enrolled,
            withdrawn=person.withdrawn,
            site=person.site,
            arm=person.arm,
            affected_side=person.affected_side,
            timezone=person.calendar.zone_on(today).key,
            watch=watch,
            wrist=placement.wrist,
            axes=placement.axes,
            dose_times=" ".join(f"{clock:%H:%M}" for clock in person.dose_times(today)),
            enrolled_stated=person.enrolled_stated,
            randomised=person.randomised,
            completed=person.completed,
            withdrawal_reason=person.withdrawal_reason,
        )


def exclusion_rows(_: Connection, person: Participant) -> Iterator[ExclusionRow]:
    """Those in force, by first date. The audit trail has those that were undone."""
    entries: list[Exclusion | SetAside] = [*person.exclusions, *person.set_aside]
    for entry in sorted(entries, key=lambda entry: entry.first):
        yield ExclusionRow(
            participant=person.id,
            kind="excluded" if isinstance(entry, Exclusion) else "set_aside",
            first=entry.first,
            last=entry.last,
            watch=entry.watch,
            wrist=person.placements(entry.first)[entry.watch].wrist if entry.watch else None,
            reason=entry.reason,
            recorded_by=entry.recorded_by,
            recorded_at=entry.recorded_at,
        )
