"""Read a backtest's doses and prescriptions, which together are each participant's diary."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from pathlib import Path

from armswing.errors import InputError
from armswing.models.calendar import Calendar
from armswing.models.response.diary import Diary
from armswing.registry import lists
from armswing.registry.documents import Document
from armswing.registry.people.history import value_on
from armswing.registry.people.participants import DoseTimes
from armswing.trial.doses import diary_rows
from armswing.trial.doses.diary_columns import USUAL_NAMES
from armswing.trial.doses.drugs import anchors

_PRESCRIPTION_COLUMNS = {
    "participant": lists.PARTICIPANT,
    "dose_times": ("dose_times", "schedule"),
    "since": ("since",),
}
Schedules = Mapping[date, tuple[time, ...]]
"""Prescribed times, by the first date on which they hold."""


class _Prescription(Document):
    dose_times: DoseTimes


@dataclass(frozen=True)
class Reports:
    """Unix seconds, by participant."""

    taken_s: Mapping[str, Sequence[float]]
    missed_s: Mapping[str, Sequence[float]]


def diary_of(
    participant: str, reports: Reports, prescriptions: Mapping[str, Schedules], calendar: Calendar
) -> Diary:
    """It is empty for someone who is in neither table."""
    history = tuple(sorted({date.min: (), **prescriptions.get(participant, {})}.items()))
    return Diary(
        calendar=calendar,
        prescription=lambda day: value_on(history, day),
        taken_s=reports.taken_s.get(participant, ()),
        missed_s=reports.missed_s.get(participant, ()),
    )


def read_reports(
    file: Path, drugs: tuple[str, ...] | None, calendar: Calendar, options: lists.ListOptions
) -> tuple[Reports, list[str]]:
    """Read a table of doses as `doses import` would. Returns those of the `drugs`, and warnings.

    Raises:
        InputError: A line cannot be used.
    """
    try:
        diary = diary_rows.read_diary(file, options)
    except InputError:
        if len(lists.open_list(file, USUAL_NAMES, options)):
            raise
        return Reports({}, {}), [f"{file.name} has no doses"]  # as where nobody is medicated
    named = {row.drug for row in diary.rows}
    others = sorted(drug for drug in named if drug and not anchors(drug, drugs))
    taken_s: dict[str, list[float]] = defaultdict(list)
    missed_s: dict[str, list[float]] = defaultdict(list)
    for row in diary.rows:
        if row.drug not in others:
            own = Calendar.of(row.zone) if row.zone else calendar
            (missed_s if row.missed else taken_s)[row.participant].append(_unix_s(row.moment, own))
    warnings = list(diary.warnings)
    if others:
        warnings.append(f"these drugs do not anchor the response: {', '.join(others)}")
    return Reports(taken_s, missed_s), warnings


def read_prescriptions(
    file: Path, options: lists.ListOptions
) -> tuple[dict[str, Schedules], list[str]]:
    """Read each participant's prescribed times, and return them with warnings.

    A row without `since` holds from the start, and one without times says that none is prescribed.

    Raises:
        InputError: A line cannot be used, or contradicts an earlier one.
    """
    table, warnings = lists.read_list(file, _PRESCRIPTION_COLUMNS, options)
    names = table.text(table.require(*lists.PARTICIPANT))
    cells = table.text(table.require(*_PRESCRIPTION_COLUMNS["dose_times"]))
    starts = lists.dates(table, _PRESCRIPTION_COLUMNS["since"])
    found: dict[str, dict[date, tuple[time, ...]]] = defaultdict(dict)
    for row, (name, cell, since) in enumerate(zip(names, cells, starts, strict=True)):
        if not name:
            raise InputError(f"{table.where(row)} names no participant")
        try:
            clocks = _Prescription.checked(dose_times=cell).dose_times
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error}") from error
        earlier = found[name].setdefault(since or date.min, clocks)
        if earlier and clocks and earlier != clocks:
            raise InputError(
                f"{table.where(row)}: an earlier line gives {name} other times. Say in a column "
                "`since` from which date each holds"
            )
        # An enrolment list may give someone's times on the row of only one of their watches.
        found[name][since or date.min] = clocks or earlier
    return dict(found), warnings


def _unix_s(moment: datetime, calendar: Calendar) -> float:
    if moment.tzinfo:
        return moment.astimezone(UTC).timestamp()
    return calendar.instant_s(moment.date(), moment.time())
