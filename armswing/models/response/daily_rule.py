"""The rule of the daily backtest, for tables with one value a day. It raises no alert in a study.

Each day, the means of the last 8 to 13 values, and of the last 30, are compared with all values
before them by a two-sample t statistic, which allows for neighbouring days being alike. A change
stays open until the values return, so it is reported once. Nothing looks ahead: later days never
move the day on which a change fired.
"""

from dataclasses import dataclass, replace

import numpy as np

from armswing.models.arrays import Floats, Ints
from armswing.models.response.rule import Direction, Rule

_WINDOWS = np.array([8, 9, 10, 11, 12, 13, 30])
_DISCOUNTS = np.where(_WINDOWS < 30, 1, 0.88)  # the long window is for drift, and fires seldom
_OUTLIER_MADS = 8
_RETURN_DAYS = 14
_RETURN_SHARE = 0.2
_FURTHER = 1.2  # the team already knows, so a second alert the same way needs more evidence


@dataclass(frozen=True)
class Change:
    """`since`, `fired` and `ended` index the values."""

    direction: Direction
    since: int
    fired: int
    baseline_deg: float
    baseline_days: int
    recent_deg: float
    """The mean from `since` to `fired`."""
    ended: int | None = None
    """When the values were back, or a further change took its place."""


def fewest_days(rule: Rule) -> int:
    """With fewer values, nothing can fire."""
    return rule.baseline_min_days + int(_WINDOWS[0])


def find_changes(dates: Ints, values_deg: Floats, rule: Rule) -> list[Change]:
    """Every change, in the order in which they fired.

    Args:
        dates: (days,) rising ordinals of the dates that have a value.
        values_deg: (days,).
    """
    found = []
    everything = np.arange(len(values_deg))
    days = everything
    change = _first_change(dates, values_deg, days, rule)
    stricter = replace(rule, threshold=_FURTHER * rule.threshold)
    while change:
        back = _return_day(values_deg, change)
        after = everything[change.fired + 1 :]
        # While a change is open, its new level is the baseline for one more step the same way.
        further = _first_change(dates, values_deg, after, stricter, only=change.direction)
        if further and (back is None or further.fired < back):
            found.append(replace(change, ended=further.fired))
            days = after
            change = further
            continue
        found.append(replace(change, ended=back))
        if back is None:
            break
        days = days[(days < change.since) | (days > back - _RETURN_DAYS)]
        change = _first_change(dates, values_deg, days, rule, after=back)
    return found


def _first_change(
    dates: Ints,
    values: Floats,
    days: Ints,
    rule: Rule,
    *,
    after: int = -1,
    only: Direction | None = None,
) -> Change | None:
    """The first among those days that fires later than `after`."""
    if len(days) < fewest_days(rule):
        return None
    tamed = _winsorised(values[days], rule)
    likeness = rule.correlation ** np.diff(dates[days]).astype(np.float64)
    shift, t = _compare(tamed, likeness, np.arange(1, len(days) + 1)[:, None], _WINDOWS, rule)
    t = np.where((np.abs(shift) >= rule.min_change_deg) & (days > after)[:, None], t, 0)
    signed = {None: np.abs(t), "increase": t, "decrease": -t}[only]
    hits = np.argwhere(signed * _DISCOUNTS > rule.threshold)
    if not len(hits):
        return None
    last = int(hits[0, 0])
    sign = np.sign(t[tuple(hits[0])])
    lengths = np.arange(1, min(last, 90) + 1)
    fit = sign * _compare(tamed, likeness, np.array(last + 1), lengths, rule)[1]
    first = last + 1 - int(lengths[fit.argmax()])
    baseline = tamed[: min(first, rule.baseline_max_days)]
    return Change(
        "increase" if sign > 0 else "decrease",
        int(days[first]),
        int(days[last]),
        float(baseline.mean()),
        len(baseline),
        float(values[days[first : last + 1]].mean()),
    )


def _compare(
    values: Floats, likeness: Floats, ends: Ints, lengths: Ints, rule: Rule
) -> tuple[Floats, Floats]:
    """The shift and t of the windows of those lengths and ends. t is 0 without a baseline.

    `likeness` is the correlation of each value with the next.
    """
    centred = values - values[0]
    sums = _running(centred)
    squares = _running(centred**2)
    starts = np.maximum(ends - lengths, 0)
    before = np.clip(starts, 2, rule.baseline_max_days)
    usual = sums[before] / before
    recent = (sums[ends] - sums[starts]) / lengths
    scatter = squares[before] - before * usual**2
    scatter = scatter + squares[ends] - squares[starts] - lengths * recent**2
    variance = np.maximum(scatter / (before + lengths - 2), (rule.min_change_deg / 4) ** 2)
    alike = _running(likeness)
    spread = _variance_of_mean(alike[before - 1], before)
    spread = spread + _variance_of_mean(alike[ends - 1] - alike[starts], lengths)
    t = (recent - usual) / np.sqrt(variance * spread)
    return recent - usual, np.where(starts >= rule.baseline_min_days, t, 0)


def _running(values: Floats) -> Floats:
    """The sums of the first 0, 1, 2… values."""
    return np.concatenate(([0], np.cumsum(values)))


def _variance_of_mean(total_likeness: Floats, count: Ints) -> Floats:
    """Of so many values with a variance of 1, whose neighbours are correlated."""
    correlation = total_likeness / count
    return (1 + correlation) / (1 - correlation) / count


def _winsorised(values: Floats, rule: Rule) -> Floats:
    """Pull wild values in, to limits that are learnt anew whenever the history has doubled."""
    tamed = values.astype(np.float64)
    start = 0
    known = rule.baseline_min_days
    while start < len(values):
        history = values[: min(known, rule.baseline_max_days)]
        middle = np.median(history)
        reach = max(_OUTLIER_MADS * np.median(np.abs(history - middle)), 4 * rule.min_change_deg)
        tamed[start : 2 * known] = np.clip(tamed[start : 2 * known], middle - reach, middle + reach)
        start = known = 2 * known
    return tamed


def _return_day(values: Floats, change: Change) -> int | None:
    """The first day by which most of the change has been gone for a while."""
    later = values[change.fired + 1 :]
    if len(later) < _RETURN_DAYS:
        return None
    left = np.convolve(later, np.ones(_RETURN_DAYS) / _RETURN_DAYS, "valid") - change.baseline_deg
    size = abs(change.recent_deg - change.baseline_deg)
    back = np.flatnonzero(
        (left if change.direction == "increase" else -left) < _RETURN_SHARE * size
    )
    return change.fired + _RETURN_DAYS + int(back[0]) if len(back) else None
