"""One row for each participant, after the subject-level data set of CDISC's ADaM."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from sqlalchemy import Connection

from armswing.columns import Column
from armswing.registry import settings
from armswing.registry.clinical.events import events_of, first_of
from armswing.registry.people.participants import Participant
from armswing.trial.reports.weeks import courses

_STATUSES = {"active": "ONGOING", "withdrawn": "DISCONTINUED", "completed": "COMPLETED"}


@dataclass(frozen=True, kw_only=True)
class SubjectRow:
    STUDYID: Annotated[str, Column("Name of the study.")]
    USUBJID: Annotated[str, Column("Pseudonym.")]
    SITEID: Annotated[str | None, Column("Study site today.")]
    TRT01P: Annotated[str | None, Column("Study arm. Absent for those who are blinded.")]
    ENRLDT: Annotated[date, Column("Date of enrolment.")]
    RANDDT: Annotated[date | None, Column("Date of randomisation.")]
    EOSSTT: Annotated[str, Column("ONGOING, DISCONTINUED or COMPLETED.")]
    EOSDT: Annotated[date | None, Column("Last day in the study.")]
    DCSREAS: Annotated[str | None, Column("Why the participant withdrew.")]
    AFFSIDE: Annotated[str | None, Column("Most affected side: LEFT or RIGHT.")]
    LAT: Annotated[str, Column("The wrist fixed at baseline. LEFT or RIGHT.")]
    SYMTHDT: Annotated[date | None, Column("Start of symptomatic therapy.")]
    DRGSTPDT: Annotated[date | None, Column("Date on which the study drug stopped.")]
    WLKAIDDT: Annotated[date | None, Column("First day with a walking aid.")]
    DYSKDT: Annotated[date | None, Column("First day with dyskinesia.")]
    CNSRDT: Annotated[date | None, Column("Date of the first event that censors.")]
    CNSREVT: Annotated[str | None, Column("That event.")]


def subject_rows(db: Connection, person: Participant) -> Iterator[SubjectRow]:
    """The participant's one row. The caller withholds the arm from those who are blinded."""
    study = settings.current(db)[1]
    (course,) = courses(db, [person], study.endpoint)
    events = events_of(db, person)
    first_dates = {each.event: each.date for each in reversed(events)}
    censoring = first_of(events, study.events.censor)
    yield SubjectRow(
        STUDYID=study.name,
        USUBJID=person.id,
        SITEID=person.site,
        TRT01P=person.arm,
        ENRLDT=person.enrolled,
        RANDDT=person.randomised,
        EOSSTT=_STATUSES[person.status],
        EOSDT=person.last_day,
        DCSREAS=person.withdrawal_reason,
        AFFSIDE=person.affected_side.upper() if person.affected_side else None,
        LAT=course.wrist.upper(),
        SYMTHDT=first_dates.get("symptomatic_therapy"),
        DRGSTPDT=first_dates.get("study_drug_stopped"),
        WLKAIDDT=first_dates.get("walking_aid"),
        DYSKDT=first_dates.get("dyskinesia"),
        CNSRDT=censoring.date if censoring else None,
        CNSREVT=censoring.event if censoring else None,
    )
