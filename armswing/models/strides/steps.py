"""Strides from the steps, which shake the wrist whether or not the arm swings.

Only the accelerometer is read, so that which strides count does not depend on their size.
"""

import math

import numpy as np

from armswing.models.arrays import Floats, Ints, Mask, Spans, no_spans, spans_of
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
    counts = (firsts >= start) & (lasts <= end)
    counts &= _is_regular(lasts - firsts)
    counts &= _rms(heel_strikes_g, firsts, lasts) >= _LEAST_HEEL_STRIKE_G
    counts &= _rms(heave_g, firsts, lasts) <= _MOST_HEAVE_G
    counts &= _hangs_steadily(up[:, firsts], up[:, lasts])

    strides = [no_spans()]
    for first, last in spans_of(counts).tolist():
        every_other = slice(first, last, 2)
        in_a_row = np.column_stack((firsts[every_other], lasts[every_other]))
        if len(in_a_row) >= _FEWEST_STRIDES_IN_A_ROW:
            strides.append(in_a_row)
    return np.concatenate(strides)


def _steps(jolts_g: Floats) -> Ints:
    """One column in each step. The largest upward jolt comes once a step, at any cadence."""
    upward_power = np.square(np.maximum(jolts_g, 0))
    (rhythm,) = in_bands(upward_power[None], (_CADENCE,))
    return np.flatnonzero((rhythm[:-1] < 0) & (rhythm[1:] >= 0))


def _is_regular(ticks: Ints) -> Mask:
    """Of candidates that begin a step apart, so that the next stride is the next but one."""
    this, following = ticks[:-2], ticks[2:]
    alike = np.maximum(this, following) <= _MOST_DURATION_RATIO * np.minimum(this, following)
    like_a_neighbour = np.zeros(len(ticks), bool)
    like_a_neighbour[:-2] |= alike
    like_a_neighbour[2:] |= alike
    return like_a_neighbour & (ticks >= SHORTEST_STRIDE) & (ticks <= LONGEST_STRIDE)


def _hangs_steadily(up_at_start: Floats, up_at_end: Floats) -> Mask:
    """A forearm that hangs straight has its x axis down."""
    hangs = -up_at_start[0] >= math.cos(math.radians(_MOST_FROM_HANGING_DEG))
    cosine_of_change = (up_at_start * up_at_end).sum(axis=0)
    is_steady = cosine_of_change >= math.cos(math.radians(_MOST_POSTURE_CHANGE_DEG))
    return np.asarray(hangs & is_steady)


def _rms(values: Floats, firsts: Ints, lasts: Ints) -> Floats:
    total = np.cumsum(np.square(values), dtype=np.float64)
    rms: Floats = np.sqrt((total[lasts] - total[firsts]) / (lasts - firsts))
    return rms
