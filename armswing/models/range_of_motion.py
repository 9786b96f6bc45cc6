"""Step 3 of Post 2025: the range of motion of each swing.

Departures from the paper: the principal component is fitted per bout, not per visit, and each
swing also gets a calibrated range. The paper's 1 s moving average removes part of the swing
itself, by a share that depends on cadence; the calibrated angle removes only the bias.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Floats, Ints, Spans
from armswing.models.kernels.compiled import compiled
from armswing.models.signal.clean import Signal
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.swings.angles import (
    REACH,
    calibrated_angle,
    middle_value,
    paper_angle,
    swing_velocity,
)
from armswing.models.swings.peaks import turning_points

SWING = np.dtype(
    [
        ("start", "<i8"),  # ticks
        ("end", "<i8"),
        ("rom_deg", "<f4"),
        ("rom_calibrated_deg", "<f4"),
        ("peak_velocity_dps", "<f4"),
    ]
)
Swings = NDArray[Any]
"""Records of type SWING, in time order. A swing is one movement, forward or backward."""

PROMINENCE_DEG = 2.0
PEAK_DISTANCE = math.ceil(RATE_HZ / 1.75)


def measure_swings(signal: Signal, bouts: Spans, free: Spans) -> Swings:
    """The swings within each of `bouts`, with ticks that index the signal.

    The direction of swing comes from the part of each bout that is in `free`, if any is: other
    arm activity is often larger than the swing, and would turn the principal component.
    """
    found: list[Floats] = [np.empty((0, 5))]
    for start, end in bouts.tolist():
        swings = _bout_swings(swing_velocity(signal.gyro_dps, start, end, free))
        swings[:, :2] += start
        found.append(swings)
    rows = np.concatenate(found)
    records = np.empty(len(rows), SWING)
    for name, column in zip(SWING.names or (), rows.T, strict=True):
        records[name] = column
    return records


@compiled
def _bout_swings(velocity: Floats) -> Floats:
    """A row for each swing, with the fields of SWING."""
    angle, true_angle = paper_angle(velocity), calibrated_angle(velocity)
    reversals = turning_points(true_angle, PEAK_DISTANCE, PROMINENCE_DEG)
    turns = turning_points(angle, PEAK_DISTANCE, PROMINENCE_DEG)
    turns = _without_end_effects(turns, reversals, len(angle))
    swings = np.zeros((max(len(turns) - 1, 0), 5))
    if not len(swings):
        return swings
    true_range = _true_range(true_angle, reversals, turns, angle[turns[0]] > angle[turns[1]])
    for k, swing in enumerate(swings):
        start, end = turns[k], turns[k + 1]
        swing[0], swing[1] = start, end
        swing[2], swing[3] = abs(angle[end] - angle[start]), true_range[k]
        for value in velocity[start:end]:
            swing[4] = max(swing[4], abs(value))
    return swings


@compiled
def _without_end_effects(turns: Ints, reversals: Ints, length: int) -> Ints:
    """Where the average is cut short it makes turns of its own. Keep only the real ones there."""
    first, last = len(turns), -1
    for k, turn in enumerate(turns):
        real = REACH <= turn < length - REACH
        if not real:
            for reversal in reversals:
                real |= -REACH // 2 < turn - reversal <= REACH // 2
        if real:
            first, last = min(first, k), k
    return turns[first : last + 1]


@compiled
def _true_range(angle: Floats, reversals: Ints, turns: Ints, first_is_maximum: bool) -> Floats:
    """For each of the paper's swings, the range of the true swing around its middle.

    At a slow cadence the paper's average favours the harmonics, and can cut one swing in three.
    A movement as long as a whole cycle is a change of posture, not one swing: within it, the
    range is the angle between the paper's turns.
    """
    ranges = np.empty(len(turns) - 1)
    for k in range(len(ranges)):
        ranges[k] = turns[k + 1] - turns[k]
    cycle, after = 2 * middle_value(ranges), 0
    for k in range(len(ranges)):
        while after < len(reversals) and reversals[after] < (turns[k] + turns[k + 1]) // 2:
            after += 1
        if 0 < after < len(reversals) and reversals[after] - reversals[after - 1] < cycle:
            ranges[k] = abs(angle[reversals[after]] - angle[reversals[after - 1]])
        else:
            sign = 1 if (k % 2 == 0) == first_is_maximum else -1
            ranges[k] = abs(_extreme(angle, turns, k, sign) - _extreme(angle, turns, k + 1, -sign))
    return ranges


@compiled
def _extreme(angle: Floats, turns: Ints, k: int, sign: int) -> float:
    """The maximum (sign 1) or minimum around turn `k`, up to halfway to its neighbours."""
    before = turns[k] - turns[k - 1] if k > 0 else turns[1] - turns[0]
    after = turns[k + 1] - turns[k] if k < len(turns) - 1 else before
    top = -np.inf
    for value in angle[max(turns[k] - before // 2, 0) : turns[k] + after // 2 + 1]:
        top = max(top, sign * value)
    return sign * top
