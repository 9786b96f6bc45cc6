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
from armswing.models.swings.peaks import PEAK_DISTANCE, PROMINENCE_DEG, peak_speeds, turning_points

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
    all_paper = []
    all_calibrated = []
    for start, end in bouts.tolist():
        movement = movement_of(signal, start, end, free)
        calibrated = calibrated_swings(movement)
        velocity = swing_velocity(signal.gyro_dps, start, end, free)
        paper = _paper_swings(velocity, calibrated, movement)
        for swings in paper, calibrated:
            swings["start"] += start
            swings["end"] += start
        all_paper.append(paper)
        all_calibrated.append(calibrated)
    return MeasuredSwings(_joined(all_paper, SWING), _joined(all_calibrated, CALIBRATED_SWING))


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


def _joined(parts: list[NDArray[Any]], dtype: np.dtype[np.void]) -> NDArray[Any]:
    """As `np.concatenate`, which for records takes longer than measuring a bout."""
    return np.frombuffer(bytearray().join(part.tobytes() for part in parts), dtype)


def _paper_swings(velocity: Floats, calibrated: CalibratedSwings, movement: Movement) -> Swings:
    """Only the column `rom_calibrated_deg` depends on the last two arguments."""
    angle = paper_angle(velocity)
    turns = _without_end_effects(turning_points(angle, PEAK_DISTANCE, PROMINENCE_DEG), velocity)
    if len(turns) < 2:
        return np.empty(0, SWING)
    swings = np.empty(len(turns) - 1, SWING)
    swings["start"] = turns[:-1]
    swings["end"] = turns[1:]
    swings["rom_deg"] = np.abs(angle[turns[1:]] - angle[turns[:-1]])
    swings["peak_velocity_dps"] = peak_speeds(velocity, turns)
    swings["rom_calibrated_deg"] = _calibrated_ranges(
        turns,
        calibrated["start"].copy(),  # contiguous, so that one compiled version serves
        calibrated["end"].copy(),
        calibrated["rom_calibrated_deg"].copy(),
        movement.angle_deg,
    )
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


@compiled
def _calibrated_ranges(
    turns: Ints, starts: Ints, ends: Ints, ranges: Floats, angle: Floats
) -> Floats:
    """Between the paper's turns, the range of the calibrated swing that overlaps most.

    Where none does, as in tremor alone, it is how far `angle` moved meanwhile.
    """
    found = np.empty(len(turns) - 1)
    for k in range(len(found)):
        lowest = highest = angle[turns[k]]
        for value in angle[turns[k] : turns[k + 1] + 1]:
            lowest = min(lowest, value)
            highest = max(highest, value)
        found[k] = highest - lowest
        most = 0
        for other in range(len(ranges)):
            overlap = min(turns[k + 1], ends[other]) - max(turns[k], starts[other])
            if overlap > most:
                most = overlap
                found[k] = ranges[other]
    return found
