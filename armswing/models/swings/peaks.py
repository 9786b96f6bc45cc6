"""The turning points of an angle."""

import math

import numpy as np

from armswing.models.arrays import Floats, Ints
from armswing.models.kernels.compiled import compiled
from armswing.models.signal.resampling import RATE_HZ

PROMINENCE_DEG = 2.0
PEAK_DISTANCE = math.ceil(RATE_HZ / 1.75)
"""The fewest ticks between two maxima, or two minima, in Post 2025."""


@compiled
def turning_points(angle: Floats, distance: int, prominence: float) -> Ints:
    """Maxima and minima in turn. Of like peaks in a row, the most extreme stays.

    Args:
        angle: (n,) in degrees.
        distance: The fewest ticks between like peaks.
        prominence: The least prominence of a peak, in degrees.

    Returns:
        Rising indices into `angle`.
    """
    kind = np.zeros(len(angle), np.int8)
    for way in (1, -1):
        for peak in find_peaks(angle * way, distance, prominence):
            kind[peak] = way
    turns = np.empty(len(angle), np.int64)
    count = 0
    for i, sign in enumerate(kind):
        if sign == 0:
            continue
        if count == 0 or sign != kind[turns[count - 1]]:
            turns[count] = i
            count += 1
        elif sign * (angle[i] - angle[turns[count - 1]]) > 0:
            turns[count - 1] = i
    return turns[:count]


def peak_speeds(velocity_dps: Floats, turns: Ints) -> Floats:
    """The largest absolute velocity from each of two or more turns up to the next."""
    speeds: Floats = np.maximum.reduceat(np.abs(velocity_dps), turns)
    return speeds[:-1]


@compiled
def find_peaks(x: Floats, distance: int, prominence: float) -> Ints:
    """As scipy's `find_peaks`, whose import alone costs as much as a day of data.

    The higher peak first removes those nearer than `distance`, and then must be prominent.
    """
    peaks = _local_maxima(x)
    keep = np.ones(len(peaks), np.bool_)
    for k in np.argsort(x[peaks], kind="mergesort")[::-1]:
        if not keep[k]:
            continue
        for way in (-1, 1):
            other = k + way
            while 0 <= other < len(peaks) and abs(peaks[other] - peaks[k]) < distance:
                keep[other] = False
                other += way
            i = peaks[k]
            top = x[i]
            while 0 <= i < len(x) and 0 <= top - x[i] < prominence:
                i += way
            if not (0 <= i < len(x) and x[i] < top):
                keep[k] = False
    return peaks[keep]


@compiled
def _local_maxima(x: Floats) -> Ints:
    peaks = np.empty(len(x) // 2, np.int64)
    count = 0
    risen = 0
    for i in range(1, len(x)):
        if x[i] > x[i - 1]:
            risen = i
        elif x[i] < x[i - 1] and risen:
            peaks[count] = (risen + i - 1) // 2  # the middle of a flat top
            count += 1
            risen = 0
    return peaks[:count]
