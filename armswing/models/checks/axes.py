"""Axes that are dead, stuck or a copy of another. A wrist moves all six, each in its own way."""

import math
from dataclasses import dataclass

import numpy as np

from armswing.models.arrays import Floats, Mask
from armswing.models.kernels.compiled import compiled, inlined

AXIS_PAIRS = ((0, 1), (0, 2), (1, 2))
_ByAxis = tuple[float, float, float]

# Standard deviations within a window.
_CONSTANT_DPS = 0.001
_NOISE_DPS = 1.5
_NOISE_G = 0.008
_OFF_AXIS_DPS = 6.0
_OFF_PLANE_G = 0.03

_DEAD_SHARE = 0.04  # of the deviation of a live axis
_COPY_SHARE = 1e-4  # of two axes' variance, left in their difference


@dataclass(frozen=True)
class AxisFaults:
    """Each is (windows, 3): dead by axis, and copied by AXIS_PAIRS."""

    acc_dead: Mask
    gyro_dead: Mask
    acc_copied: Mask
    gyro_copied: Mask


def axis_faults(acc_cov: Floats, gyro_cov: Floats) -> AxisFaults | None:
    """The faults in some windows of movement, or None if nothing looks wrong in any.

    Args:
        acc_cov: (windows, 3, 3), the covariance of the axes in g².
        gyro_cov: the same in (°/s)².
    """
    suspects = _suspects(acc_cov, gyro_cov)
    if not suspects.any():
        return None
    acc_dead, gyro_dead, acc_copied, gyro_copied = suspects
    # A hinge, as in a test rig or a replayed joint angle, rightly leaves axes still or alike.
    off_axis = np.linalg.eigvalsh(gyro_cov)[:, 1:2] > _OFF_AXIS_DPS**2
    off_plane = np.linalg.eigvalsh(acc_cov)[:, :1] > _OFF_PLANE_G**2
    spatial = off_axis | off_plane
    return AxisFaults(
        acc_dead=acc_dead & off_axis,
        gyro_dead=gyro_dead & spatial,
        acc_copied=acc_copied & spatial,
        gyro_copied=gyro_copied & spatial,
    )


@compiled
def _suspects(acc_cov: Floats, gyro_cov: Floats) -> Mask:
    """(4, windows, 3), in the order of the fields of AxisFaults."""
    found = np.empty((4, len(acc_cov), 3), np.bool_)
    for w in range(len(acc_cov)):
        acc_g = _deviations(acc_cov[w])
        gyro_dps = _deviations(gyro_cov[w])
        for k in range(3):
            found[0, w, k] = _is_acc_dead(acc_g, k)
            found[1, w, k] = _is_gyro_dead(gyro_dps, k)
            found[2, w, k] = _is_copied(acc_cov[w], AXIS_PAIRS[k], _NOISE_G)
            found[3, w, k] = _is_copied(gyro_cov[w], AXIS_PAIRS[k], _NOISE_DPS)
    return found


@inlined
def _deviations(cov: Floats) -> _ByAxis:
    return math.sqrt(cov[0, 0]), math.sqrt(cov[1, 1]), math.sqrt(cov[2, 2])


@inlined
def _is_acc_dead(deviation: _ByAxis, axis: int) -> bool:
    largest = max(deviation)
    all_are_still = largest < _NOISE_G
    return all_are_still or deviation[axis] < min(_NOISE_G, _DEAD_SHARE * largest)


@inlined
def _is_gyro_dead(deviation: _ByAxis, axis: int) -> bool:
    """The forearm can turn about x alone, so an axis with only noise is held against y and z."""
    swing = max(deviation[1], deviation[2])
    only_noise = deviation[axis] < min(_NOISE_DPS, _DEAD_SHARE * swing)
    return only_noise or deviation[axis] < _CONSTANT_DPS


@inlined
def _is_copied(cov: Floats, pair: tuple[int, int], noise: float) -> bool:
    """Equal, but for sign and offset."""
    a, b = pair
    both = cov[a, a] + cov[b, b]
    difference = both - 2 * abs(cov[a, b])
    return bool(both > noise**2 and difference < _COPY_SHARE * both)
