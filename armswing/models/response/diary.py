"""Settle each prescribed dose on its own: reported, reported as missed, or assumed.

People tire of a diary long before they stop their medicine. So a report speaks for the one dose
that it matches, and says nothing about the others of its day.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, time
from typing import Literal

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.calendar import ONE_DAY, Calendar

SAME_DOSE_MIN = 30
"""A dose this soon after another is the same intake, reported twice or in two tablets."""
FURTHEST_S = 3 * 3600
"""A report further than this from every prescribed time is an extra dose."""
_EARLY_WEIGHT = 1.5  # doses are more often taken late than early
_NO_MATCH = 1e9

Status = Literal["reported", "missed", "assumed", "extra"]
Prescription = Callable[[date], Sequence[time]]
"""Gives a local date's prescribed times."""


@dataclass(frozen=True)
class Due:
    """One prescribed dose."""

    date: date
    clock: time
    at_s: float


@dataclass(frozen=True)
class SettledDose:
    date: date
    """The local date on which it was due, even if it was taken after midnight."""
    status: Status
    at_s: float
    """Unix seconds, as reported. Of an assumed dose, as prescribed."""
    due: Due | None
    """None for an extra dose."""


@dataclass(frozen=True)
class Diary:
    """All that is on record about one person's doses."""

    calendar: Calendar
    prescription: Prescription
    taken_s: Sequence[float]
    """The reports of doses that anchor the response, in Unix seconds, in any order."""
    missed_s: Sequence[float] = ()
    """The same for those that were reported as not taken."""

    def settle(self, first: date, last: date) -> list[SettledDose]:
        """The doses of those local dates, in time order."""
        taken_s = intakes(self.taken_s)
        # One of several tablets that was left out does not undo the intake.
        missed_s = [at_s for at_s in intakes(self.missed_s) if not _is_near(at_s, taken_s)]
        reports = [_Report(at_s, missed=False) for at_s in taken_s]
        reports += [_Report(at_s, missed=True) for at_s in missed_s]

        days = [first + n * ONE_DAY for n in range(-1, (last - first).days + 2)]
        due_by_day = {day: self._due_on(day) for day in days}
        all_due = [due for own in due_by_day.values() for due in own]
        reports_by_day = defaultdict(list)
        for report, due in zip(reports, _nearest(reports, all_due), strict=True):
            reports_by_day[due.date if due else self.calendar.date_of(report.at_s)].append(report)

        doses = []
        for day in days[1:-1]:
            doses += _settle_day(day, due_by_day[day], reports_by_day[day])
        return sorted(doses, key=lambda dose: dose.at_s)

    def _due_on(self, day: date) -> list[Due]:
        clocks = self.prescription(day)
        return [Due(day, clock, self.calendar.instant_s(day, clock)) for clock in clocks]


@dataclass(frozen=True)
class _Report:
    at_s: float
    missed: bool


def intakes(doses_s: Iterable[float]) -> list[float]:
    """The times, in Unix seconds, in order and without those that repeat an intake."""
    kept: list[float] = []
    for at_s in sorted(doses_s):
        if not kept or at_s - kept[-1] > 60 * SAME_DOSE_MIN:
            kept.append(at_s)
    return kept


def _is_near(at_s: float, others_s: Sequence[float]) -> bool:
    return any(abs(at_s - other_s) <= 60 * SAME_DOSE_MIN for other_s in others_s)


def _distance(late_s: Floats) -> Floats:
    """How badly a report that is so late fits a prescribed dose."""
    weighted_s = np.where(late_s < 0, -_EARLY_WEIGHT * late_s, late_s)
    # Squared, so that doses which all moved the same way keep their order.
    return np.where(np.abs(late_s) <= FURTHEST_S, (weighted_s / 3600) ** 2, _NO_MATCH)


def _nearest(reports: Sequence[_Report], all_due: Sequence[Due]) -> list[Due | None]:
    """For each report, the prescribed dose that it fits best, if any lies near enough."""
    if not all_due:
        return [None] * len(reports)
    in_order = sorted(all_due, key=lambda due: due.at_s)
    due_s = np.array([due.at_s for due in in_order], np.float64)
    reports_s = np.array([report.at_s for report in reports], np.float64)
    after = np.searchsorted(due_s, reports_s).clip(max=len(due_s) - 1)
    before = (after - 1).clip(min=0)
    to_before = _distance(reports_s - due_s[before])
    to_after = _distance(reports_s - due_s[after])
    best = np.where(to_before <= to_after, before, after).tolist()
    is_near = (np.minimum(to_before, to_after) < _NO_MATCH).tolist()
    return [in_order[index] if near else None for index, near in zip(best, is_near, strict=True)]


def _settle_day(day: date, dues: Sequence[Due], reports: Sequence[_Report]) -> list[SettledDose]:
    pairs = _pairs(dues, reports)
    doses = []
    for due in dues:
        report = pairs.get(due)
        if report is None:
            doses.append(SettledDose(day, "assumed", due.at_s, due))
        else:
            status: Status = "missed" if report.missed else "reported"
            doses.append(SettledDose(day, status, report.at_s, due))
    for report in reports:
        if not report.missed and report not in pairs.values():
            doses.append(SettledDose(day, "extra", report.at_s, None))
    return doses


def _pairs(dues: Sequence[Due], reports: Sequence[_Report]) -> dict[Due, _Report]:
    """As many pairs of one dose and one report as can be made, and of those the closest."""
    if not (dues and reports):
        return {}
    from scipy.optimize import linear_sum_assignment  # slow to load

    late_s = np.array([[report.at_s - due.at_s for report in reports] for due in dues], np.float64)
    distances = _distance(late_s)
    rows, columns = linear_sum_assignment(distances)
    return {
        dues[row]: reports[column]
        for row, column in zip(rows.tolist(), columns.tolist(), strict=True)
        if distances[row, column] < _NO_MATCH
    }
