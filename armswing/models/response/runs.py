"""From one wrist's bouts and a diary to changes: which measure, and which days belong together."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from armswing.models.arrays import Ints
from armswing.models.methods import comparable_form
from armswing.models.response.changes import Course, follow_changes
from armswing.models.response.diary import Diary, SettledDose
from armswing.models.response.dose_times import time_bouts
from armswing.models.response.evidence import Bouts, Evidence, Measure, is_measured
from armswing.models.response.rule import Rule
from armswing.models.response.scores import CURVE_WAYS, LEVEL_WAYS
from armswing.models.signal.placement import Wrist

_BEST_FIRST: tuple[Measure, ...] = ("stride_rom_deg", "rom_calibrated_deg", "rom_deg")
_DAYS_OF_A_NEW_VERSION = 56
_SHARE_OF_A_NEW_VERSION = 0.8


@dataclass(frozen=True)
class DoseCounts:
    """Of the doses that are taken to have acted on some days."""

    reported: int
    assumed: int
    schedule_days: int
    """The days on which all were assumed."""


@dataclass(frozen=True)
class TimedDays:
    """One wrist's days in one measure, set against the diary."""

    measure: Measure
    evidence: Evidence
    doses: Mapping[int, Sequence[SettledDose]]
    """By date."""

    def dose_counts(self, dates: Iterable[int]) -> DoseCounts:
        days = [[dose.status for dose in self.doses.get(day, ())] for day in dates]
        reported = [day.count("reported") + day.count("extra") for day in days]
        assumed = [day.count("assumed") for day in days]
        all_assumed = [some > 0 and not told for some, told in zip(assumed, reported, strict=True)]
        return DoseCounts(sum(reported), sum(assumed), sum(all_assumed))


@dataclass(frozen=True)
class WristBouts:
    """One wrist's bouts over one or more days. Dates are ordinals, as in the bouts."""

    wrist: Wrist
    bouts: Bouts
    """In time order."""
    methods: Mapping[int, str]
    """By date."""
    diary: Diary
    _timed: dict[Measure, TimedDays] = field(default_factory=dict, init=False)

    def timed(self, measure: Measure) -> TimedDays:
        if measure not in self._timed:
            evidence, doses = time_bouts(self.bouts, measure, self.diary)
            by_date = defaultdict(list)
            for dose in doses:
                by_date[dose.date.toordinal()].append(dose)
            self._timed[measure] = TimedDays(measure, evidence, by_date)
        return self._timed[measure]


@dataclass(frozen=True)
class Run:
    """Days with one baseline and comparable methods. They need not be consecutive, so one day
    that was computed again by another method leaves the rest together."""

    basis: str
    """Names what the days have in common."""
    days: Ints
    """Indexes them, in order."""
    ended: date | None
    """None for the run that tomorrow will join."""


@dataclass(frozen=True)
class FollowedRun:
    """A run of one wrist's bouts, and what the rule finds in it."""

    source: WristBouts
    measure: Measure
    run: Run
    evidence: Evidence
    course: Course

    def date_of(self, day: int) -> date:
        return date.fromordinal(int(self.evidence.dates[day]))


def follow_response(
    source: WristBouts, measure: Measure, new_baselines: Sequence[date], rule: Rule
) -> list[FollowedRun]:
    """Seek changes in the height and length of the dose curve, on the days with doses.

    Args:
        new_baselines: The dates, up to today, from which staff started one.
    """
    days = source.timed(measure).evidence
    days = days[days.has_doses]
    followed = []
    for run in _split_runs(source, days, measure, new_baselines):
        own = days[run.days]
        course = follow_changes(own, CURVE_WAYS, rule)
        followed.append(FollowedRun(source, measure, run, own, course))
    return followed


def follow_level(
    source: WristBouts, measure: Measure, new_baselines: Sequence[date], rule: Rule
) -> list[FollowedRun]:
    """The same for overall arm swing, on all days."""
    days = source.timed(measure).evidence
    followed = []
    for run in _split_runs(source, days, measure, new_baselines):
        own = days[run.days]
        course = follow_changes(own, LEVEL_WAYS, rule)
        named = replace(run, basis=f"level of {run.basis}")
        followed.append(FollowedRun(source, measure, named, own, course))
    return followed


def response_measure(source: WristBouts, chosen: Measure) -> Measure:
    """The chosen measure, or the next best while too few days have it in its latest version.

    Otherwise nothing could be found after an upgrade, until it had a baseline of its own.
    """
    candidates = _BEST_FIRST[_BEST_FIRST.index(chosen) :]
    days = {measure: _days_like_the_latest(source, measure) for measure in candidates}
    enough = min(_SHARE_OF_A_NEW_VERSION * max(days.values()), _DAYS_OF_A_NEW_VERSION)
    return next(measure for measure in candidates if days[measure] >= enough)


def level_measure(source: WristBouts, chosen: Measure) -> Measure:
    """The strides where the days have them, since the other measures have a floor."""
    has_strides = response_measure(source, "stride_rom_deg") == "stride_rom_deg"
    return "stride_rom_deg" if has_strides else response_measure(source, chosen)


def _days_like_the_latest(source: WristBouts, measure: Measure) -> int:
    """How many days have that measure, by a method that compares with the latest day's."""
    forms = {method: comparable_form(method, measure) for method in set(source.methods.values())}
    latest = forms[source.methods[max(source.methods)]]
    days = np.unique(source.bouts["day"][is_measured(source.bouts, measure)]).tolist()
    return sum(forms[source.methods[day]] == latest for day in days)


def _split_runs(
    source: WristBouts, days: Evidence, measure: Measure, new_baselines: Sequence[date]
) -> list[Run]:
    """An upgrade may change one measure and leave another, so the runs depend on the measure."""
    dates = [date.fromordinal(ordinal) for ordinal in days.dates.tolist()]
    groups = defaultdict(list)
    for index, day in enumerate(dates):
        start = max((since for since in new_baselines if since <= day), default=None)
        groups[comparable_form(source.methods[day.toordinal()], measure), start].append(index)
    runs = []
    for (form, start), own in groups.items():
        last = dates[own[-1]]
        next_start = min((since for since in new_baselines if since > last), default=None)
        basis = f"{measure} {form}".strip() + (f" from {start}" if start else "")
        runs.append(Run(basis, np.array(own), next_start or (last if last < dates[-1] else None)))
    return runs
