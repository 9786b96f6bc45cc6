"""The swings of Post 2025: between the turning points of the angle less its moving average."""

import numpy as np

from armswing.models.arrays import Floats, Ints
from armswing.models.kernels.compiled import compiled
from armswing.models.swings.angles import REACH, gyro_bias, integral, paper_angle
from armswing.models.swings.peaks import PEAK_DISTANCE, PROMINENCE_DEG, swing_rows, turning_points


@compiled
def paper_swings(velocity_dps: Floats) -> Floats:
    """The rows of `peaks.swing_rows` for one bout's `angles.swing_velocity`."""
    angle = paper_angle(velocity_dps)
    turns = turning_points(angle, PEAK_DISTANCE, PROMINENCE_DEG)
    turns = _without_end_effects(turns, velocity_dps)
    heights = np.empty(len(turns))
    for k, turn in enumerate(turns):
        heights[k] = angle[turn]
    return swing_rows(turns, heights, velocity_dps)


@compiled
def _without_end_effects(turns: Ints, velocity: Floats) -> Ints:
    """Where the average is cut short it makes turns of its own. Keep only the real ones there."""
    true_angle = integral(velocity, gyro_bias(velocity))
    reversals = turning_points(true_angle, PEAK_DISTANCE, PROMINENCE_DEG)
    first = len(turns)
    last = -1
    for k, turn in enumerate(turns):
        real = REACH <= turn < len(velocity) - REACH
        if not real:
            for reversal in reversals:
                real |= -REACH // 2 < turn - reversal <= REACH // 2
        if real:
            first = min(first, k)
            last = k
    return turns[first : last + 1]
