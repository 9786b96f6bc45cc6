"""Time a person's bouts from their doses, with the diary as evidence and not as the truth.

A report that comes an hour later than it used to can mean two things: the dose moved, or only the
tap did. So the diary is read both ways, and the arm swing of each day decides between them.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from statistics import median

import numpy as np

from armswing.models.arrays import Floats, Ints, Mask
from armswing.models.response.curves import GONE_MIN
from armswing.models.response.diary import Diary, SettledDose, intakes
from armswing.models.response.evidence import Bouts, Evidence, Measure, gather_evidence
from armswing.models.response.fit import Fit, fit_response

_HABIT_DAYS = 14
_LATEST_REPORTS = 5
_FEWEST_REPORTS = 3
_ON_TIME_S = 15 * 60  # a median of a few reports that lies nearer than this is chance
_FAITHFUL_SHARE = 0.85
_HABIT_GAP_H = 1  # reports further apart on the clock are of different doses
_HABIT_SHARE = 0.35  # of the days

_LEARNING_DAYS = 56
_GAIN_CHANGE_SD = 0.2
_FIRMEST = 3.0  # log odds. Past days count for no more, so a new habit is seen within days.


def time_bouts(bouts: Bouts, measure: Measure, diary: Diary) -> tuple[Evidence, list[SettledDose]]:
    """Set BOUT records, in time order, against the diary. No day's reading depends on later days.

    Returns:
        The days' evidence, and the doses as they were settled.
    """
    first, last = (date.fromordinal(int(day)) for day in bouts["day"][[0, -1]])
    doses = diary.settle(first - timedelta(1), last)
    timed, doubted = _to_time_from(diary, doses)
    reported_s = _as_reported_s(timed)
    usual_s = _as_usual_s(timed, first)
    bouts = bouts[~_follow(bouts, reported_s, doubted)]
    evidence = gather_evidence(bouts, measure, np.array(intakes(reported_s)))
    if usual_s != reported_s:
        _take_better_days(evidence, gather_evidence(bouts, measure, np.array(intakes(usual_s))))
    has_doses = np.isin(evidence.dates, [dose.date.toordinal() for dose in doses])
    return replace(evidence, has_doses=has_doses, keeping=_keeping(timed, evidence.dates)), doses


def _to_time_from(
    diary: Diary, doses: Sequence[SettledDose]
) -> tuple[list[SettledDose], list[bool]]:
    """The doses that may have been taken, and whether each is too doubtful to time a bout from."""
    prescribed_from = min((dose.date for dose in doses if dose.due), default=date.max)
    habitual = _against_habit(diary, [dose for dose in doses if dose.date < prescribed_from])
    habitual = [dose for dose in habitual if dose.status != "missed"]
    prescribed = [dose for dose in doses if dose.date >= prescribed_from]
    prescribed = [dose for dose in prescribed if dose.status != "missed"]
    # A habit is no ground to assume a dose, only to doubt that there was none.
    doubted = [dose.status == "assumed" for dose in habitual] + _doubted(prescribed)
    return habitual + prescribed, doubted


def _keeping(doses: Sequence[SettledDose], dates: Ints) -> Floats:
    """`Evidence.keeping` on those dates."""
    by_date = defaultdict(list)
    for dose in doses:
        if dose.due:
            is_assumed = dose.status == "assumed"
            by_date[dose.date.toordinal()].append((is_assumed, (dose.at_s - dose.due.at_s) / 60))
    keeping = np.zeros((len(dates), 2))
    for row, day in enumerate(dates.tolist()):
        if by_date[day]:
            assumed, late_min = map(sum, zip(*by_date[day], strict=True))
            reported = len(by_date[day]) - assumed
            keeping[row] = assumed / len(by_date[day]), late_min / max(reported, 1)
    return keeping


def _as_reported_s(doses: Sequence[SettledDose]) -> list[float]:
    """The first reading: reports are right, and an assumed dose is as late as the latest were."""
    latest: dict[time, deque[float]] = defaultdict(lambda: deque(maxlen=_LATEST_REPORTS))
    times_s = []
    for dose in doses:
        at_s = dose.at_s
        if dose.due and dose.status == "assumed":
            at_s += _usual_lateness_s(latest[dose.due.clock])
        elif dose.due:
            latest[dose.due.clock].append(at_s - dose.due.at_s)
        times_s.append(at_s)
    return times_s


def _as_usual_s(doses: Sequence[SettledDose], first: date) -> list[float]:
    """The second reading: each prescribed dose is as late as it was in the first two weeks."""
    early = defaultdict(list)
    for dose in doses:
        if dose.due and dose.status == "reported" and (dose.date - first).days < _HABIT_DAYS:
            early[dose.due.clock].append(dose.at_s - dose.due.at_s)
    late_s = {clock: _usual_lateness_s(own) for clock, own in early.items()}
    return [
        dose.due.at_s + late_s.get(dose.due.clock, 0) if dose.due else dose.at_s for dose in doses
    ]


def _usual_lateness_s(reports_late_s: Sequence[float]) -> float:
    if len(reports_late_s) < _FEWEST_REPORTS:
        return 0
    late_s = median(reports_late_s)
    return late_s if abs(late_s) >= _ON_TIME_S else 0


def _doubted(doses: Sequence[SettledDose]) -> list[bool]:
    """Whether each is unreported by someone who reports nearly all, and so perhaps skipped."""
    prescribed = [dose for dose in doses if dose.due]
    days = np.array([dose.date.toordinal() for dose in prescribed])
    is_reported = np.array([dose.status == "reported" for dose in prescribed])

    def is_faithful(day: int) -> bool:
        latest = (days > day - _HABIT_DAYS) & (days <= day)
        return bool(is_reported[latest].sum() >= _FAITHFUL_SHARE * latest.sum())

    return [dose.status == "assumed" and is_faithful(dose.date.toordinal()) for dose in doses]


def _follow(bouts: Bouts, doses_s: Sequence[float], chosen: Sequence[bool]) -> Mask:
    """(n,): the bouts whose latest dose is one of the chosen, and may still be in effect."""
    order = np.argsort(doses_s)
    rising_s = np.append(-np.inf, np.array(doses_s)[order])
    is_chosen = np.append(False, np.array(chosen, bool)[order])
    latest = np.searchsorted(rising_s, bouts["start_s"], side="right") - 1
    follows: Mask = is_chosen[latest] & (bouts["start_s"] - rising_s[latest] < 60 * GONE_MIN)
    return follows


def _against_habit(diary: Diary, doses: Sequence[SettledDose]) -> list[SettledDose]:
    """With no prescription, the times of the first two weeks' reports show where one is lacking."""
    days = sorted({dose.date for dose in doses})
    if not days:
        return []
    first_days = set(days[:_HABIT_DAYS])
    hours = np.sort(
        [
            (dose.at_s - diary.calendar.instant_s(dose.date)) / 3600
            for dose in doses
            if dose.date in first_days
        ]
    )
    groups = np.split(hours, np.flatnonzero(np.diff(hours) > _HABIT_GAP_H) + 1)
    least = max(_HABIT_SHARE * len(first_days), _FEWEST_REPORTS)
    minutes = [int(60 * np.median(group)) % 1440 for group in groups if len(group) >= least]
    habit = [time(*divmod(minute, 60)) for minute in minutes]
    with_reports = set(days)
    habitual = replace(diary, prescription=lambda day: habit if day in with_reports else ())
    return habitual.settle(days[0], days[-1])


def _take_better_days(evidence: Evidence, as_usual: Evidence) -> None:
    """Put the second reading's days in place of the first's, for as long as it fits better.

    Each day adds its log likelihood ratio, under the curve of the days before, to running odds.
    """
    for_the_diary = _FIRMEST
    for learnt, judged in _stages(len(evidence)):
        fit = fit_response(evidence[learnt])
        ratios = _log_likelihood(evidence[judged], fit) - _log_likelihood(as_usual[judged], fit)
        better = []
        for day, ratio in enumerate(ratios.tolist(), judged.start):
            for_the_diary = min(max(for_the_diary + ratio, -_FIRMEST), _FIRMEST)
            if for_the_diary < 0:
                better.append(day)
        evidence.take_from(as_usual, np.array(better, np.int64))


def _stages(count: int) -> Iterator[tuple[slice, slice]]:
    """The days that a curve is fitted to, and the days after them that it judges."""
    start = _HABIT_DAYS
    while start < count:
        known = min(start, _LEARNING_DAYS)
        yield slice(start - known, start), slice(start, start + known)
        start += known


def _log_likelihood(days: Evidence, fit: Fit) -> Floats:
    """(days,), up to a constant. The curve's height is free, so that only timing decides."""
    shape = fit.shape()
    predicted = days.gram @ fit.coefficients
    squares = days.squares - (2 * days.moment - predicted) @ fit.coefficients
    along_shape = (days.moment - predicted) @ shape
    information = days.gram @ shape @ shape + fit.variance / _GAIN_CHANGE_SD**2
    log_likelihood: Floats = (along_shape**2 / information - squares) / (2 * fit.variance)
    return log_likelihood
