"""Gravity and motion, from two zero-phase Butterworth filters of order 4 at 0.2 Hz.

The result is that of scipy's `sosfiltfilt`, ends included. The two filters share their poles
and run side by side in one loop.
"""

import math

import numpy as np

from armswing.models.arrays import Floats, Spans, lengths
from armswing.models.compiled import compiled
from armswing.models.resampling import RATE_HZ

CUTOFF_HZ = 0.2
_PAD = 15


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
    gravity, motion = acc_g.copy(), np.zeros_like(acc_g)
    for start, end in recorded[lengths(recorded) > _PAD]:
        _filter_both_ways(acc_g, start, end, gravity, motion)
    return gravity, motion


@compiled
def _filter_both_ways(acc: Floats, start: int, end: int, gravity: Floats, motion: Floats) -> None:
    n = end - start
    low, high = np.empty((3, n + 2 * _PAD)), np.empty((3, n + 2 * _PAD))
    for k in range(3):
        x, padded = acc[k, start:end], low[k]
        for i in range(_PAD):
            padded[i] = 2.0 * x[0] - x[_PAD - i]
            padded[_PAD + n + i] = 2.0 * x[n - 1] - x[n - 2 - i]
        for i in range(n):
            padded[_PAD + i] = x[i]
        for i in range(n + 2 * _PAD):
            high[k, i] = padded[i]
    for k in range(3):
        _pass(low[k], high[k], False)
        _pass(low[k], high[k], True)
        slow, fast = gravity[k, start:end], motion[k, start:end]
        for i in range(n):
            slow[i], fast[i] = low[k, _PAD + i], high[k, _PAD + i]


@compiled
def _pass(low: Floats, high: Floats, backward: bool) -> None:
    """Filter both signals in place, each starting as if its first value had always held."""
    last = len(low) - 1
    level, base = (low[last], high[last]) if backward else (low[0], high[0])
    l1 = l2 = l3 = l4 = h1 = h2 = h3 = h4 = 0.0
    for step in range(last + 1):
        i = np.uint64(last - step if backward else step)
        x, u = (low[i] - level) * _LOW_GAIN, (high[i] - base) * _HIGH_GAIN
        y, v = x + l1, u + h1
        l1, l2 = (2 * x + l2) - _A1 * y, x - _A2 * y
        h1, h2 = (h2 - 2 * u) - _A1 * v, u - _A2 * v
        z, w = y + l3, v + h3
        l3, l4 = (2 * y + l4) - _B1 * z, y - _B2 * z
        h3, h4 = (h4 - 2 * v) - _B1 * w, v - _B2 * w
        low[i], high[i] = z + level, w
