"""Timestamps that say when a sample was delivered, not when it was taken."""

import numpy as np

from armswing.models.arrays import Ints, Mask
from armswing.models.samples import US_PER_S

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
    period = float(usual.mean())
    if (usual < min(_BURST_STEP_US, 0.4 * period)).mean() > 1 / 3:
        gap = max(MAX_GAP_US, 1.6 * float(np.median(usual[usual > period])))
    elif (usual < 0.7 * (median := np.median(usual))).mean() > 0.05 and median <= MAX_GAP_US:
        gap = MAX_GAP_US
    else:
        return time_us
    period = float(step[step <= gap].mean())
    runs = np.split(time_us, np.flatnonzero(step > gap) + 1)
    return np.concatenate([_even_run(run, period) for run in runs])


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


def _even_run(time_us: Ints, period_us: float) -> Ints:
    # Knots lie on the absolute clock, so that overlapping stretches choose the same ones.
    heads = np.flatnonzero(np.diff(time_us) >= period_us) + 1
    knots = heads[np.unique(time_us[heads] // _KNOT_US, return_index=True)[1]]
    if not len(knots):
        knots = np.zeros(1, np.int64)
    elif len(knots) > 1:
        period_us = (time_us[knots[-1]] - time_us[knots[0]]) / (knots[-1] - knots[0])
    steady = np.arange(len(time_us)) * period_us
    offset = np.interp(np.arange(len(time_us)), knots, time_us[knots] - time_us[0] - steady[knots])
    even: Ints = time_us[0] + np.rint(steady + offset).astype(np.int64)
    return even
