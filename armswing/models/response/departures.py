"""The test that is made every day: do the latest days depart from the earlier ones?

The last 4 to 56 days with gait are compared with all days before them, in each `Way`. The numbered
steps are those of "The rule" in docs/method/alerts.md. The constants come from simulation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from armswing.models.arrays import Floats, Ints, Mask
from armswing.models.response import sizes
from armswing.models.response.evidence import Evidence
from armswing.models.response.rule import Rule
from armswing.models.response.scores import CURVE_WAYS, SHIFT_MIN, Scores, Way, score_days
from armswing.models.response.sizes import Comparison

# Both are times `Rule.threshold`. Most of the false alerts that can be afforded are spent on two
# weeks of a weaker or shorter benefit, since that is what a study team must not miss.
_BY_WINDOW = {4: 1.5, 6: 1.3, 8: 1.12, 10: 1.03, 12: 1, 14: 1, 20: 1.12, 28: 1.12, 56: 1.12}
_BY_WAY = {
    Way.SMALLER: 1.01,
    Way.LARGER: 1.25,
    Way.SOONER: 1.01,
    Way.LATER: 1.25,
    Way.LOWER: 1.1,
    Way.HIGHER: 1.1,
}
_FEW_BOUTS = 20  # a curve and a variance that rest on so few bouts double the threshold
# A diary that is kept differently biases the scores a little, however well it is read.
_OTHER_KEEPING = np.array([0.2, 15])  # as in `Evidence.keeping`
_OTHER_KEEPING_FACTOR = 1.15

SHORTEST_WINDOW = min(_BY_WINDOW)
_REFIT_GROWTH = 1.45  # the curve is fitted again whenever the history has grown by this factor
_REFIT_LAG = 8  # days, so that a change that is just beginning stays out of the curve
_FOUR_IN_FIVE_SDS = 0.84
_LONGEST_RUN = 90
_NEARLY_BEST = 0.9


@dataclass(frozen=True)
class Departure:
    """`since` and `fired` index the days that were tested."""

    way: Way
    since: int
    fired: int


@dataclass(frozen=True)
class _Windows:
    """Stretches of days, each to be compared with the days before it."""

    firsts: Ints
    lasts: Ints
    rule: Rule

    def have_baseline(self) -> Mask:
        return self.firsts >= self.rule.baseline_min_days

    def sums(self, daily: Floats) -> tuple[Floats, Floats]:
        """Of (days, n) values, (windows, n) twice: the sums over the baselines, and the windows."""
        before = np.zeros((len(daily) + 1, daily.shape[1]))  # the sum of the days before each
        np.cumsum(daily, axis=0, out=before[1:])
        firsts = np.maximum(self.firsts, 1)
        baselines = before[np.minimum(firsts, self.rule.baseline_max_days)]
        return baselines, before[self.lasts + 1] - before[firsts]


def first_departure(
    days: Evidence, ways: Sequence[Way], rule: Rule, *, from_day: int = 0
) -> Departure | None:
    """The first in one of those ways, on day `from_day` or later. Later days never move it."""
    for usual_days, tested in _stages(len(days), rule, from_day):
        scores = score_days(days[: tested.stop], usual_days, rule.correlation)  # steps 1 and 2
        for last, length, way in _significant(scores, tested, ways, rule):  # steps 3 and 4
            if sizes.matters(scores, way, _comparison(last + 1 - length, last, rule), rule):
                return Departure(way, _likeliest_start(scores, way, last, rule), last)  # step 5
    return None


def accompanying_departure(scores: Scores, first: Departure, rule: Rule) -> Departure | None:
    """A change in the curve's length that began with one in its height, or the other way round.

    It counts if `first` does not explain it, within as many days as a baseline needs.
    """
    if first.way not in CURVE_WAYS:
        return None
    heights = (Way.SMALLER, Way.LARGER)
    others = (Way.SOONER, Way.LATER) if first.way in heights else heights
    for last in range(first.fired, min(first.fired + rule.baseline_min_days, len(scores.scores))):
        days = _comparison(first.since, last, rule)
        for way in others:
            size, sd = _size_apart_from(scores, way, first.way, days)
            is_significant = size > rule.threshold * _BY_WAY[way] * sd
            if is_significant and size >= sizes.least_size(scores, way, rule):
                return Departure(way, first.since, last)
    return None


def smallest_changes(days: Evidence, rule: Rule) -> tuple[float, float | None]:
    """What 14 more days like these would find four times in five.

    Returns:
        The fall in response in degrees, and the earlier wearing off in minutes. The second is
        None where the response is not clear, or the change would exceed three hours.
    """
    usual = days[: rule.baseline_max_days]
    scores = score_days(usual, len(usual), rule.correlation)
    fortnights = (usual.dates[-1] - usual.dates[0] + 1) / 14

    def smallest(way: Way) -> float:
        information = scores.information[:, way].sum()
        sd = np.sqrt(scores.variances[way] * (fortnights + 1) / information)
        least = max(_threshold(scores, way, rule) * sd, sizes.least_size(scores, way, rule))
        return float(least + _FOUR_IN_FIVE_SDS * sd)

    peak_deg = np.exp(scores.levels.mean() + scores.fit.gain)
    fall_deg = float(-peak_deg * np.expm1(-smallest(Way.SMALLER)))
    sooner_min = SHIFT_MIN * smallest(Way.SOONER)
    return fall_deg, sooner_min if sooner_min < 180 else None


def _stages(count: int, rule: Rule, from_day: int) -> Iterator[tuple[int, range]]:
    """For each fit of the curve: how many days it is fitted to, and the days that it tests."""
    usual_days = rule.baseline_min_days
    start = usual_days + SHORTEST_WINDOW - 1
    while start < count:
        grown = min(int(usual_days * _REFIT_GROWTH), rule.baseline_max_days)
        stop = count if grown == usual_days else min(grown + _REFIT_LAG, count)
        if stop > from_day:
            yield usual_days, range(max(start, from_day), stop)
        usual_days = grown
        start = stop


def _comparison(first: int, last: int, rule: Rule) -> Comparison:
    """Those days, against the days before them."""
    return Comparison(slice(0, min(first, rule.baseline_max_days)), slice(first, last + 1))


def _threshold(scores: Scores, way: Way, rule: Rule) -> float:
    """What z must pass in a window of 12 or 14 days."""
    return rule.threshold * _BY_WAY[way] * (1 + _FEW_BOUTS / scores.fit.bouts)


def _significant(
    scores: Scores, tested: range, ways: Sequence[Way], rule: Rule
) -> list[tuple[int, int, Way]]:
    """The last day, length and way of each window that passes: by day, and then by best fit."""
    lasts = np.array(tested)
    found = []
    for length, window_factor in _BY_WINDOW.items():
        windows = _Windows(lasts + 1 - length, lasts, rule)
        factors = window_factor * _diary_factors(scores, windows)
        z = _z(scores, scores.winsorised, windows)
        # A smaller response looks somewhat like a shorter one, so a way must also fit about best.
        # That is judged before winsorising, which would make all large departures look alike.
        fit = _z(scores, scores.scores, windows)
        best_fit = fit[:, ways].max(axis=1)
        for way in ways:
            passes = z[:, way] > factors * _threshold(scores, way, rule)
            passes &= fit[:, way] >= _NEARLY_BEST * best_fit
            found += [(tested[row], -fit[row, way], length, way) for row in np.flatnonzero(passes)]
    return [(last, length, way) for last, _, length, way in sorted(found)]


def _diary_factors(scores: Scores, windows: _Windows) -> Floats:
    """(windows,): over 1 where the diary is kept otherwise than in the baseline."""
    usual, recent = windows.sums(scores.keeping)
    usual_days, recent_days = windows.sums(np.ones_like(scores.keeping))
    differs = np.abs(recent / recent_days - usual / usual_days) > _OTHER_KEEPING
    return np.where(differs.any(axis=1), _OTHER_KEEPING_FACTOR, 1)


def _likeliest_start(scores: Scores, way: Way, last: int, rule: Rule) -> int:
    """The first day of the window up to `last` that departs most in that way."""
    firsts = np.arange(max(last + 1 - _LONGEST_RUN, 1), last + 2 - SHORTEST_WINDOW)
    z = _z(scores, scores.winsorised, _Windows(firsts, np.full(len(firsts), last), rule))
    return int(firsts[z[:, way].argmax()])


def _z(scores: Scores, daily: Floats, windows: _Windows) -> Floats:
    """(windows, ways): the size in each window less that in its baseline, over their SD.

    `daily` are the days' scores, winsorised or not. With too short a baseline, z is 0.
    """
    usual_score, recent_score = windows.sums(daily)
    usual_information, recent_information = windows.sums(scores.information)
    change = recent_score / recent_information - usual_score / usual_information
    sd = np.sqrt(scores.variances * (1 / usual_information + 1 / recent_information))
    return np.where(windows.have_baseline()[:, None], change / sd, 0)


def _size_apart_from(scores: Scores, way: Way, other: Way, days: Comparison) -> tuple[float, float]:
    """The change in one way and its SD, in a regression on both ways."""
    both = [way, other]

    def estimate(own: slice) -> tuple[float, float]:
        covariance = np.linalg.inv(scores.products[own].sum(axis=0)[np.ix_(both, both)])
        size = covariance[0] @ scores.scores[own].sum(axis=0)[both]
        return float(size), float(scores.variances[way] * covariance[0, 0])

    usual, usual_variance = estimate(days.usual)
    recent, recent_variance = estimate(days.recent)
    return recent - usual, (usual_variance + recent_variance) ** 0.5
