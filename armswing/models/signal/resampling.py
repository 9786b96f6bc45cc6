"""Cubic resampling onto the absolute 100 Hz grid, whose points are called ticks."""

from itertools import pairwise

import numpy as np

from armswing.models.arrays import Floats, Ints, Spans, as_spans
from armswing.models.kernels.compiled import compiled, inlined
from armswing.models.kernels.lanes import Lanes, empty_rows, lanes, load, store
from armswing.models.signal.clock import MAX_GAP_US, MIN_RATE_HZ
from armswing.models.signal.samples import US_PER_S

RATE_HZ = 100
TICK_US = US_PER_S // RATE_HZ


def resample(
    time_us: Ints, acc: Floats, gyro: Floats, start: int, ticks: int
) -> tuple[Floats, Spans, Spans]:
    """Put two (n, 3) float32 arrays at rising times onto `ticks` ticks from tick `start`.

    Returns the (6, ticks) float32 signal, the spans in which it is defined (it is zero
    elsewhere), and the spans left out because their rate is too low.
    """
    grid = np.zeros((6, ticks), np.float32)
    recorded, slow = [], []
    time_us = time_us - start * TICK_US
    breaks = np.flatnonzero(time_us[1:] - time_us[:-1] > MAX_GAP_US) + 1
    for low, high in pairwise([0, *breaks.tolist(), len(time_us)]):
        if high - low < 2:
            continue
        first_us, last_us = int(time_us[low]), int(time_us[high - 1])
        begin, end = max(-(-first_us // TICK_US), 0), min(last_us // TICK_US + 1, ticks)
        if end <= begin:
            continue
        if (high - low - 1) * US_PER_S < MIN_RATE_HZ * (last_us - first_us):
            slow.append((begin, end))
        else:
            _spline(time_us[low:high], acc[low:high], gyro[low:high], begin, end, grid)
            recorded.append((begin, end))
    return grid, as_spans(recorded), as_spans(slow)


@compiled
def _spline(time_us: Ints, acc: Floats, gyro: Floats, begin: int, end: int, grid: Floats) -> None:
    """The values of scipy's natural CubicSpline, at ticks `begin` to `end`."""
    n = len(time_us)
    zero = lanes((0, 0, 0, 0, 0, 0))

    # The Thomas algorithm, for `bend`: a sixth of the second derivative at each sample.
    upper, bends = np.empty(n), empty_rows(n, np.float64)
    before, y = float(time_us[1] - time_us[0]), _sample(acc, gyro, 1)
    slope, bend, up = (y - _sample(acc, gyro, 0)) * (1 / before), zero, 0.0
    for i in range(1, n - 1):
        after, next_y = float(time_us[i + 1] - time_us[i]), _sample(acc, gyro, i + 1)
        per_us = 1 / after
        next_slope = (next_y - y) * per_us
        upper[i] = up = after / (2 * (before + after) - before * up)
        bend = (next_slope - slope - bend * before) * (up * per_us)
        store(bends, i, bend)
        before, y, slope = after, next_y, next_slope
    upper[0] = 0.0
    store(bends, 0, zero)

    # Backward, each interval's ticks as soon as the bends at both of its ends are known.
    tick, right_y, right_bend = end - 1, y, zero
    for i in range(n - 2, -1, -1):
        y, bend = _sample(acc, gyro, i), load(bends, i) - right_bend * upper[i]
        width = float(time_us[i + 1] - time_us[i])
        while tick >= begin and tick * TICK_US >= time_us[i]:
            b = (tick * TICK_US - time_us[i]) / width
            a = 1 - b
            curve = (bend * (1 + a) + right_bend * (1 + b)) * (a * b * width * width)
            value = y * a + right_y * b - curve
            for k in range(6):
                grid[k, np.uint64(tick)] = value[k]
            tick -= 1
        right_y, right_bend = y, bend


@inlined
def _sample(acc: Floats, gyro: Floats, index: int) -> Lanes:
    i = np.uint64(index)  # unsigned, which spares the check for a negative index
    return lanes((acc[i, 0], acc[i, 1], acc[i, 2], gyro[i, 0], gyro[i, 1], gyro[i, 2]))
