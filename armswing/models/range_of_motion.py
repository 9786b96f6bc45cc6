"""Step 3 of Post 2025: the range of motion of each swing.

Departures from the paper: the principal component is fitted per bout, not per visit, and each
swing also gets a calibrated range. The paper's 1 s moving average removes part of the swing
itself, by a share that depends on cadence; the calibrated angle removes only the bias.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Floats, Ints, Spans, clip_spans
from armswing.models.compiled import compiled
from armswing.models.peaks import turning_points
from armswing.models.resampling import RATE_HZ
from armswing.models.signal import Signal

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
_REACH = RATE_HZ // 2  # of the paper's moving average, to each side
_DRIFT_BOX = 2 * RATE_HZ


def measure_swings(signal: Signal, bouts: Spans, free: Spans) -> Swings:
    """The swings within each of `bouts`, with ticks that index the signal.

    The direction of swing comes from the part of each bout that is in `free`, if any is: other
    arm activity is often larger than the swing, and would turn the principal component.
    """
    found = [np.empty(0, SWING)]
    for start, end in bouts.tolist():
        velocity = swing_velocity(
            signal.gyro_dps[:, start:end], clip_spans(free, start, end) - start
        )
        angle, true_angle = paper_angle(velocity), calibrated_angle(velocity)
        reversals = angle_turns(true_angle)
        turns = _without_end_effects(angle_turns(angle), reversals, end - start)
        if len(turns) < 2:
            continue
        swings = np.empty(len(turns) - 1, SWING)
        swings["start"], swings["end"] = start + turns[:-1], start + turns[1:]
        swings["rom_deg"] = np.abs(np.diff(angle[turns]))
        first_is_maximum = angle[turns[0]] > angle[turns[1]]
        swings["rom_calibrated_deg"] = _true_range(true_angle, reversals, turns, first_is_maximum)
        swings["peak_velocity_dps"] = np.maximum.reduceat(np.abs(velocity), turns)[:-1]
        found.append(swings)
    return np.concatenate(found)


def swing_velocity(gyro_dps: Floats, fit: Spans) -> Floats:
    """(n,) °/s: y and z of a (3, n) rotation on their first principal component within `fit`."""
    across = gyro_dps[1:].astype(np.float64)
    part = np.hstack([across[:, start:end] for start, end in fit]) if len(fit) else across
    y, z = part - part.mean(axis=1, keepdims=True)
    direction = math.atan2(2 * (y @ z), y @ y - z @ z) / 2
    velocity: Floats = math.cos(direction) * across[0] + math.sin(direction) * across[1]
    velocity -= velocity.mean()
    return velocity


def angle_turns(angle: Floats) -> Ints:
    return turning_points(angle, distance=PEAK_DISTANCE, prominence=PROMINENCE_DEG)


def paper_angle(velocity_dps: Floats) -> Floats:
    """The integral less its centred 1 s moving average, which is shorter at the ends."""
    angle = _integral(velocity_dps)
    return angle - _centred_mean(angle, _REACH)


def calibrated_angle(velocity_dps: Floats) -> Floats:
    """The integral of the velocity less the gyroscope's bias.

    Three 2 s moving averages in a row leave at most 1 % of any swing from 0.4 Hz up, and never
    reach past the bout. The median of what is left is the bias, unmoved by a lifted arm or a turn.
    """
    box = max(1, min(_DRIFT_BOX, len(velocity_dps) // 5))
    drift = velocity_dps
    for _ in range(3):
        drift = _moving_mean(drift, box)
    drift = np.sort(drift[::10])
    return _integral(velocity_dps - drift[len(drift) // 2])


def _without_end_effects(turns: Ints, reversals: Ints, length: int) -> Ints:
    """Where the average is cut short it makes turns of its own. Keep only the real ones there."""
    near_end = np.minimum(turns, length - 1 - turns) < _REACH
    real = np.searchsorted(reversals, turns - _REACH // 2) < np.searchsorted(
        reversals, turns + _REACH // 2
    )
    kept = np.flatnonzero(real | ~near_end)
    return turns[kept[0] : kept[-1] + 1] if len(kept) else turns[:0]


def _true_range(angle: Floats, reversals: Ints, turns: Ints, first_is_maximum: bool) -> Floats:
    """For each of the paper's swings, the range of the true swing around its middle.

    At a slow cadence the paper's average favours the harmonics, and can cut one swing in three.
    A movement as long as a whole cycle is a change of posture, not one swing:
    within it, the range is the angle between the paper's turns.
    """
    between = np.abs(np.diff(_extremes(angle, turns, first_is_maximum)))
    if len(reversals) < 2:
        return between
    usual = np.sort(np.diff(turns))[(len(turns) - 1) // 2]
    after = np.searchsorted(reversals, (turns[:-1] + turns[1:]) // 2)
    start, end = reversals.take(after - 1, mode="clip"), reversals.take(after, mode="clip")
    enclosed = (end > start) & (end - start < 2 * usual)
    return np.where(enclosed, np.abs(angle[end] - angle[start]), between)


@compiled
def _integral(velocity: Floats) -> Floats:
    angle, total = np.zeros(len(velocity)), 0.0
    for i in range(1, len(velocity)):
        total += (velocity[i - 1] + velocity[i]) * (0.5 / RATE_HZ)
        angle[i] = total
    return angle


@compiled
def _moving_mean(x: Floats, width: int) -> Floats:
    mean, total = np.empty(len(x) - width + 1), x[: width - 1].sum()
    for i in range(len(mean)):
        mean[i] = (total + x[i + width - 1]) * (1 / width)
        total += x[i + width - 1] - x[i]
    return mean


@compiled
def _centred_mean(x: Floats, reach: int) -> Floats:
    total, mean = np.zeros(len(x) + 1), np.empty(len(x))
    for i in range(len(x)):
        total[i + 1] = total[i] + x[i]
    for i in range(len(x)):
        low, high = max(i - reach, 0), min(i + reach + 1, len(x))
        mean[i] = (total[high] - total[low]) / (high - low)
    return mean


@compiled
def _extremes(angle: Floats, turns: Ints, first_is_maximum: bool) -> Floats:
    """The extreme of `angle` around each turn, up to halfway to the neighbouring turns."""
    extremes, last = np.empty(len(turns)), len(turns) - 1
    for k, turn in enumerate(turns):
        before = turn - turns[k - 1] if k > 0 else turns[1] - turn
        after = turns[k + 1] - turn if k < last else before
        near = angle[max(turn - before // 2, 0) : turn + after // 2 + 1]
        extremes[k] = near.max() if (k % 2 == 0) == first_is_maximum else near.min()
    return extremes
