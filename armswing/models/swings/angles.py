"""From the gyroscope to the velocity and the angle of the swing."""

import math

import numpy as np

from armswing.models.arrays import Floats, Spans
from armswing.models.kernels.compiled import compiled, compiled_sum
from armswing.models.kernels.sums import mean_of
from armswing.models.signal.resampling import RATE_HZ

REACH = RATE_HZ // 2
"""Of the paper's moving average, to each side."""
_DRIFT_BOX = 2 * RATE_HZ


@compiled
def swing_velocity(gyro_dps: Floats, start: int, end: int, fit: Spans) -> Floats:
    """The paper's angular velocity: y and z on their first principal component, less its mean.

    Args:
        gyro_dps: (3, n) angular velocity in the left-wrist frame.
        start: The bout's first column.
        end: The column after its last.
        fit: The columns that the component is fitted on; the whole bout if none lie in it.

    Returns:
        (end - start,) in °/s.
    """
    y = gyro_dps[1, start:end]
    z = gyro_dps[2, start:end]
    return centred(projected(y, z, swing_direction(y, z, fit, start)))


@compiled
def swing_direction(y: Floats, z: Floats, fit: Spans, start: int) -> float:
    """The first principal component of a bout, in radians from y toward z.

    Args:
        y: The bout's angular velocity about y.
        z: The same about z.
        fit: The columns to fit on; the whole bout if none lie in it.
        start: The column at which the bout begins.
    """
    sums = np.zeros(6)
    for span in fit:
        low = max(span[0] - start, 0)
        high = max(span[1] - start, 0)
        _add_moments(y[low:high], z[low:high], sums)
    if sums[0] == 0:
        _add_moments(y, z, sums)
    n, sy, sz, syy, szz, syz = sums
    covariance = syz - sy * sz / n
    variance_difference = (syy - sy * sy / n) - (szz - sz * sz / n)
    return math.atan2(2 * covariance, variance_difference) / 2


@compiled
def projected(y: Floats, z: Floats, direction: float) -> Floats:
    """The component of `y` and `z` in that direction."""
    cos = math.cos(direction)
    sin = math.sin(direction)
    values = np.empty(len(y))
    for i in range(len(y)):
        values[i] = cos * y[i] + sin * z[i]
    return values


@compiled
def centred(values: Floats) -> Floats:
    """Subtract their mean from `values`, in place."""
    mean = mean_of(values)
    for i in range(len(values)):
        values[i] -= mean
    return values


@compiled
def paper_angle(velocity_dps: Floats) -> Floats:
    """The integral less its centred 1 s moving average, which is shorter at the ends."""
    angle = integral(velocity_dps, 0.0)
    total = np.zeros(len(angle) + 1)
    for i in range(len(angle)):
        total[i + 1] = total[i] + angle[i]
    for i in range(len(angle)):
        low = max(i - REACH, 0)
        high = min(i + REACH + 1, len(angle))
        angle[i] -= (total[high] - total[low]) / (high - low)
    return angle


@compiled
def gyro_bias(velocity_dps: Floats) -> float:
    """The gyroscope's offset during a bout, in °/s.

    Three 2 s moving averages in a row leave at most 1 % of any swing from 0.4 Hz up, and never
    reach past the bout. The median of what is left is the bias, unmoved by a lifted arm or a turn.
    """
    box = max(1, min(_DRIFT_BOX, len(velocity_dps) // 5))
    drift = _moving_mean(_moving_mean(_moving_mean(velocity_dps, box), box), box)[::10].copy()
    return middle_value(drift)


@compiled
def middle_value(values: Floats) -> float:
    """The upper median. `np.median` takes numba seconds to compile."""
    return float(values[np.argsort(values, kind="mergesort")[len(values) // 2]])


@compiled
def integral(velocity: Floats, bias: float) -> Floats:
    """The angle in degrees, from zero, of a velocity less its bias, both in °/s."""
    angle = np.zeros(len(velocity))
    total = 0.0
    for i in range(1, len(velocity)):
        total += ((velocity[i - 1] + velocity[i]) / 2 - bias) * (1 / RATE_HZ)
        angle[i] = total
    return angle


@compiled
def _moving_mean(x: Floats, width: int) -> Floats:
    mean = np.empty(len(x) - width + 1)
    total = 0.0
    for value in x[: width - 1]:
        total += value
    for i, new in enumerate(x[width - 1 :]):
        mean[i] = (total + new) * (1 / width)
        total += new - x[i]
    return mean


@compiled_sum
def _add_moments(ys: Floats, zs: Floats, sums: Floats) -> None:
    """Add the count, and the sums of y, z, y², z² and yz."""
    sy = sz = syy = szz = syz = 0.0
    for i in range(len(ys)):
        y = np.float64(ys[i])
        z = np.float64(zs[i])
        sy += y
        sz += z
        syy += y * y
        szz += z * z
        syz += y * z
    for k, value in enumerate((float(len(ys)), sy, sz, syy, szz, syz)):
        sums[k] += value
