"""The calibrated swings: the arm's true movements at any cadence, with tremor left out.

The paper's 1 s moving average removes part of the swing, by a share that depends on cadence, and
makes turns of its own. Here only the gyroscope's bias and the body's turning are removed.
Direction, turning points and peak velocity come from the signal below 3 Hz. The range also keeps
what lies above, the swing's own harmonics, wherever that is too small to be tremor that matters.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Floats, Ints, Spans
from armswing.models.kernels.compiled import compiled
from armswing.models.kernels.sums import rms_of
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.swings.angles import (
    centred,
    gyro_bias,
    integral,
    middle_value,
    projected,
    swing_direction,
)
from armswing.models.swings.peaks import PEAK_DISTANCE, PROMINENCE_DEG, swing_rows, turning_points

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

LONGEST_SWING = 5 * RATE_HZ
"""A slower movement is a change of posture."""
_FEWEST_CYCLES = 5
_SLOWEST_CYCLE = RATE_HZ / 0.6
_LIKE_PEAKS_APART = 0.55  # of a cycle, so that the second harmonic makes no swings

# The RMS angle above 3 Hz that still counts as harmonics: in degrees, or as a share of the range.
_HARMONICS_DEG = 0.3
_HARMONICS_SHARE = 0.02
_HARMONICS_REACH = 2 * RATE_HZ
_TURN_REACH = 12  # ticks by which harmonics may move a turning point


@compiled
def calibrated_swings(slow: Floats, fast: Floats, fit: Spans, start: int) -> tuple[Floats, Floats]:
    """The movements of one bout, each from one turning point to the next.

    Args:
        slow: The first part of `rotation.split_rotation`.
        fast: Its second part.
        fit: The columns on which the direction of swing is fitted.
        start: The column at which the bout begins.

    Returns:
        The rows of `peaks.swing_rows`, of which some may outlast LONGEST_SWING; and the angle
        below 3 Hz at every tick, in degrees.
    """
    direction = swing_direction(slow[0], slow[1], fit, start)
    velocity = projected(slow[0], slow[1], direction)
    bias, distance = _bias_and_peak_distance(velocity)
    for i in range(len(velocity)):
        velocity[i] -= bias
    angle = integral(velocity, 0.0)
    turns = turning_points(angle, distance, PROMINENCE_DEG)
    fast_angle = centred(integral(projected(fast[0], fast[1], direction), 0.0))
    heights = _extremes(angle, fast_angle, turns)
    return swing_rows(turns, heights, velocity), angle


@compiled
def _bias_and_peak_distance(velocity: Floats) -> tuple[float, int]:
    """The gyroscope's bias in °/s and the fewest ticks between like peaks, from the cycles.

    A swinging arm comes back to where it was, so the median cycle's net velocity is the bias,
    whatever else the arm does in the bout. A first, rougher estimate finds those cycles.
    """
    bias = gyro_bias(velocity)
    angle = integral(velocity, bias)
    turns = turning_points(angle, PEAK_DISTANCE, PROMINENCE_DEG)
    count = len(turns) - 2
    if count < _FEWEST_CYCLES:
        return bias, PEAK_DISTANCE
    durations = np.empty(count)
    drifts_dps = np.empty(count)
    for k in range(count):
        durations[k] = turns[k + 2] - turns[k]
        drifts_dps[k] = (angle[turns[k + 2]] - angle[turns[k]]) / durations[k] * RATE_HZ
    distance = int(_LIKE_PEAKS_APART * min(middle_value(durations), _SLOWEST_CYCLE))
    return bias + middle_value(drifts_dps), max(distance, PEAK_DISTANCE)


@compiled
def _extremes(angle: Floats, fast_angle: Floats, turns: Ints) -> Floats:
    """The angle at each turn, with as much of the fast angle as counts as harmonics there."""
    extremes = np.empty(len(turns))
    for k, turn in enumerate(turns):
        neighbour = turns[k - 1] if k else turns[min(1, len(turns) - 1)]
        rise = angle[turn] - angle[neighbour]
        allowed = max(_HARMONICS_DEG, _HARMONICS_SHARE * abs(rise))
        fast_rms = rms_of(fast_angle[max(turn - _HARMONICS_REACH, 0) : turn + _HARMONICS_REACH])
        weight = min(max(2 - fast_rms / allowed, 0.0), 1.0)  # none from twice what is allowed

        sign = 1.0 if rise > 0 else -1.0
        top = -np.inf
        for i in range(max(turn - _TURN_REACH, 0), min(turn + _TURN_REACH + 1, len(angle))):
            top = max(top, sign * (angle[i] + weight * fast_angle[i]))
        extremes[k] = sign * top
    return extremes
