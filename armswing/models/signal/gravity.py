"""Gravity and motion, from two zero-phase Butterworth filters of order 4 at 0.2 Hz.

The result is that of scipy's `sosfiltfilt`, ends included. The two filters share their poles, so
they run as one: lanes 0 to 2 are the low-pass of each axis, and lanes 3 to 5 the high-pass.
"""

import math

import numpy as np

from armswing.models.arrays import Floats, Spans, lengths
from armswing.models.kernels.compiled import compiled, inlined
from armswing.models.kernels.lanes import Lanes, empty_rows, lanes, load, singles, store
from armswing.models.signal.resampling import RATE_HZ

CUTOFF_HZ = 0.2
_PAD = 15
_LEAST_GRAVITY_G = 0.5


def _poles(damping: float) -> tuple[float, float]:
    """One section's denominator, by the bilinear transform."""
    k = math.tan(math.pi * CUTOFF_HZ / RATE_HZ)
    norm = 1 + damping * k + k * k
    return 2 * (k * k - 1) / norm, (1 - damping * k + k * k) / norm


_A1, _A2 = _poles(2 * math.sin(math.pi / 8))
_B1, _B2 = _poles(2 * math.sin(3 * math.pi / 8))
_REST = (1 + _A1 + _A2) * (1 + _B1 + _B2)
_LOW_GAIN = _REST / 16
_HIGH_GAIN = (1 - _A1 + _A2) * (1 - _B1 + _B2) / 16


def separate_gravity(acc_g: Floats, recorded: Spans) -> tuple[Floats, Floats]:
    """Split (3, n) acceleration into gravity and motion, each recorded span on its own."""
    gravity = acc_g.copy()
    motion = np.zeros(acc_g.shape, np.float32)
    for start, end in recorded[lengths(recorded) > _PAD]:
        _filter_both_ways(acc_g, start, end, gravity, motion)
    return gravity, motion


@inlined
def up_at(gravity: Floats, column: int | np.uint64) -> tuple[float, float, float]:
    """The unit vertical. It fades away where the accelerometer shows no gravity."""
    x, y, z = gravity[0, column], gravity[1, column], gravity[2, column]
    scale = 1 / max(math.sqrt(x * x + y * y + z * z), _LEAST_GRAVITY_G)
    return x * scale, y * scale, z * scale


@compiled
def up_between(gravity: Floats, start: int, end: int) -> Floats:
    """(3, end - start): `up_at` each of those columns."""
    up = np.empty((3, end - start), np.float32)
    for i in range(end - start):
        up[0, i], up[1, i], up[2, i] = up_at(gravity, np.uint64(start + i))
    return up


@compiled
def _filter_both_ways(acc: Floats, start: int, end: int, gravity: Floats, motion: Floats) -> None:
    """Each pass starts as if its first value had always held: it filters the change from that."""
    n = end - start
    zero = lanes((0, 0, 0, 0, 0, 0))
    low = lanes((1, 1, 1, 0, 0, 0))
    forward = empty_rows(n + 2 * _PAD, np.float64)
    state = (zero, zero, zero, zero)
    level = _padded(acc, start, end, start - _PAD)
    for i in range(n + 2 * _PAD):
        change, state = _step(_padded(acc, start, end, start - _PAD + i) - level, state)
        store(forward, i, change + level * low)

    state = (zero, zero, zero, zero)
    level = load(forward, n + 2 * _PAD - 1)
    for i in range(n + _PAD - 1, -1, -1):
        change, state = _step(load(forward, _PAD + i) - level, state)
        if i < n:
            value = singles(change + level * low)
            column = np.uint64(start + i)
            for k in range(3):
                gravity[k, column] = value[k]
                motion[k, column] = value[k + 3]


@inlined
def _step(x: Lanes, state: tuple[Lanes, ...]) -> tuple[Lanes, tuple[Lanes, Lanes, Lanes, Lanes]]:
    """Two second-order sections in transposed direct form II."""
    middle = lanes((2, 2, 2, -2, -2, -2))  # the numerators are 1, ±2, 1
    x = x * lanes((_LOW_GAIN, _LOW_GAIN, _LOW_GAIN, _HIGH_GAIN, _HIGH_GAIN, _HIGH_GAIN))
    y = x + state[0]
    z = y + state[2]
    first = x * middle + state[1] - y * _A1
    second = y * middle + state[3] - z * _B1
    return z, (first, x - y * _A2, second, y - z * _B2)


@inlined
def _padded(acc: Floats, start: int, end: int, index: int) -> Lanes:
    """Beyond either end, the signal mirrored through its end point."""
    edge = min(max(index, start), end - 1)
    value = _twice(acc, edge)
    return value if edge == index else value * 2.0 - _twice(acc, 2 * edge - index)


@inlined
def _twice(acc: Floats, index: int) -> Lanes:
    i = np.uint64(index)
    return lanes((acc[0, i], acc[1, i], acc[2, i], acc[0, i], acc[1, i], acc[2, i]))
