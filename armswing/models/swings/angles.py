"""From the gyroscope to the velocity and the angle of the swing."""

import math

import numpy as np

from armswing.models.arrays import Floats, Spans
from armswing.models.kernels.compiled import compiled, compiled_sum
from armswing.models.signal.resampling import RATE_HZ

REACH = RATE_HZ // 2
"""Of the paper's moving average, to each side."""
_DRIFT_BOX = 2 * RATE_HZ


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
    y_and_z = gyro_dps[1:, start:end]
    velocity: Floats = swing_direction(y_and_z, fit - start) @ y_and_z
    velocity -= velocity.sum() / len(velocity)
    return velocity


def swing_direction(y_and_z: Floats, fit: Spans) -> tuple[float, float]:
    """The unit first principal component of (2, n) values within `fit`, or of all of them."""
    length = y_and_z.shape[1]
    parts = [(max(a, 0), min(b, length)) for a, b in fit.tolist() if a < length and b > 0]
    moments = [_moments(y_and_z[0, a:b], y_and_z[1, a:b]) for a, b in parts or [(0, length)]]
    n, y, z, yy, zz, yz = map(sum, zip(*moments, strict=True))
    covariance = yz - y * z / n
    variance_difference = (yy - y * y / n) - (zz - z * z / n)
    direction = math.atan2(2 * covariance, variance_difference) / 2
    return math.cos(direction), math.sin(direction)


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
def _moments(ys: Floats, zs: Floats) -> tuple[float, float, float, float, float, float]:
    """The count, and the sums of y, z, y², z² and yz."""
    sy = sz = syy = szz = syz = 0.0
    for i in range(len(ys)):
        y = np.float64(ys[i])
        z = np.float64(zs[i])
        sy += y
        sz += z
        syy += y * y
        szz += z * z
        syz += y * z
    return float(len(ys)), sy, sz, syy, szz, syz
