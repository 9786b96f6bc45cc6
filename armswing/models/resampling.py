"""Cubic resampling onto the absolute 100 Hz grid, whose points are called ticks."""

import numpy as np

from armswing.models.arrays import Floats, Ints, Spans, join_spans, no_spans
from armswing.models.clock import MAX_GAP_US, MIN_RATE_HZ
from armswing.models.compiled import compiled
from armswing.models.samples import US_PER_S

RATE_HZ = 100
TICK_US = US_PER_S // RATE_HZ


def resample(time_us: Ints, values: Floats, start: int, ticks: int) -> tuple[Floats, Spans, Spans]:
    """Put (n, 3) values at rising times onto `ticks` ticks from tick `start`.

    Returns the (3, ticks) float32 signal, the spans in which it is defined (it is zero
    elsewhere), and the spans left out because their rate is too low.
    """
    grid = np.zeros((3, ticks), np.float32)
    if len(time_us) < 2:
        return grid, no_spans(), no_spans()
    time_us = time_us - start * TICK_US
    breaks = np.flatnonzero(np.diff(time_us) > MAX_GAP_US) + 1
    rows = np.column_stack((np.concatenate(([0], breaks)), np.concatenate((breaks, [len(values)]))))
    first_us, last_us = time_us[rows[:, 0]], time_us[rows[:, 1] - 1]
    spans = np.column_stack((-(-first_us // TICK_US), last_us // TICK_US + 1)).clip(0, ticks)
    some = (spans[:, 1] > spans[:, 0]) & (last_us > first_us)
    fast = (rows[:, 1] - rows[:, 0] - 1) * US_PER_S >= MIN_RATE_HZ * (last_us - first_us)
    for (low, high), (begin, end) in zip(rows[some & fast], spans[some & fast], strict=True):
        _spline(time_us[low:high], values[low:high], begin, end, grid)
    return grid, spans[some & fast], join_spans(spans[some & ~fast])


@compiled
def _spline(time_us: Ints, y: Floats, begin: int, end: int, grid: Floats) -> None:
    """A natural cubic spline through three channels, evaluated at ticks `begin` to `end`.

    scipy's CubicSpline gives the same values at about twenty times the cost.
    """
    n = len(time_us)
    if end - begin == n and (time_us == np.arange(begin, end) * TICK_US).all():
        for i in range(n):
            grid[0, begin + i], grid[1, begin + i], grid[2, begin + i] = y[i, 0], y[i, 1], y[i, 2]
        return

    # The Thomas algorithm, for a sixth of the second derivative at each sample.
    upper, bend = np.empty(n), np.empty((n, 3))
    upper[0], bend[0], bend[n - 1] = 0.0, 0.0, 0.0
    before = float(time_us[1] - time_us[0])
    sx, sy, sz = (
        (y[1, 0] - y[0, 0]) / before,
        (y[1, 1] - y[0, 1]) / before,
        (y[1, 2] - y[0, 2]) / before,
    )
    up = bx = by = bz = 0.0
    for i in range(1, n - 1):
        after = float(time_us[i + 1] - time_us[i])
        per_us = 1 / after
        tx = (y[i + 1, 0] - y[i, 0]) * per_us
        ty = (y[i + 1, 1] - y[i, 1]) * per_us
        tz = (y[i + 1, 2] - y[i, 2]) * per_us
        pivot = 1 / (2 * (before + after) - before * up)
        up = after * pivot
        bx = (tx - sx - before * bx) * pivot
        by = (ty - sy - before * by) * pivot
        bz = (tz - sz - before * bz) * pivot
        upper[i], bend[i, 0], bend[i, 1], bend[i, 2] = up, bx, by, bz
        before, sx, sy, sz = after, tx, ty, tz
    bx = by = bz = 0.0
    for i in range(n - 2, 0, -1):
        bx = bend[i, 0] - upper[i] * bx
        by = bend[i, 1] - upper[i] * by
        bz = bend[i, 2] - upper[i] * bz
        bend[i, 0], bend[i, 1], bend[i, 2] = bx, by, bz

    # Unsigned indices spare the compiler its checks for negative ones.
    left, right = np.uint64(0), np.uint64(1)
    for tick in range(begin, end):
        now = tick * TICK_US
        while time_us[right] < now:
            left, right = right, right + np.uint64(1)
        width = float(time_us[right] - time_us[left])
        b = (now - time_us[left]) / width
        a = 1 - b
        c, d = (a * a - 1) * a * width * width, (b * b - 1) * b * width * width
        for k in range(3):
            curve = c * bend[left, k] + d * bend[right, k]
            grid[k, np.uint64(tick)] = a * y[left, k] + b * y[right, k] + curve
