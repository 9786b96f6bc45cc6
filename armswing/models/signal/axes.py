"""Axes that are dead, stuck or a copy of another. A wrist moves all six, each in its own way."""

from dataclasses import dataclass

import numpy as np

from armswing.models.arrays import Floats, Mask

AXIS_PAIRS = ((0, 1), (0, 2), (1, 2))
_FIRST_OF_PAIR, _SECOND_OF_PAIR = np.transpose(AXIS_PAIRS)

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
    acc_dead = _acc_dead(np.sqrt(acc_cov.diagonal(axis1=1, axis2=2)))
    gyro_dead = _gyro_dead(np.sqrt(gyro_cov.diagonal(axis1=1, axis2=2)))
    acc_copied = _copied(acc_cov, _NOISE_G)
    gyro_copied = _copied(gyro_cov, _NOISE_DPS)
    if not (acc_dead | gyro_dead | acc_copied | gyro_copied).any():
        return None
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


def _acc_dead(deviation: Floats) -> Mask:
    largest = deviation.max(axis=1, keepdims=True)
    all_are_still = largest < _NOISE_G
    return np.asarray(all_are_still | (deviation < np.minimum(_NOISE_G, _DEAD_SHARE * largest)))


def _gyro_dead(deviation: Floats) -> Mask:
    """The forearm can turn about x alone, so an axis with only noise is held against y and z."""
    swing = deviation[:, 1:].max(axis=1, keepdims=True)
    only_noise = (deviation < _NOISE_DPS) & (deviation < _DEAD_SHARE * swing)
    return np.asarray(only_noise | (deviation < _CONSTANT_DPS))


def _copied(cov: Floats, noise: float) -> Mask:
    """Equal, but for sign and offset."""
    both = cov[:, _FIRST_OF_PAIR, _FIRST_OF_PAIR] + cov[:, _SECOND_OF_PAIR, _SECOND_OF_PAIR]
    difference = both - 2 * np.abs(cov[:, _FIRST_OF_PAIR, _SECOND_OF_PAIR])
    return np.asarray((both > noise**2) & (difference < _COPY_SHARE * both))
