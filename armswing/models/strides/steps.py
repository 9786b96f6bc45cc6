"""Strides from the steps, which shake the wrist whether or not the arm swings.

Only the accelerometer is read, so that which strides count does not depend on their size.
"""

import math

import numpy as np

from armswing.models.arrays import Floats, Ints, Mask, Spans, no_spans, spans_of
from armswing.models.kernels.compiled import compiled, inlined
from armswing.models.kernels.sums import rms_of
from armswing.models.signal.bands import Band, in_bands
from armswing.models.signal.resampling import RATE_HZ

# Bands of the acceleration's length.
_HEAVE = Band((0.2, 0.3), (1.1, 1.4))
_JOLTS = Band((1.35, 1.6), (6.0, 8.0))  # above what the arm's own swing adds once a stride
_HEEL_STRIKES = Band((2.8, 3.4), (8.0, 10.0))
_CADENCE = Band((0.8, 1.2), (1.6, 3.1))  # it favours a slow step over that step's overtone

SHORTEST_STRIDE = round(0.65 * RATE_HZ)
LONGEST_STRIDE = round(1.9 * RATE_HZ)
_LEAST_HEEL_STRIKE_G = 0.025  # RMS. An arm that swings while the feet stand has less.
_MOST_HEAVE_G = 0.3  # RMS. A hand that is pulled up and down has more, and no swing has.
_MOST_FROM_HANGING_DEG = 45
_MOST_POSTURE_CHANGE_DEG = 8
_MOST_DURATION_RATIO = 1.3  # to the stride before it, or else to the one after
_FEWEST_STRIDES_IN_A_ROW = 3


def find_strides(acc_g: Floats, up: Floats, start: int, end: int) -> Spans:
    """The regular strides with a hanging forearm, from column `start` to `end`.

    Args:
        acc_g: (3, n) without a gap, in the left-wrist frame. It may reach beyond the bout.
        up: (3, n) the unit vertical.
    """
    length_g = np.sqrt(np.square(acc_g).sum(axis=0, keepdims=True))
    heave_g, jolts_g, heel_strikes_g = in_bands(length_g, (_HEAVE, _JOLTS, _HEEL_STRIKES))
    steps = _steps(jolts_g)

    # A stride is two steps, and either foot may begin it. So each step begins a candidate.
    firsts, lasts = steps[:-2], steps[2:]
    counts = (firsts >= start) & (lasts <= end) & _are_walked(steps, heave_g, heel_strikes_g, up)

    strides = [no_spans()]
    for first, last in spans_of(counts).tolist():
        every_other = slice(first, last, 2)
        if len(firsts[every_other]) >= _FEWEST_STRIDES_IN_A_ROW:
            strides.append(np.column_stack((firsts[every_other], lasts[every_other])))
    return np.concatenate(strides)


def _steps(jolts_g: Floats) -> Ints:
    """One column in each step. The largest upward jolt comes once a step, at any cadence."""
    upward_power = np.square(np.maximum(jolts_g, 0))
    (rhythm,) = in_bands(upward_power[None], (_CADENCE,))
    return np.flatnonzero((rhythm[:-1] < 0) & (rhythm[1:] >= 0))


@compiled
def _are_walked(steps: Ints, heave_g: Floats, heel_strikes_g: Floats, up: Floats) -> Mask:
    """For each step but the last two, whether the stride that begins with it keeps the rules."""
    walked = np.zeros(max(len(steps) - 2, 0), np.bool_)
    for k in range(len(walked)):
        first, last = steps[k], steps[k + 2]
        walked[k] = (
            _is_regular(steps, k)
            and _hangs_steadily(up, first, last)
            and rms_of(heel_strikes_g[first:last]) >= _LEAST_HEEL_STRIKE_G
            and rms_of(heave_g[first:last]) <= _MOST_HEAVE_G
        )
    return walked


@inlined
def _is_regular(steps: Ints, k: int) -> bool:
    ticks = steps[k + 2] - steps[k]
    like_the_last = k >= 2 and _are_alike(ticks, steps[k] - steps[k - 2])
    like_the_next = k + 4 < len(steps) and _are_alike(ticks, steps[k + 4] - steps[k + 2])
    return SHORTEST_STRIDE <= ticks <= LONGEST_STRIDE and (like_the_last or like_the_next)


@inlined
def _are_alike(ticks: int, other_ticks: int) -> bool:
    return max(ticks, other_ticks) <= _MOST_DURATION_RATIO * min(ticks, other_ticks)


@inlined
def _hangs_steadily(up: Floats, first: int, last: int) -> bool:
    """A forearm that hangs straight has its x axis down."""
    cosine_of_change = 0.0
    for axis in range(3):
        cosine_of_change += up[axis, first] * up[axis, last]
    hangs = -up[0, first] >= math.cos(math.radians(_MOST_FROM_HANGING_DEG))
    return bool(hangs and cosine_of_change >= math.cos(math.radians(_MOST_POSTURE_CHANGE_DEG)))
