"""Step 3 of Post 2025: the range of motion of each swing.

Departure from the paper: the principal component is fitted per bout, not per visit. Beside the
paper's swings stand the calibrated ones of `swings.calibrated`, which depend neither on cadence
nor on tremor.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Floats, Ints, Spans
from armswing.models.kernels.compiled import compiled
from armswing.models.signal.clean import Signal
from armswing.models.swings.angles import REACH, gyro_bias, integral, paper_angle, swing_velocity
from armswing.models.swings.calibrated import (
    CALIBRATED_SWING,
    CalibratedSwings,
    Movement,
    calibrated_swings,
    movement_of,
)
from armswing.models.swings.peaks import PEAK_DISTANCE, PROMINENCE_DEG, turning_points

__all__ = [
    "CALIBRATED_SWING",
    "SWING",
    "CalibratedSwings",
    "MeasuredSwings",
    "Swings",
    "as_calibrated",
    "measure_both",
    "measure_swings",
]

SWING = np.dtype(
    [
        ("start", "<i8"),  # ticks
        ("end", "<i8"),
        ("rom_deg", "<f4"),
        ("rom_calibrated_deg", "<f4"),  # of the calibrated swing that overlaps this one most
        ("peak_velocity_dps", "<f4"),
    ]
)
Swings = NDArray[Any]
"""Records of type SWING, in time order. A swing is one movement, forward or backward."""


class MeasuredSwings(NamedTuple):
    """The same gait, cut into swings in two ways."""

    paper: Swings
    calibrated: CalibratedSwings


def measure_both(signal: Signal, bouts: Spans, free: Spans) -> MeasuredSwings:
    """The paper's swings and the calibrated ones, with ticks that index the signal.

    Args:
        signal: Holds gyroscope data throughout `bouts`.
        bouts: The spans to measure, each on its own.
        free: The spans without other arm activity. They give a bout its direction of swing, if it
            has any: other activity is often larger than the swing, and would turn the component.
    """
    all_paper = [np.empty(0, SWING)]
    all_calibrated = [np.empty(0, CALIBRATED_SWING)]
    for start, end in bouts.tolist():
        movement = movement_of(signal.gyro_dps, start, end, free)
        calibrated = calibrated_swings(movement)
        paper = _paper_swings(swing_velocity(signal.gyro_dps, start, end, free))
        paper["rom_calibrated_deg"] = _calibrated_ranges(paper, calibrated, movement)
        for swings in paper, calibrated:
            swings["start"] += start
            swings["end"] += start
        all_paper.append(paper)
        all_calibrated.append(calibrated)
    return MeasuredSwings(np.concatenate(all_paper), np.concatenate(all_calibrated))


def measure_swings(signal: Signal, bouts: Spans, free: Spans) -> Swings:
    """The paper's swings of `measure_both`, whose arguments these are."""
    return measure_both(signal, bouts, free).paper


def as_calibrated(swings: Swings) -> CalibratedSwings:
    """Take SWING records for calibrated swings. Their calibrated peak velocity is NaN."""
    calibrated = np.empty(len(swings), CALIBRATED_SWING)
    for name in "start", "end", "rom_calibrated_deg":
        calibrated[name] = swings[name]
    calibrated["peak_velocity_calibrated_dps"] = np.nan
    return calibrated


def _paper_swings(velocity: Floats) -> Swings:
    angle = paper_angle(velocity)
    turns = _without_end_effects(turning_points(angle, PEAK_DISTANCE, PROMINENCE_DEG), velocity)
    if len(turns) < 2:
        return np.empty(0, SWING)
    swings = np.empty(len(turns) - 1, SWING)
    swings["start"] = turns[:-1]
    swings["end"] = turns[1:]
    swings["rom_deg"] = np.abs(np.diff(angle[turns]))
    swings["peak_velocity_dps"] = np.maximum.reduceat(np.abs(velocity), turns)[:-1]
    return swings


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


def _calibrated_ranges(paper: Swings, calibrated: CalibratedSwings, movement: Movement) -> Floats:
    """For each of the paper's swings, the range of the calibrated swing that overlaps it most.

    Where none does, as in tremor alone, it is how far the angle below 3 Hz moved meanwhile.
    """
    if not len(paper):
        return np.empty(0)
    turns = np.append(paper["start"], paper["end"][-1])
    highest = np.maximum.reduceat(movement.angle_deg, turns)
    lowest = np.minimum.reduceat(movement.angle_deg, turns)
    moved: Floats = (highest - lowest)[:-1]
    if not len(calibrated):
        return moved
    overlap = np.minimum.outer(paper["end"], calibrated["end"])
    overlap -= np.maximum.outer(paper["start"], calibrated["start"])
    ranges = calibrated["rom_calibrated_deg"][overlap.argmax(axis=1)]
    return np.where(overlap.max(axis=1) > 0, ranges, moved)
