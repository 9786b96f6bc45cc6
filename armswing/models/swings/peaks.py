"""The turning points of an angle, and the swings between them."""

import math

import numpy as np

from armswing.models.arrays import Floats, Ints
from armswing.models.kernels.compiled import compiled
from armswing.models.signal.resampling import RATE_HZ

PROMINENCE_DEG = 2.0
PEAK_DISTANCE = math.ceil(RATE_HZ / 1.75)
"""The fewest ticks between two maxima, or two minima, in Post 2025."""
START, END, RANGE, PEAK_VELOCITY = range(4)
"""The columns of `swing_rows`."""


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


@compiled
def swing_rows(turns: Ints, heights_deg: Floats, velocity_dps: Floats) -> Floats:
    """A row for each swing, from one turn to the next.

    Args:
        turns: Rising indices into `velocity_dps`.
        heights_deg: The angle at each turn.
        velocity_dps: The bout's angular velocity.

    Returns:
        (swings, 4): START and END in ticks, RANGE in degrees and PEAK_VELOCITY in °/s.
    """
    rows = np.zeros((max(len(turns) - 1, 0), 4))
    for k, row in enumerate(rows):
        row[START] = turns[k]
        row[END] = turns[k + 1]
        row[RANGE] = abs(heights_deg[k + 1] - heights_deg[k])
        for value in velocity_dps[turns[k] : turns[k + 1]]:
            row[PEAK_VELOCITY] = max(row[PEAK_VELOCITY], abs(value))
    return rows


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
