"""From the gyroscope to the angle of the swing: the paper's, and the calibrated one."""

import math

import numpy as np

from armswing.models.arrays import Floats, Spans
from armswing.models.kernels.compiled import compiled, compiled_sum
from armswing.models.signal.resampling import RATE_HZ

REACH = RATE_HZ // 2
"""Of the paper's moving average, to each side."""
_DRIFT_BOX = 2 * RATE_HZ


def swing_velocity(gyro_dps: Floats, start: int, end: int, fit: Spans) -> Floats:
    """°/s from `start` to `end`: y and z on their first principal component within `fit`."""
    parts = [(max(a, start), min(b, end)) for a, b in fit.tolist() if a < end and b > start]
    moments = (_moments(gyro_dps[1, a:b], gyro_dps[2, a:b]) for a, b in parts or [(start, end)])
    n, y, z, yy, zz, yz = map(sum, zip(*moments, strict=True))
    direction = math.atan2(2 * (yz - y * z / n), (yy - y * y / n) - (zz - z * z / n)) / 2
    velocity: Floats = (math.cos(direction), math.sin(direction)) @ gyro_dps[1:, start:end]
    velocity -= velocity.sum() / len(velocity)
    return velocity


@compiled
def paper_angle(velocity_dps: Floats) -> Floats:
    """The integral less its centred 1 s moving average, which is shorter at the ends."""
    angle = _integral(velocity_dps, 0.0)
    total = np.zeros(len(angle) + 1)
    for i in range(len(angle)):
        total[i + 1] = total[i] + angle[i]
    for i in range(len(angle)):
        low, high = max(i - REACH, 0), min(i + REACH + 1, len(angle))
        angle[i] -= (total[high] - total[low]) / (high - low)
    return angle


@compiled
def calibrated_angle(velocity_dps: Floats) -> Floats:
    """The integral of the velocity less the gyroscope's bias.

    Three 2 s moving averages in a row leave at most 1 % of any swing from 0.4 Hz up, and never
    reach past the bout. The median of what is left is the bias, unmoved by a lifted arm or a turn.
    """
    box = max(1, min(_DRIFT_BOX, len(velocity_dps) // 5))
    drift = _moving_mean(_moving_mean(_moving_mean(velocity_dps, box), box), box)[::10].copy()
    return _integral(velocity_dps, middle_value(drift))


@compiled
def middle_value(values: Floats) -> float:
    return float(values[np.argsort(values, kind="mergesort")[len(values) // 2]])


@compiled
def _integral(velocity: Floats, bias: float) -> Floats:
    angle, total = np.zeros(len(velocity)), 0.0
    for i in range(1, len(velocity)):
        total += ((velocity[i - 1] + velocity[i]) / 2 - bias) * (1 / RATE_HZ)
        angle[i] = total
    return angle


@compiled
def _moving_mean(x: Floats, width: int) -> Floats:
    mean, total = np.empty(len(x) - width + 1), 0.0
    for value in x[: width - 1]:
        total += value
    for i, new in enumerate(x[width - 1 :]):
        mean[i] = (total + new) * (1 / width)
        total += new - x[i]
    return mean


@compiled_sum
def _moments(ys: Floats, zs: Floats) -> tuple[float, float, float, float, float, float]:
    sy = sz = syy = szz = syz = 0.0
    for i in range(len(ys)):
        y, z = np.float64(ys[i]), np.float64(zs[i])
        sy, sz, syy, szz, syz = sy + y, sz + z, syy + y * y, szz + z * z, syz + y * z
    return float(len(ys)), sy, sz, syy, szz, syz
