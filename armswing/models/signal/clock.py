"""Timestamps that say when a sample was delivered, not when it was taken."""

from collections.abc import Callable
from functools import partial

import numpy as np

from armswing.models.arrays import Ints, Mask, lengths, spans_of
from armswing.models.signal.samples import US_PER_S

MAX_GAP_US = 200_000
"""A longer pause between samples is a gap, and nothing is interpolated across it."""
MIN_RATE_HZ = 40
"""The classifiers read the spectrum up to 25 Hz; a slower signal lacks too much of it."""

_BURST_STEP_US = 4000
_LONGEST_BURST_US = 1_500_000
_KNOT_US = 4 * US_PER_S


def even_clock(time_us: Ints) -> Ints:
    """Spread bursty, coarse or jittery times evenly; a steady clock is returned as it is.

    The times must rise. Gaps stay gaps, and the clock still passes through the given times
    every few seconds, so a rate that drifts is followed.
    """
    step = np.diff(time_us)
    if len(step) < 8 or step.min() >= max(_BURST_STEP_US, 0.7 * np.sort(step[:9])[4]):
        return time_us
    usual = step[step <= _LONGEST_BURST_US]
    if len(usual) < 8:
        return time_us
    even_run: Callable[[Ints], Ints]
    mean = float(usual.mean())
    if _is_bursty(usual, mean):
        gap = max(MAX_GAP_US, 1.6 * float(np.median(usual[usual > mean])))
        even_run = partial(_without_bursts, period_us=float(step[step <= gap].mean()))
    elif _is_jittery(usual):
        gap, even_run = MAX_GAP_US, _without_jitter
    else:
        return time_us
    return np.concatenate(
        [even_run(run) for run in np.split(time_us, np.flatnonzero(step > gap) + 1)]
    )


def well_spaced(time_us: Ints) -> Mask | None:
    """Which rows to keep so that none crowds an earlier one, or None for all of them.

    A spline through two samples that almost share a time would swing far beyond both.
    """
    step = np.diff(time_us)
    if not len(step) or step.min() >= _BURST_STEP_US:
        return None
    least = max(1.0, 0.25 * min(float(np.median(step)), 4 * _BURST_STEP_US))
    keep = np.ones(len(time_us), bool)
    keep[1:] = time_us[1:] - np.maximum.accumulate(time_us)[:-1] >= least
    return keep


def _is_bursty(step: Ints, mean: float) -> bool:
    """Many steps are tiny, with pauses between them. A stretch at a high rate has no pauses."""
    tiny = spans_of(step < min(_BURST_STEP_US, 0.4 * mean))
    return bool(lengths(tiny)[lengths(tiny) * mean < 2 * _LONGEST_BURST_US].sum() > len(step) / 3)


def _is_jittery(step: Ints) -> bool:
    """Many steps are short for their neighbourhood. Lost samples and a new rate make none."""
    size = min(len(step), 25)
    groups = step[: len(step) // size * size].reshape(-1, size)
    return bool((groups < 0.7 * np.median(groups, axis=1, keepdims=True)).mean() > 0.05)


def _without_jitter(time_us: Ints) -> Ints:
    rows = np.arange(len(time_us))
    knots = np.append(_knots(time_us, rows[:-1]), rows[-1])
    return _through(time_us, knots, 0)


def _without_bursts(time_us: Ints, period_us: float) -> Ints:
    """Through the first rows of bursts, but for the first burst, which may be cut short."""
    knots = _knots(time_us, np.flatnonzero(np.diff(time_us) >= period_us) + 1)
    if len(knots) > 1:
        period_us = (time_us[knots[-1]] - time_us[knots[0]]) / (knots[-1] - knots[0])
    return _through(time_us, knots if len(knots) else np.zeros(1, np.int64), period_us)


def _knots(time_us: Ints, rows: Ints) -> Ints:
    """The first of `rows` in each 4 s of the absolute clock, so overlapping stretches agree."""
    return rows[np.unique(time_us[rows] // _KNOT_US, return_index=True)[1]]


def _through(time_us: Ints, knots: Ints, period_us: float) -> Ints:
    """Even between the knots, and `period_us` apart beyond them."""
    steady = np.arange(len(time_us)) * period_us
    offset = np.interp(np.arange(len(time_us)), knots, time_us[knots] - time_us[0] - steady[knots])
    even: Ints = time_us[0] + np.rint(steady + offset).astype(np.int64)
    return even
