"""The calibrated swings: the arm's true movements at any cadence, with tremor left out.

The paper's 1 s moving average removes part of the swing, by a share that depends on cadence, and
makes turns of its own. Here only the gyroscope's bias is removed. Direction, turning points and
peak velocity come from the signal below 3 Hz. The range also keeps what lies above, the swing's
own harmonics, wherever that is too small to be tremor that matters.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Floats, Ints, Spans
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.swings.angles import gyro_bias, integral, swing_direction
from armswing.models.swings.low_pass import without_tremor
from armswing.models.swings.peaks import PEAK_DISTANCE, PROMINENCE_DEG, turning_points

CALIBRATED_SWING = np.dtype(
    [
        ("start", "<i8"),  # ticks
        ("end", "<i8"),
        ("rom_calibrated_deg", "<f4"),
        ("peak_velocity_calibrated_dps", "<f4"),
    ]
)
CalibratedSwings = NDArray[Any]
"""Records of type CALIBRATED_SWING, in time order."""

LONGEST_SWING = 3 * RATE_HZ
"""A slower movement is a change of posture."""
_SLOWEST_CYCLE = RATE_HZ / 0.6
_LIKE_PEAKS_APART = 0.55  # of a cycle, so that the second harmonic makes no swings

# The RMS angle above 3 Hz that still counts as harmonics: in degrees, or as a share of the range.
_HARMONICS_DEG = 0.3
_HARMONICS_SHARE = 0.02
_HARMONICS_REACH = 2 * RATE_HZ
_NEAR_A_TURN = np.arange(-12, 13)


@dataclass(frozen=True)
class Movement:
    """One bout along its direction of swing. Each array has a value for every tick."""

    angle_deg: Floats
    """Below 3 Hz, as is the velocity."""
    velocity_dps: Floats
    fast_angle_deg: Floats
    """The rest of the angle: harmonics, and any tremor."""


def movement_of(gyro_dps: Floats, start: int, end: int, fit: Spans) -> Movement:
    """Split a bout at 3 Hz. The arguments are those of `angles.swing_velocity`."""
    slow_y_and_z = without_tremor(gyro_dps[1:], start, end)
    direction = swing_direction(slow_y_and_z, fit - start)
    slow = direction @ slow_y_and_z
    fast_angle = integral(direction @ gyro_dps[1:, start:end] - slow, 0.0)
    bias = gyro_bias(slow)
    return Movement(integral(slow, bias), slow - bias, fast_angle - fast_angle.mean())


def calibrated_swings(movement: Movement) -> CalibratedSwings:
    """Each movement from one turning point to the next, with ticks from the bout's start."""
    turns = _turns(movement.angle_deg)
    if len(turns) < 2:
        return np.empty(0, CALIBRATED_SWING)
    swings = np.empty(len(turns) - 1, CALIBRATED_SWING)
    swings["start"] = turns[:-1]
    swings["end"] = turns[1:]
    swings["rom_calibrated_deg"] = np.abs(np.diff(_extremes(movement, turns)))
    speed = np.abs(movement.velocity_dps)
    swings["peak_velocity_calibrated_dps"] = np.maximum.reduceat(speed, turns)[:-1]
    return swings.compress(np.diff(turns) <= LONGEST_SWING)


def _turns(angle: Floats) -> Ints:
    """The paper's rule for peaks, with like peaks kept further apart at a slow cadence."""
    turns = turning_points(angle, PEAK_DISTANCE, PROMINENCE_DEG)
    if len(turns) < 5:
        return turns
    cycles = np.sort(turns[2:] - turns[:-2])
    distance = int(_LIKE_PEAKS_APART * min(cycles[len(cycles) // 2], _SLOWEST_CYCLE))
    if distance <= PEAK_DISTANCE:
        return turns
    return turning_points(angle, distance, PROMINENCE_DEG)


def _extremes(movement: Movement, turns: Ints) -> Floats:
    """The angle at each turn, with as much of the fast angle as counts as harmonics there."""
    steps = np.diff(movement.angle_deg[turns])
    arriving = np.concatenate((-steps[:1], steps))
    allowed = np.maximum(_HARMONICS_DEG, _HARMONICS_SHARE * np.abs(arriving))
    # All of it up to what is allowed, and none from twice that.
    weight = np.clip(2 - _rms_near(movement.fast_angle_deg, turns) / allowed, 0, 1)

    near = turns[:, None] + _NEAR_A_TURN
    angles = movement.angle_deg.take(near, mode="clip")
    angles += weight[:, None] * movement.fast_angle_deg.take(near, mode="clip")
    return np.where(arriving > 0, angles.max(axis=1), angles.min(axis=1))


def _rms_near(values: Floats, ticks: Ints) -> Floats:
    total = np.cumsum(values * values)
    low = np.maximum(ticks - _HARMONICS_REACH, 0)
    high = np.minimum(ticks + _HARMONICS_REACH, len(values) - 1)
    rms: Floats = np.sqrt((total[high] - total[low]) / (high - low))
    return rms
