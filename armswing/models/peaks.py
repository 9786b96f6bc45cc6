"""The turning points of an angle."""

import numpy as np

from armswing.models.arrays import Floats, Ints
from armswing.models.compiled import compiled


def turning_points(angle: Floats, *, distance: int, prominence: float) -> Ints:
    """Maxima and minima in turn. Of like peaks in a row, the most extreme stays.

    Each kind is chosen as by scipy's `find_peaks`, whose import alone costs as much as a day of
    data: `distance` samples apart, the higher first, and then by prominence.
    """
    maxima = find_peaks(angle, distance, prominence)
    minima = find_peaks(-angle, distance, prominence)
    points = np.concatenate((maxima, minima))
    order = np.argsort(points)
    return _alternate(angle, points[order], np.where(order < len(maxima), 1, -1))


def find_peaks(x: Floats, distance: int, prominence: float) -> Ints:
    moves = np.flatnonzero(x[1:] != x[:-1])
    rising = x[moves + 1] > x[moves]
    tops = np.flatnonzero(rising[:-1] & ~rising[1:])
    peaks = (moves[tops] + 1 + moves[tops + 1]) // 2  # the middle of a flat top
    return _select(x, peaks, np.argsort(x[peaks], kind="stable"), distance, prominence)


@compiled
def _select(x: Floats, peaks: Ints, by_height: Ints, distance: int, prominence: float) -> Ints:
    keep = np.ones(len(peaks), np.bool_)
    for k in by_height[::-1]:
        if not keep[k]:
            continue
        for way in (-1, 1):
            other = k + way
            while 0 <= other < len(peaks) and abs(peaks[other] - peaks[k]) < distance:
                keep[other] = False
                other += way
        for way in (-1, 1):
            i, top = peaks[k], x[peaks[k]]
            while 0 <= i < len(x) and 0 <= top - x[i] < prominence:
                i += way
            if not (0 <= i < len(x) and x[i] < top):
                keep[k] = False
    return peaks[keep]


@compiled
def _alternate(angle: Floats, points: Ints, signs: Ints) -> Ints:
    kept, count = np.empty_like(points), 0
    for k in range(len(points)):
        if k == 0 or signs[k] != signs[k - 1]:
            kept[count] = points[k]
            count += 1
        elif signs[k] * (angle[points[k]] - angle[kept[count - 1]]) > 0:
            kept[count - 1] = points[k]
    return kept[:count]
