"""Two things that the gyroscope sees besides the swing: tremor, and the body turning."""

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.kernels.compiled import compiled
from armswing.models.signal.bands import Band, fast_length, gains
from armswing.models.signal.clean import Signal
from armswing.models.signal.gravity import up_at
from armswing.models.signal.resampling import RATE_HZ

# Above a fast swing's second harmonic, and below tremor that wanders at 3.5 Hz.
_SWING = Band.below(2.6, 3.0)
_TURNING = Band.below(0.25, 0.5)  # the slowest swing
_OF_EACH_ROW = (_TURNING, _SWING, _SWING, _SWING)
_CONTEXT = 2 * RATE_HZ


def split_rotation(signal: Signal, start: int, end: int) -> tuple[Floats, Floats]:
    """Filter the bout from column `start` to `end`, with zero phase.

    The body's turning is slow rotation about the vertical. It reaches y and z whenever the forearm
    does not hang straight, and would join small swings into one large one. The filters read 2 s
    beyond each end, so a bout has no edge effects unless the data end too.

    Returns:
        Two (2, end - start) parts of the angular velocity about y and z, in °/s: that below 3 Hz,
        less the body's turning, and that above.
    """
    gravity = signal.gravity_and_motion_g[0]
    size = fast_length(end - start + 2 * _CONTEXT)
    spectrum = np.fft.rfft(_with_context(signal.gyro_dps, gravity, start, end, size), norm="ortho")
    spectrum *= gains(_OF_EACH_ROW, size)
    return _parts(np.fft.irfft(spectrum, norm="ortho"), signal.gyro_dps, gravity, start, end)


@compiled
def _with_context(gyro: Floats, gravity: Floats, start: int, end: int, size: int) -> Floats:
    """(4, size): rotation about the vertical, y and z. Zeros stand in for missing context.

    The last row is idle: numpy transforms four rows together in less time than three in turn.
    """
    rows = np.zeros((4, size), np.float32)
    for at in range(max(start - _CONTEXT, 0), min(end + _CONTEXT, gyro.shape[1])):
        column = np.uint64(at)  # unsigned, which spares the check for a negative index
        i = np.uint64(at - start + _CONTEXT)
        up_x, up_y, up_z = up_at(gravity, column)
        rows[0, i] = up_x * gyro[0, column] + up_y * gyro[1, column] + up_z * gyro[2, column]
        rows[1, i] = gyro[1, column]
        rows[2, i] = gyro[2, column]
    return rows


@compiled
def _parts(
    filtered: Floats, gyro: Floats, gravity: Floats, start: int, end: int
) -> tuple[Floats, Floats]:
    slow = np.empty((2, end - start), np.float32)
    fast = np.empty((2, end - start), np.float32)
    for i in range(end - start):
        up = up_at(gravity, start + i)
        for axis in range(1, 3):
            below_3_hz = filtered[axis, _CONTEXT + i]
            slow[axis - 1, i] = below_3_hz - filtered[0, _CONTEXT + i] * up[axis]
            fast[axis - 1, i] = gyro[axis, start + i] - below_3_hz
    return slow, fast
