"""The test that is made every day: do the latest days depart from the earlier ones?

The last 4 to 56 days with gait are compared with all days before them, in each of the four ways
of `response_scores`. The thresholds below were chosen on simulated people; see docs/alerts.md.
"""

from dataclasses import dataclass

import numpy as np

from armswing.models.arrays import Floats, Ints, Mask
from armswing.models.response.daily_rule import Rule
from armswing.models.response.evidence import Evidence
from armswing.models.response.scores import (
    LARGER,
    LATER,
    SHIFT_MIN,
    SMALLER,
    SOONER,
    Scores,
    score_days,
)

# Both are times `Rule.threshold`. Most of the false alerts that can be afforded are spent on two
# weeks of a weaker or shorter benefit, since that is what a study team must not miss.
_BY_WINDOW = {4: 1.5, 6: 1.3, 8: 1.12, 10: 1.03, 12: 1, 14: 1, 20: 1.12, 28: 1.12, 56: 1.12}
_BY_WAY = 1.04 * np.array([1, 1.2, 1, 1.2])
_WINDOWS = np.array(list(_BY_WINDOW))
_FACTORS = np.outer(list(_BY_WINDOW.values()), _BY_WAY)

SHORTEST_WINDOW = int(_WINDOWS[0])
_REFIT_GROWTH = 1.45  # the curve is fitted again whenever the history has grown by this factor
_REFIT_LAG = 8  # days, so that a change that is just beginning stays out of the curve
_CLEAR_SDS = 3  # a response that is not clear of zero has no time at which it wears off
_FOUR_IN_FIVE_SDS = 0.84
_LONGEST_RUN = 90
_NEARLY_BEST = 0.9


@dataclass(frozen=True)
class Departure:
    """`since` and `fired` index the days that were tested."""

    way: int
    since: int
    fired: int


def first_departure(days: Evidence, rule: Rule, *, from_day: int = 0) -> Departure | None:
    """The first that passes the test on day `from_day` or later. Later days never move it."""
    fitted = rule.baseline_min_days
    start = fitted + SHORTEST_WINDOW - 1
    while start < len(days):
        refitted = min(int(fitted * _REFIT_GROWTH), rule.baseline_max_days)
        stop = len(days) if refitted == fitted else min(refitted + _REFIT_LAG, len(days))
        if stop > from_day:
            scores = score_days(days[:stop], fitted)
            departure = _first_among(scores, np.arange(max(start, from_day), stop), rule)
            if departure:
                return departure
        fitted = refitted
        start = stop
    return None


def accompanying_departure(scores: Scores, first: Departure, rule: Rule) -> Departure | None:
    """A change of the other kind that began with `first`, and that `first` does not explain.

    It is sought for as long as the next baseline is being gathered.
    """
    others = (SOONER, LATER) if first.way in (SMALLER, LARGER) else (SMALLER, LARGER)
    usual = slice(min(first.since, rule.baseline_max_days))
    for last in range(first.fired, min(first.fired + rule.baseline_min_days, len(scores.scores))):
        for way in others:
            size, sd = _size_apart_from(scores, way, first.way, usual, slice(first.since, last + 1))
            if size > rule.threshold * _BY_WAY[way] * sd and size >= _least_size(scores, way, rule):
                return Departure(way, first.since, last)
    return None


def response_deg(scores: Scores, days: slice) -> float:
    """The response on those days, if the curve has its usual shape."""
    size = scores.size(LARGER, days)
    level = np.mean(scores.levels[days] - size * scores.exposure[days])
    return float(np.exp(level) * np.expm1(scores.fit.gain + size))


def smallest_changes(days: Evidence, rule: Rule) -> tuple[float, float | None]:
    """What 14 more days like these would find four times in five.

    Returns:
        The fall in response in degrees, and the earlier wearing off in minutes. The second is
        None where the response is not clear, or the change would exceed three hours.
    """
    usual = days[: rule.baseline_max_days]
    scores = score_days(usual, len(usual))
    total = scores.information.sum(axis=0)
    fortnight = total * 14 / (usual.dates[-1] - usual.dates[0] + 1)
    sds = np.sqrt(scores.variances * (1 / fortnight + 1 / total))
    least = np.array([_least_size(scores, way, rule) for way in range(4)])
    sizes = np.maximum(rule.threshold * _BY_WAY * sds, least) + _FOUR_IN_FIVE_SDS * sds
    peak_deg = np.exp(scores.levels.mean() + scores.fit.gain)
    sooner_min = float(SHIFT_MIN * sizes[SOONER])
    return float(-peak_deg * np.expm1(-sizes[SMALLER])), sooner_min if sooner_min < 180 else None


def _first_among(scores: Scores, lasts: Ints, rule: Rule) -> Departure | None:
    """Test the windows that end on each of those days."""
    ends = lasts[:, None] + 1
    passes = _z(scores, scores.winsorised, ends, _WINDOWS, rule) > rule.threshold * _FACTORS
    passes &= _large_enough(scores, ends, rule)
    # A smaller response looks somewhat like a shorter one. A way must also fit best, judged
    # before winsorising, which would make all large departures look alike.
    fits = _z(scores, scores.scores, ends, _WINDOWS, rule)
    passes &= fits >= _NEARLY_BEST * fits.max(axis=-1, keepdims=True)
    passed = np.flatnonzero(passes.any(axis=(1, 2)))
    if not len(passed):
        return None
    row = passed[0]
    way = int(np.where(passes[row], fits[row], 0).max(axis=0).argmax())
    lengths = np.arange(SHORTEST_WINDOW, min(lasts[row], _LONGEST_RUN) + 1)
    length = lengths[_z(scores, scores.winsorised, ends[row], lengths, rule)[:, way].argmax()]
    return Departure(way, int(lasts[row] + 1 - length), int(lasts[row]))


def _z(scores: Scores, daily: Floats, ends: Ints, lengths: Ints, rule: Rule) -> Floats:
    """(..., ways) for the windows of those ends and lengths; 0 without a baseline before them."""
    usual, recent = _sums(daily, ends, lengths, rule)
    usual_weight, recent_weight = _sums(scores.information, ends, lengths, rule)
    shift = recent / recent_weight - usual / usual_weight
    z = shift / np.sqrt(scores.variances * (1 / recent_weight + 1 / usual_weight))
    return np.where((ends - lengths >= rule.baseline_min_days)[..., None], z, 0)


def _large_enough(scores: Scores, ends: Ints, rule: Rule) -> Mask:
    """(ends, windows, ways): whether the change would matter, in degrees or minutes."""
    daily = (np.ones(len(scores.levels)), scores.levels, scores.exposure)
    sizes = []
    responses_deg = []
    for score, weight, total in zip(
        _sums(scores.scores, ends, _WINDOWS, rule),
        _sums(scores.information, ends, _WINDOWS, rule),
        _sums(np.column_stack(daily), ends, _WINDOWS, rule),
        strict=True,
    ):
        size = np.clip(score / weight, -5, 5)  # days with next to no gait can give any size
        count, level, exposure = np.moveaxis(total, -1, 0)
        trough_deg = np.exp((level - size[..., LARGER] * exposure) / count)
        sizes.append(size)
        responses_deg.append(trough_deg * np.expm1(scores.fit.gain + size[..., LARGER]))
    rise_deg = responses_deg[1] - responses_deg[0]
    least_deg = _least_deg(responses_deg[0], rule)
    enough: Mask = sizes[1] - sizes[0] >= _least_size(scores, SOONER, rule)
    enough[..., SMALLER] = -rise_deg >= least_deg
    enough[..., LARGER] = rise_deg >= least_deg
    return enough


def _sums(daily: Floats, ends: Ints, lengths: Ints, rule: Rule) -> tuple[Floats, Floats]:
    """Of (days, n) values: the sums over each window's baseline, and over the window."""
    running = np.zeros((len(daily) + 1, daily.shape[1]))
    np.cumsum(daily, axis=0, out=running[1:])
    starts = np.maximum(ends - lengths, 1)
    return running[np.minimum(starts, rule.baseline_max_days)], running[ends] - running[starts]


def _least_deg(usual_deg: Floats, rule: Rule) -> Floats:
    return np.maximum(rule.min_change_deg, rule.min_change_percent / 100 * np.abs(usual_deg))


def _least_size(scores: Scores, way: int, rule: Rule) -> float:
    """The smallest change that matters, as a size, if the trough stays."""
    fit = scores.fit
    if way in (SOONER, LATER):
        is_clear = abs(fit.gain) > _CLEAR_SDS * fit.gain_sd
        return rule.min_change_min / SHIFT_MIN if is_clear else np.inf
    trough_deg = np.exp(np.median(scores.levels[: rule.baseline_min_days]))
    peak_deg = trough_deg * np.exp(fit.gain)
    share = _least_deg(peak_deg - trough_deg, rule) / peak_deg
    return float(np.log1p(share) if way == LARGER else -np.log1p(-min(share, 0.99)))


def _size_apart_from(
    scores: Scores, way: int, other: int, usual: slice, recent: slice
) -> tuple[float, float]:
    """The size of one way and its SD, in a regression on both ways."""
    both = [way, other]
    sizes = []
    variance = 0.0
    for days in (usual, recent):
        inverse = np.linalg.inv(scores.products[days].sum(axis=0)[np.ix_(both, both)])
        sizes.append(inverse[0] @ scores.scores[days].sum(axis=0)[both])
        variance += scores.variances[way] * inverse[0, 0]
    return float(sizes[1] - sizes[0]), variance**0.5
