"""Cubic resampling onto the absolute 100 Hz grid, whose points are called ticks."""

import numpy as np

from armswing.models.arrays import Floats, Ints, Spans, as_spans
from armswing.models.kernels.compiled import compiled, inlined
from armswing.models.kernels.lanes import Lanes, empty_rows, lanes, load, singles, store
from armswing.models.signal.samples import US_PER_S
from armswing.models.signal.stretches import is_slow, stretches

RATE_HZ = 100
TICK_US = US_PER_S // RATE_HZ


def resample(
    time_us: Ints, acc: Floats, gyro: Floats, start: int, ticks: int
) -> tuple[Floats, Spans, Spans]:
    """Put two (n, 3) float32 arrays at rising times onto `ticks` ticks from tick `start`.

    Returns:
        The (6, ticks) float32 signal, the spans in which it is defined (it is zero elsewhere),
        and the spans left out because their rate is too low.
    """
    grid = np.zeros((6, ticks), np.float32)
    recorded = []
    slow = []
    time_us = time_us - start * TICK_US
    for low, high in stretches(time_us).tolist():
        if high - low < 2:
            continue
        begin = max(-(-int(time_us[low]) // TICK_US), 0)  # rounded up
        end = min(int(time_us[high - 1]) // TICK_US + 1, ticks)
        if end <= begin:
            continue
        if is_slow(time_us[low:high]):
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
    upper = np.empty(n)
    bends = empty_rows(n, np.float64)
    before = float(time_us[1] - time_us[0])
    y = _sample(acc, gyro, 1)
    slope = (y - _sample(acc, gyro, 0)) * (1 / before)
    bend = zero
    up = 0.0
    for i in range(1, n - 1):
        after = float(time_us[i + 1] - time_us[i])
        next_y = _sample(acc, gyro, i + 1)
        per_us = 1 / after
        next_slope = (next_y - y) * per_us
        diagonal = float(2 * (time_us[i + 1] - time_us[i - 1]))
        up = after / (diagonal - before * up)
        upper[i] = up
        bend = (next_slope - slope - bend * before) * (up * per_us)
        store(bends, i, bend)
        before, y, slope = after, next_y, next_slope
    upper[0] = 0.0
    store(bends, 0, zero)

    # Backward, each interval's ticks as soon as the bends at both of its ends are known.
    tick = end - 1
    right_y = y
    right_bend = zero
    for i in range(n - 2, -1, -1):
        y = _sample(acc, gyro, i)
        bend = load(bends, i) - right_bend * upper[i]
        width = float(time_us[i + 1] - time_us[i])
        while tick >= begin and tick * TICK_US >= time_us[i]:
            b = (tick * TICK_US - time_us[i]) / width
            a = 1 - b
            curve = (bend * (1 + a) + right_bend * (1 + b)) * (a * b * width * width)
            value = singles(y * a + right_y * b - curve)
            for k in range(6):
                grid[k, np.uint64(tick)] = value[k]
            tick -= 1
        right_y, right_bend = y, bend


@inlined
def _sample(acc: Floats, gyro: Floats, index: int) -> Lanes:
    i = np.uint64(index)  # unsigned, which spares the check for a negative index
    return lanes((acc[i, 0], acc[i, 1], acc[i, 2], gyro[i, 0], gyro[i, 1], gyro[i, 2]))
