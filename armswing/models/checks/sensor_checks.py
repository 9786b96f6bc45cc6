"""Evidence that a sensor does not measure what a wrist does, gathered in windows of 4 s.

Only counts leave this module. They add up over blocks, and a day's flags follow from the sums.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Floats, Ints, Mask, windows_within
from armswing.models.checks.axes import axis_faults
from armswing.models.checks.gyroscope_scale import count_forceless, log_scales
from armswing.models.kernels.compiled import compiled, compiled_sum
from armswing.models.kernels.sums import mean_of
from armswing.models.signal.clean import Signal
from armswing.models.signal.resampling import RATE_HZ

SENSOR_CHECK = np.dtype(
    [
        ("moving_s", "<u2"),
        ("acc_dead_s", "<u2", 3),  # by axis of the frame
        ("gyro_dead_s", "<u2", 3),
        ("acc_copied_s", "<u2", 3),  # by AXIS_PAIRS
        ("gyro_copied_s", "<u2", 3),
        ("no_gravity_s", "<u2"),
        ("forceless_s", "<u2"),
        ("tilts", "<u2"),  # changes of posture that show the gyroscope's scale
        ("tilts_to_scale", "<u2"),  # those in which it is about right
        ("log_scale", "<f4"),  # summed over `tilts`
    ]
)
SensorChecks = NDArray[Any]

_WINDOW_S = 4
_WINDOW_TICKS = _WINDOW_S * RATE_HZ
_CHECK_RATE_HZ = 10  # enough for these checks, at a tenth of the cost
_WINDOW_SAMPLES = _WINDOW_S * _CHECK_RATE_HZ
_MOVING_DPS = 6.0  # the standard deviation of any axis
_MOVING_G = 0.06
_LEAST_GRAVITY_G = 0.7
_RIGHT_SCALE = np.log(1.4)


def check_sensors(signal: Signal, start: int, end: int, *, accelerometer: bool) -> SensorChecks:
    """One SENSOR_CHECK, of the whole windows between two columns of the signal.

    Args:
        accelerometer: whether to judge it too. A scripted walk is measured without it.
    """
    check = np.zeros((), SENSOR_CHECK)
    starts = np.arange(start, end - _WINDOW_TICKS + 1, _WINDOW_TICKS)
    acc, acc_cov = _thinned(signal.acc_g, starts)
    gyro, gyro_cov = _thinned(signal.gyro_dps, starts)
    recorded = windows_within(starts, _WINDOW_TICKS, signal.recorded)
    if accelerometer:
        check["no_gravity_s"] = _without_gravity_s(acc, recorded)

    moving = (gyro_cov > _MOVING_DPS**2) | (acc_cov > _MOVING_G**2)
    judged = moving.any(axis=(1, 2)) & recorded
    judged &= windows_within(starts, _WINDOW_TICKS, signal.with_gyro)
    if not judged.any():
        return check
    check["moving_s"] = np.count_nonzero(judged) * _WINDOW_S

    faults = axis_faults(acc_cov[judged], gyro_cov[judged])
    if faults is not None:
        check["gyro_dead_s"] = _lasting_s(faults.gyro_dead)
        check["gyro_copied_s"] = _lasting_s(faults.gyro_copied)
    if faults is not None and accelerometer:
        check["acc_dead_s"] = _lasting_s(faults.acc_dead)
        check["acc_copied_s"] = _lasting_s(faults.acc_copied)

    acc = acc[judged]
    gyro = gyro[judged]
    scales = log_scales(acc, gyro, _CHECK_RATE_HZ)
    check["forceless_s"] = count_forceless(acc, gyro) * _WINDOW_S
    check["tilts"] = len(scales)
    check["tilts_to_scale"] = np.count_nonzero(np.abs(scales) < _RIGHT_SCALE)
    check["log_scale"] = scales.sum()
    return check


@compiled
def _thinned(axes: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """(3, n) ticks as (windows, 3, samples), and their (windows, 3, 3) covariance."""
    windows = np.empty((len(starts), 3, _WINDOW_SAMPLES))
    covariance = np.empty((len(starts), 3, 3))
    means = np.empty(3)
    for w, start in enumerate(starts):
        for axis in range(3):
            ticks = axes[axis, start:]
            for i in range(_WINDOW_SAMPLES):
                windows[w, axis, i] = ticks[i * (RATE_HZ // _CHECK_RATE_HZ)]
            means[axis] = mean_of(windows[w, axis])
            for other in range(axis + 1):
                value = _covariance(windows[w, axis], means[axis], windows[w, other], means[other])
                covariance[w, axis, other] = covariance[w, other, axis] = value
    return windows, covariance


@compiled_sum
def _covariance(a: Floats, mean_a: float, b: Floats, mean_b: float) -> float:
    total = 0.0
    for i in range(_WINDOW_SAMPLES):
        total += (a[i] - mean_a) * (b[i] - mean_b)
    return total / _WINDOW_SAMPLES


@compiled
def _without_gravity_s(acc: Floats, recorded: Mask) -> int:
    """A second's mean holds gravity, but for the odd second in which the wrist turns over."""
    recorded_s = faint_s = 0
    for w, window in enumerate(acc):
        if not recorded[w]:
            continue
        for first in range(0, _WINDOW_SAMPLES, _CHECK_RATE_HZ):
            squared_g = 0.0
            for axis in range(3):
                squared_g += mean_of(window[axis, first : first + _CHECK_RATE_HZ]) ** 2
            recorded_s += 1
            faint_s += squared_g < _LEAST_GRAVITY_G**2
    return faint_s if faint_s > 0.7 * recorded_s else 0


def _lasting_s(found: Mask) -> NDArray[np.int64]:
    """The seconds of those windows whose neighbour shows the same. One alone may be chance."""
    twice = found[1:] & found[:-1]
    lasting = np.zeros_like(found)
    lasting[1:] = twice
    lasting[:-1] |= twice
    return np.asarray(lasting.sum(axis=0) * _WINDOW_S)
