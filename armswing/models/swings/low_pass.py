"""The filter that separates arm swing from tremor."""

from functools import lru_cache

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.signal.resampling import RATE_HZ

PASS_HZ = 2.7
"""Everything up to here stays: a swing at 1.35 Hz keeps its second harmonic."""
STOP_HZ = 3.3
"""Everything from here goes: tremor at 3.5 Hz wanders a little below its own frequency."""
_CONTEXT = 2 * RATE_HZ
_FFT_STEP = 256  # few lengths, so that their plans and gains are reused


def without_tremor(velocity_dps: Floats, start: int, end: int) -> Floats:
    """Columns `start` to `end` of (axes, n) angular velocity, after a zero-phase low-pass.

    The filter reads 2 s beyond each end, so a bout has no edge effects unless the data end too.
    """
    first = max(start - _CONTEXT, 0)
    with_context = velocity_dps[:, first : end + _CONTEXT]
    # Zeros follow, or the transform would join the two ends.
    size = _FFT_STEP * -(-(with_context.shape[1] + _CONTEXT) // _FFT_STEP)
    spectrum = np.fft.rfft(with_context, size) * _gain(size)
    return np.fft.irfft(spectrum, size)[:, start - first : end - first]


@lru_cache(maxsize=128)
def _gain(size: int) -> Floats:
    """One up to PASS_HZ, zero from STOP_HZ, and half a cosine between."""
    frequencies = np.fft.rfftfreq(size, 1 / RATE_HZ)
    transition = np.clip((frequencies - PASS_HZ) / (STOP_HZ - PASS_HZ), 0, 1)
    return (0.5 + 0.5 * np.cos(np.pi * transition)).astype(np.float32)
