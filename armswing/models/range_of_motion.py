"""Step 3 of Post 2025: the range of motion of each swing.

Departure from the paper: the principal component is fitted per bout, not per visit. Beside the
paper's swings stand the calibrated ones of `swings.calibrated`, which depend neither on cadence
nor on tremor.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Floats, Spans
from armswing.models.kernels.compiled import compiled
from armswing.models.signal.clean import Signal
from armswing.models.swings.angles import swing_velocity
from armswing.models.swings.calibrated import (
    CALIBRATED_SWING,
    LONGEST_SWING,
    CalibratedSwings,
    calibrated_swings,
)
from armswing.models.swings.paper import paper_swings
from armswing.models.swings.peaks import END, PEAK_VELOCITY, RANGE, START
from armswing.models.swings.rotation import split_rotation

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
    fit = np.array(free, np.int64, order="C").reshape(-1, 2)  # one layout, compiled once
    paper: list[Floats] = [np.empty((0, 4))]
    shown_ranges: list[Floats] = [np.empty(0)]
    calibrated: list[Floats] = [np.empty((0, 4))]
    for start, end in bouts.tolist():
        slow, fast = split_rotation(signal, start, end)
        paper_rows, ranges, true_rows = _measure_bout(signal.gyro_dps, slow, fast, fit, start, end)
        paper.append(paper_rows)
        shown_ranges.append(ranges)
        calibrated.append(true_rows)
    return MeasuredSwings(
        _paper_records(np.concatenate(paper), np.concatenate(shown_ranges)),
        _calibrated_records(np.concatenate(calibrated)),
    )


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


def _paper_records(rows: Floats, calibrated_ranges: Floats) -> Swings:
    swings = np.empty(len(rows), SWING)
    swings["start"] = rows[:, START]
    swings["end"] = rows[:, END]
    swings["rom_deg"] = rows[:, RANGE]
    swings["rom_calibrated_deg"] = calibrated_ranges
    swings["peak_velocity_dps"] = rows[:, PEAK_VELOCITY]
    return swings


def _calibrated_records(rows: Floats) -> CalibratedSwings:
    rows = rows[rows[:, END] - rows[:, START] <= LONGEST_SWING]
    swings = np.empty(len(rows), CALIBRATED_SWING)
    swings["start"] = rows[:, START]
    swings["end"] = rows[:, END]
    swings["rom_calibrated_deg"] = rows[:, RANGE]
    swings["peak_velocity_calibrated_dps"] = rows[:, PEAK_VELOCITY]
    return swings


@compiled
def _measure_bout(
    gyro_dps: Floats, slow: Floats, fast: Floats, fit: Spans, start: int, end: int
) -> tuple[Floats, Floats, Floats]:
    """The rows of the paper's swings, their calibrated ranges, and the rows of the true swings."""
    true_rows, true_angle = calibrated_swings(slow, fast, fit, start)
    paper_rows = paper_swings(swing_velocity(gyro_dps, start, end, fit))
    ranges = _calibrated_ranges(paper_rows, true_rows, true_angle)
    for rows in (paper_rows, true_rows):
        for row in rows:
            row[START] += start
            row[END] += start
    return paper_rows, ranges, true_rows


@compiled
def _calibrated_ranges(paper: Floats, calibrated: Floats, angle: Floats) -> Floats:
    """For each of the paper's swings, the range of the calibrated swing that overlaps it most.

    Where none does, as in tremor alone, it is how far `angle` moved meanwhile.
    """
    ranges = np.empty(len(paper))
    for k in range(len(paper)):
        start = paper[k, START]
        end = paper[k, END]
        most = 0.0
        for other in range(len(calibrated)):
            other_start = calibrated[other, START]
            other_end = calibrated[other, END]
            overlap = min(end, other_end) - max(start, other_start)
            if overlap > most and other_end - other_start <= LONGEST_SWING:
                most = overlap
                ranges[k] = calibrated[other, RANGE]
        if most == 0:
            ranges[k] = _spread(angle[int(start) : int(end) + 1])
    return ranges


@compiled
def _spread(values: Floats) -> float:
    lowest = highest = values[0]
    for value in values:
        lowest = min(lowest, value)
        highest = max(highest, value)
    return float(highest - lowest)
