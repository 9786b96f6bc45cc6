"""Arm swing from the gyroscopes of one or two wrists: Table 3 of Warmerdam et al. 2020.

docs/method/lab.md lists what the paper leaves open, and the choices made here.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from armswing.errors import InputError
from armswing.models.arrays import Floats, Ints, Mask
from armswing.models.lab.gyro_swings import MIN_STRETCH_S, Swings, find_swings
from armswing.models.lab.signals import NAN, SIDES, Axis, Side, mean, require_rate, triples, windows

MIN_BOTH_PERCENT = 60
_START_OR_STOP_S = 5  # this much rest at either end of a recording is not counted as walking


@dataclass(frozen=True)
class Arm:
    """Means over one arm's swings."""

    swings: int
    amplitude_deg: float
    peak_velocity_dps: float
    forward_velocity_dps: float
    backward_velocity_dps: float
    swinging_percent: float
    frequency_hz: float
    regularity: float


@dataclass(frozen=True)
class GyroResult:
    """Table 3 of the paper. An arm without a sensor is None."""

    left: Arm | None
    right: Arm | None
    both_swinging_percent: float = NAN
    amplitude_asymmetry_percent: float = NAN
    """Equation 4: positive if the left arm swings more."""
    velocity_asymmetry_percent: float = NAN
    coordination: float = NAN


@dataclass(frozen=True)
class TwoWrists:
    """Values per swing, which can be pooled over many stretches."""

    left: Swings
    right: Swings
    left_coordination: Floats
    """For each swing of `left`; NaN if the other arm did not turn within 500 ms of its start."""
    right_coordination: Floats


def measure_gyro(
    left_dps: Floats | None, right_dps: Floats | None, *, rate_hz: float, long_axis: Axis
) -> tuple[GyroResult, dict[Side, Swings]]:
    """Every parameter of Table 3, and the swings behind them, for one walk.

    Asymmetry and coordination are NaN unless both arms swing together for 60 % of the time from
    the first swing to the last.

    Args:
        left_dps: (n, 3) evenly sampled, or None if that wrist wore no sensor.
        right_dps: Likewise, on the same clock.
        rate_hz: The sampling rate.
        long_axis: The axis along the forearm.

    Raises:
        InputError: A shape is wrong, the rate is under 10 Hz, or no 4 s are without a gap.
    """
    wrists = _find_each(left_dps, right_dps, rate_hz, long_axis)
    measured = {side: w for side, w in wrists.items() if np.isfinite(w.angle_deg).any()}
    if not measured:
        raise InputError(
            f"the recording is too short: it needs {MIN_STRETCH_S:g} s of gyroscope without a gap"
        )
    swinging = _first_to_last_swing(list(measured.values()))
    walk = _without_start_and_stop(swinging, round(_START_OR_STOP_S * rate_hz))
    arms = {side: _summarise(swings, walk) for side, swings in measured.items()}
    if len(measured) == 1:
        return GyroResult(arms.get("left"), arms.get("right")), measured
    signed = signs_are_known(measured, long_axis)
    pair = _pair(measured["left"], measured["right"], rate_hz, signed=signed)
    return _compare(pair, arms, walk, swinging), measured


def two_wrists(left_dps: Floats, right_dps: Floats, *, rate_hz: float = 100.0) -> TwoWrists:
    """Regularity and coordination of each swing in two simultaneous stretches of walking.

    Both are (n, 3) degrees per second with x along the forearm. The result is the same whether or
    not a wrist's axes were mirrored. A stretch under 4 s, or a still arm, has no swings.

    Raises:
        InputError: A shape is wrong, or the rate is under 10 Hz.
    """
    wrists = _find_each(left_dps, right_dps, rate_hz, "x")
    return _pair(wrists["left"], wrists["right"], rate_hz)


def signs_are_known(wrists: dict[Side, Swings], long_axis: Axis) -> bool:
    """Only in the paper's mounting, with the swing about y, does a sign say which way arms move."""
    return long_axis == "z" and all(wrist.alignment > 0.9 for wrist in wrists.values())


def _find_each(
    left_dps: Floats | None, right_dps: Floats | None, rate_hz: float, long_axis: Axis
) -> dict[Side, Swings]:
    require_rate(rate_hz)
    if left_dps is not None and right_dps is not None and len(left_dps) != len(right_dps):
        raise InputError("the two wrists must have the same number of samples")
    return {
        side: find_swings(triples(side, gyro), rate_hz=rate_hz, long_axis=long_axis, side=side)
        for side, gyro in zip(SIDES, (left_dps, right_dps), strict=True)
        if gyro is not None
    }


def _first_to_last_swing(wrists: list[Swings]) -> Mask:
    mask = np.zeros(max(len(wrist.angle_deg) for wrist in wrists), bool)
    moved = [wrist for wrist in wrists if len(wrist.start)]
    if moved:
        mask[min(w.start[0] for w in moved) : max(w.end[-1] for w in moved)] = True
    return mask


def _without_start_and_stop(swinging: Mask, samples: int) -> Mask:
    walk = swinging.copy()
    walk[samples:-samples] = True
    return walk if swinging.any() else ~swinging


def _percent(swings: Swings, chosen: Mask | slice, during: Mask) -> float:
    """The share of the measured samples in `during` that lie in the chosen swings."""
    inside = np.zeros(len(during) + 1, np.int8)
    inside[swings.start[chosen]] += 1
    inside[swings.end[chosen]] -= 1
    return 100 * mean(np.cumsum(inside[:-1])[during & np.isfinite(swings.angle_deg)])


def _summarise(swings: Swings, walk: Mask) -> Arm:
    return Arm(
        swings=len(swings.start),
        amplitude_deg=mean(swings.amplitude_deg),
        peak_velocity_dps=mean(swings.peak_velocity_dps),
        forward_velocity_dps=mean(swings.peak_velocity_dps[swings.forward]),
        backward_velocity_dps=mean(swings.peak_velocity_dps[~swings.forward]),
        swinging_percent=_percent(swings, slice(None), walk),
        frequency_hz=mean(swings.frequency_hz),
        regularity=mean(swings.regularity),
    )


def _compare(pair: TwoWrists, arms: dict[Side, Arm], walk: Mask, swinging: Mask) -> GyroResult:
    result = GyroResult(arms["left"], arms["right"], _both_percent(pair, walk))
    if not _both_percent(pair, swinging) >= MIN_BOTH_PERCENT:
        return result
    left = np.isfinite(pair.left_coordination)
    right = np.isfinite(pair.right_coordination)
    return replace(
        result,
        amplitude_asymmetry_percent=_asymmetry_percent(
            pair.left.amplitude_deg[left], pair.right.amplitude_deg[right]
        ),
        velocity_asymmetry_percent=_asymmetry_percent(
            pair.left.peak_velocity_dps[left], pair.right.peak_velocity_dps[right]
        ),
        coordination=mean(np.concatenate((pair.left_coordination, pair.right_coordination))),
    )


def _both_percent(pair: TwoWrists, during: Mask) -> float:
    during = during & np.isfinite(pair.left.angle_deg + pair.right.angle_deg)
    return min(
        _percent(pair.left, np.isfinite(pair.left_coordination), during),
        _percent(pair.right, np.isfinite(pair.right_coordination), during),
    )


def _asymmetry_percent(of_left: Floats, of_right: Floats) -> float:
    left = mean(of_left)
    right = mean(of_right)
    return 100 * (left - right) / max(left, right)


def _pair(left: Swings, right: Swings, rate_hz: float, *, signed: bool = False) -> TwoWrists:
    """Unless the velocities are `signed` forward, the arms are taken to oppose each other."""
    half = round(rate_hz / 2)
    other = right.velocity_dps
    if not signed and np.nansum(left.velocity_dps * other) > 0:
        other = -other
    coordination = []
    for own, opposite in ((left, right), (right, left)):
        together = _is_near(own.start, np.union1d(opposite.start, opposite.end), half)
        values = np.full(len(own.start), NAN)
        if together.any():
            values[together] = _coordination(left.velocity_dps, other, own.start[together], half)
        coordination.append(values)
    return TwoWrists(left, right, *coordination)


def _is_near(index: Ints, others: Ints, reach: int) -> Mask:
    return np.searchsorted(others, index + reach, "right") > np.searchsorted(others, index - reach)


def _coordination(left_dps: Floats, right_dps: Floats, centres: Ints, half: int) -> Floats:
    """Equations 5 and 6 in the second around each centre, for lags up to half a second."""
    found = []
    lefts = windows(left_dps, centres - half, 2 * half + 1)
    rights = windows(right_dps, centres - half, 2 * half + 1)
    for left, right in zip(lefts, rights, strict=True):
        products = signal.fftconvolve(np.nan_to_num(left), np.nan_to_num(right)[:, ::-1], "same", 1)
        energy = np.sqrt((left**2).sum(axis=1) * (right**2).sum(axis=1))
        found.append(np.clip(-products.min(axis=1) / energy, 0, 1))
    return np.concatenate(found)
