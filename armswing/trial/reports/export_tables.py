"""The tables that can be exported. Each has a record, from which its columns follow."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Annotated, Any

from sqlalchemy import Connection

from armswing.columns import Column, ColumnEntry, Kind, columns_of
from armswing.models.period_values import Period, PeriodValues, Revision
from armswing.registry.clinical.events import Event, events_of
from armswing.registry.clinical.scores import Score, scores_of
from armswing.registry.documents import Document
from armswing.registry.people.participants import Participant
from armswing.registry.people.rows import (
    ExclusionRow,
    ParticipantRow,
    exclusion_rows,
    participant_rows,
)
from armswing.registry.staff.access import Right, User
from armswing.store.values import current_values, read_revisions
from armswing.streams.compute.bouts import BoutRecord
from armswing.streams.work.values import day_records
from armswing.streams.work.values.day_records import (
    CalibratedSwingRecord,
    StrideRecord,
    SwingRecord,
)
from armswing.trial.alerts import notes
from armswing.trial.alerts.records import Alert, alerts_of
from armswing.trial.doses.records import ListedDose, list_doses
from armswing.trial.reports import export_dates
from armswing.trial.reports.endpoints import EndpointRow, endpoint_rows
from armswing.trial.reports.export_dates import Dating
from armswing.trial.reports.figures import EndpointWeek, GroupCounts, GroupWeek, read_figures
from armswing.trial.reports.oversight.records import SiteWeek, read_oversight
from armswing.trial.reports.subjects import SubjectRow, subject_rows
from armswing.trial.response import baselines, estimates, series, tremor
from armswing.trial.response.records import (
    AlertReadiness,
    Baseline,
    CurveStep,
    DailyResponse,
    ResponseEstimate,
    TremorStep,
)


class Selection(Document):
    participant: str | None = None
    first: date = date.min
    last: date = date.max
    by_class: bool = False
    """All six classes of gait and bouts in daily and weekly values, not only the first."""


@dataclass(frozen=True)
class ExportTable:
    description: str
    record: type
    holds_values: bool = True
    """Whether it shows endpoint values, which the settings can keep from some roles."""
    right: Right = "read"
    dates: Dating | None = None
    """How a range applies, unless each row is about the one day in its date, day, since or at."""

    @property
    def columns(self) -> tuple[ColumnEntry, ...]:
        return columns_of(self.record)

    @property
    def dating(self) -> Dating | None:
        """None if a range of dates does not apply."""
        return self.dates or export_dates.by_date_column(self.columns)


_Rows = Callable[[Connection, Participant, Selection], Iterable[Any]]


@dataclass(frozen=True, kw_only=True)
class ParticipantTable(ExportTable):
    rows: _Rows
    """Of one participant at a time, which keeps memory and each read short."""


@dataclass(frozen=True, kw_only=True)
class CohortTable(ExportTable):
    read: Callable[[Connection, User], Any] = read_figures
    rows: Callable[[Any], Iterable[Any]]
    """Of what `read` gives."""
    right: Right = "cohort"


@dataclass(frozen=True)
class DictionaryRow:
    table: Annotated[str, Column("The table's name.")]
    column: Annotated[str, Column("The column's name.")]
    type: Annotated[Kind, Column("text, integer, number, boolean, date or time.")]
    description: Annotated[str, Column("Its meaning. An empty cell is 'not measured'.")]


def _whole(read: Callable[[Connection, Participant], Iterable[Any]]) -> _Rows:
    """For a function that takes no dates."""
    return lambda db, person, _: read(db, person)


def _dated(read: Callable[..., Iterable[Any]]) -> _Rows:
    """For a function that takes `first` and `last`."""
    return lambda db, person, chosen: read(db, person, first=chosen.first, last=chosen.last)


def _values(
    period: Period, db: Connection, person: Participant, chosen: Selection
) -> Iterator[PeriodValues]:
    if chosen.by_class:
        return current_values(db, period, participant=person.id, gait=None, bouts=None)
    return current_values(db, period, participant=person.id)


def _revisions(db: Connection, person: Participant) -> Iterator[Revision]:
    return read_revisions(db, person.id)


def _doses(db: Connection, person: Participant, *, missed: bool) -> list[ListedDose]:
    return [dose for dose in list_doses(db, person) if dose.missed == missed]


TABLES = {
    "daily": ParticipantTable(
        "Arm swing, tremor and wear of each wrist and day.",
        PeriodValues,
        rows=partial(_values, "day"),
    ),
    "weekly": ParticipantTable(
        "The same of each week, pooled from its swings.",
        PeriodValues,
        dates=export_dates.WEEKS,
        rows=partial(_values, "week"),
    ),
    "revisions": ParticipantTable(
        "Every kept revision of the daily and weekly values.",
        Revision,
        dates=export_dates.PERIODS,
        rows=_whole(_revisions),
    ),
    "bouts": ParticipantTable(
        "Each bout of gait, with its median range of motion.",
        BoutRecord,
        rows=_dated(day_records.bout_rows),
    ),
    "swings": ParticipantTable(
        "Each swing as Post 2025 counts it.", SwingRecord, rows=_dated(day_records.swing_rows)
    ),
    "swings-calibrated": ParticipantTable(
        "Each true swing, without tremor.",
        CalibratedSwingRecord,
        rows=_dated(day_records.calibrated_swing_rows),
    ),
    "strides": ParticipantTable(
        "The arm's range of motion in each stride, however small.",
        StrideRecord,
        rows=_dated(day_records.stride_rows),
    ),
    "doses": ParticipantTable(
        "Each dose that was taken.",
        ListedDose,
        holds_values=False,
        rows=_whole(partial(_doses, missed=False)),
    ),
    "missed-doses": ParticipantTable(
        "Each dose that was recorded as missed.",
        ListedDose,
        holds_values=False,
        rows=_whole(partial(_doses, missed=True)),
    ),
    "response-estimates": ParticipantTable(
        "Trough, response, onset and wearing off, estimated from every bout.",
        ResponseEstimate,
        dates=export_dates.PERIODS,
        rows=_whole(estimates.read_estimates),
    ),
    "responses": ParticipantTable(
        "Each day's medians in fixed windows around its doses.",
        DailyResponse,
        rows=_dated(series.daily_responses),
    ),
    "dose-curve": ParticipantTable(
        "Range of motion in each half hour since a dose.",
        CurveStep,
        dates=export_dates.POOLED,
        rows=_dated(series.observed_curve),
    ),
    "tremor-curve": ParticipantTable(
        "Tremor in each half hour since a dose.",
        TremorStep,
        dates=export_dates.POOLED,
        rows=_dated(tremor.tremor_curve),
    ),
    "alerts": ParticipantTable(
        "Each alert, retracted ones included.", Alert, rows=_whole(alerts_of)
    ),
    "alert-notes": ParticipantTable(
        "Each note on an alert, with its author.", notes.AlertNote, rows=_whole(notes.notes_of)
    ),
    "alert-readiness": ParticipantTable(
        "Whether change alerts are active, and the smallest change that they find.",
        AlertReadiness,
        rows=_whole(estimates.read_readiness),
    ),
    "baselines": ParticipantTable(
        "Each new baseline that a clinician started.",
        Baseline,
        holds_values=False,
        rows=_whole(baselines.baselines_of),
    ),
    "participants": ParticipantTable(
        "Each participant and watch.",
        ParticipantRow,
        holds_values=False,
        rows=_whole(participant_rows),
    ),
    "exclusions": ParticipantTable(
        "Days that were excluded or set aside, with the reason.",
        ExclusionRow,
        holds_values=False,
        dates=export_dates.SPANS,
        rows=_whole(exclusion_rows),
    ),
    "events": ParticipantTable(
        "What happened to each participant, such as the start of symptomatic therapy.",
        Event,
        holds_values=False,
        rows=_whole(events_of),
    ),
    "scores": ParticipantTable("Each clinical score.", Score, rows=_whole(scores_of)),
    "subjects": ParticipantTable(
        "One row for each participant, in the style of ADaM's ADSL.",
        SubjectRow,
        holds_values=False,
        rows=_whole(subject_rows),
    ),
    "endpoints": ParticipantTable(
        "Each endpoint by visit or week, with its change from baseline, in the style of ADaM.",
        EndpointRow,
        dates=export_dates.VISITS,
        rows=_whole(endpoint_rows),
    ),
}
COHORT_TABLES = {
    "oversight": CohortTable(
        "Enrolment, wear, lost days, doses, alerts and visits of each site and calendar week.",
        SiteWeek,
        holds_values=False,
        dates=export_dates.CALENDAR_WEEKS,
        read=read_oversight,
        rows=lambda found: found.site_weeks,
    ),
    "cohort": CohortTable(
        "Medians and quartiles of each group and study week.",
        GroupWeek,
        rows=lambda figures: figures.weeks,
    ),
    "cohort-endpoints": CohortTable(
        "The same of each endpoint that the study lists.",
        EndpointWeek,
        rows=lambda figures: figures.endpoint_weeks,
    ),
    "cohort-counts": CohortTable(
        "Participants and alerts of each group.",
        GroupCounts,
        holds_values=False,
        rows=lambda figures: figures.groups,
    ),
}
DICTIONARY = "dictionary"
ALL_TABLES: dict[str, ExportTable] = {
    **TABLES,
    **COHORT_TABLES,
    DICTIONARY: ExportTable("The type and meaning of each column.", DictionaryRow, False),
}


def dictionary_rows() -> Iterator[DictionaryRow]:
    """The data dictionary: a row for each column of each other table."""
    for name, table in (*TABLES.items(), *COHORT_TABLES.items()):
        for column in table.columns:
            yield DictionaryRow(name, column.name, column.kind, column.meaning)
