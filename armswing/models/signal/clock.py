"""Timestamps that say when a sample was delivered, not when it was taken."""

import numpy as np

from armswing.models.arrays import Ints, Mask
from armswing.models.signal.bursts import BURST_STEP_US, LONGEST_PAUSE_US, is_bursty, spread_bursts
from armswing.models.signal.knots import first_in_each_cell, through_knots

MAX_GAP_US = 200_000
"""A longer pause between samples is a gap, and nothing is interpolated across it."""
MIN_RATE_HZ = 40
"""The classifiers read the spectrum up to 25 Hz; a slower signal lacks too much of it."""

_FEWEST_STEPS = 8
_SHORT_SHARE = 0.7  # of the usual step


def is_steady(time_us: Ints) -> bool:
    """Whether times rise with no step so short that a row must be moved or left out."""
    step = time_us[1:] - time_us[:-1]
    if len(step) < _FEWEST_STEPS:
        return False
    first_usual = sorted(step[:9].tolist())[4]
    return bool(step.min() >= max(BURST_STEP_US, _SHORT_SHARE * first_usual))


def even_clock(time_us: Ints) -> Ints:
    """Spread bursty, coarse or jittery times evenly; a steady clock is returned as it is.

    The times must rise. Gaps stay gaps, and the clock still passes through the given times
    every few seconds, so a rate that drifts is followed.
    """
    if is_steady(time_us):
        return time_us
    step = np.diff(time_us)
    usual = step[step <= LONGEST_PAUSE_US]
    if len(usual) < _FEWEST_STEPS:
        return time_us
    if is_bursty(usual):
        return spread_bursts(time_us, max_gap_us=MAX_GAP_US)
    if _is_jittery(usual):
        runs = np.split(time_us, np.flatnonzero(step > MAX_GAP_US) + 1)
        return np.concatenate([_without_jitter(run) for run in runs])
    return time_us


def well_spaced(time_us: Ints) -> Mask | None:
    """Which rows to keep so that none crowds an earlier one, or None for all of them.

    A spline through two samples that almost share a time would swing far beyond both.
    """
    step = np.diff(time_us)
    if not len(step) or step.min() >= BURST_STEP_US:
        return None
    least = max(1.0, 0.25 * min(float(np.median(step)), 4 * BURST_STEP_US))
    keep = np.ones(len(time_us), bool)
    keep[1:] = time_us[1:] - np.maximum.accumulate(time_us)[:-1] >= least
    return keep


def _is_jittery(step: Ints) -> bool:
    """Many steps are short for their neighbourhood. Lost samples and a new rate make none."""
    size = min(len(step), 25)
    groups = step[: len(step) // size * size].reshape(-1, size)
    return bool((groups < _SHORT_SHARE * np.median(groups, axis=1, keepdims=True)).mean() > 0.05)


def _without_jitter(time_us: Ints) -> Ints:
    rows = np.arange(len(time_us))
    knots = np.append(first_in_each_cell(time_us, rows[:-1]), rows[-1])
    return through_knots(time_us, knots, period_us=0)
