"""Two things that the gyroscope sees besides the swing: tremor, and the body turning."""

from functools import cache
from typing import NamedTuple

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.signal.clean import Signal
from armswing.models.signal.resampling import RATE_HZ

# Each low-pass keeps everything up to its first frequency, and nothing from its second.
_SWING_HZ = (2.6, 3.0)  # above a fast swing's second harmonic, below tremor that wanders at 3.5
_TURNING_HZ = (0.25, 0.5)  # below the slowest swing
_CONTEXT = 2 * RATE_HZ
_LEAST_GRAVITY_G = 0.5


class Rotation(NamedTuple):
    """A bout's angular velocity about y and z, as two (2, n) parts in °/s."""

    slow_dps: Floats
    """Below 3 Hz, less the body's turning."""
    fast_dps: Floats
    """Above 3 Hz."""


def split_rotation(signal: Signal, start: int, end: int) -> Rotation:
    """Filter the bout from column `start` to `end`, with zero phase.

    The body's turning is slow rotation about the vertical. It reaches y and z whenever the forearm
    does not hang straight, and would join small swings into one large one. The filters read 2 s
    beyond each end, so a bout has no edge effects unless the data end too.
    """
    first = max(start - _CONTEXT, 0)
    gyro = signal.gyro_dps[:, first : end + _CONTEXT]
    gravity = signal.gravity_and_motion_g[0][:, first : end + _CONTEXT]
    length_g = np.sqrt((gravity * gravity).sum(axis=0))
    up = gravity / np.maximum(length_g, _LEAST_GRAVITY_G)

    size = _fast_length(end - start + 2 * _CONTEXT)
    rows = np.zeros((3, size), np.float32)  # zeros stand in for any missing context
    rows[0, : gyro.shape[1]] = (gyro * up).sum(axis=0)
    rows[1:, : gyro.shape[1]] = gyro[1:]
    spectrum = np.fft.rfft(rows, norm="ortho")
    spectrum *= _gains(size)

    bout = slice(start - first, end - first)
    filtered = np.fft.irfft(spectrum, norm="ortho")[:, bout]
    turning = filtered[0] * up[1:, bout]
    return Rotation(filtered[1:] - turning, gyro[1:, bout] - filtered[1:])


def _fast_length(least: int) -> int:
    """4, 5, 6 or 8 times a power of two: few lengths, all with small factors."""
    unit = 1 << (least.bit_length() - 3)
    return next(times * unit for times in (4, 5, 6, 8) if times * unit >= least)


@cache
def _gains(size: int) -> Floats:
    """(3, bins), for the vertical, y and z. Half a cosine leads from one down to zero."""
    frequencies = np.fft.rfftfreq(size, 1 / RATE_HZ)
    phases = [np.interp(frequencies, hz, (0, np.pi)) for hz in (_TURNING_HZ, _SWING_HZ, _SWING_HZ)]
    return (0.5 + 0.5 * np.cos(phases)).astype(np.float32)
