"""A healthy arm swing, generated in real time from the thighs (Hejrati et al. 2018).

docs/method/lab.md lists what the paper leaves open, and the choices made here.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import signal, stats

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.lab.signals import (
    MAX_HOLE_S,
    NAN,
    lagged_products,
    mean,
    pearson,
    principal_axis,
    stretches,
)

NUMERATOR = (1200.0, 0.0)
DENOMINATOR = (1.0, 58.0, 280.0, 3900.0, 7700.0, 730.0)
"""Equation 4: from a thigh's angular velocity to the opposite arm's angle."""
SETTLING_S = 4.0

# As a sum of first-order terms the filter stays exact at any rate, and may change its step.
_RESIDUES, _POLES = (part.tolist() for part in signal.residue(NUMERATOR, DENOMINATOR)[:2])


class ArmGenerator:
    """Equation 4 by Tustin's method. It starts at rest, and again after a gap.

    Each step is as long as the clock says, so an uneven clock needs no resampling and no look
    ahead. `run` is `step` in a loop: any split of a recording into calls gives identical output.
    """

    def __init__(self) -> None:
        self._time_s = -math.inf
        self._input = 0.0
        self._state: list[complex] | None = None

    def step(self, time_s: float, left_dps: float = NAN, right_dps: float = NAN) -> float:
        """The left arm's angle in degrees, forward positive. The right arm's is its negative.

        The thighs' sagittal velocities are forward positive. With both this is equation 6, with
        one (the other NaN) equation 5. With neither, the result is NaN and the state is kept.

        Raises:
            InputError: The time does not rise.
        """
        if not time_s > self._time_s:
            raise InputError(f"time must rise, but {time_s:g} s follows {self._time_s:g} s")
        known = [dps for dps in (right_dps, -left_dps) if math.isfinite(dps)]
        if not known:
            return NAN
        drive = sum(known) / len(known)
        half_step = (time_s - self._time_s) / 2
        previous = self._input
        self._input = drive
        self._time_s = time_s
        if 2 * half_step > MAX_HOLE_S:
            self._state = None
            return 0.0
        if self._state is None:  # only now is the length of the first sample's step known
            self._state = _advance([0j] * len(_POLES), previous, half_step)
        self._state = _advance(self._state, previous + drive, half_step)
        return float(sum(r * x for r, x in zip(_RESIDUES, self._state, strict=True)).real)

    def run(self, time_s: Floats, left_dps: Floats | None, right_dps: Floats | None) -> Floats:
        """`step` for arrays (n,). None stands for a thigh without a sensor."""
        thighs = [np.full(len(time_s), NAN) if t is None else t for t in (left_dps, right_dps)]
        rows = np.column_stack((time_s, *thighs)).tolist()
        return np.array([self.step(*row) for row in rows], np.float64)


def _advance(state: list[complex], input_sum: float, half_step_s: float) -> list[complex]:
    """One trapezoid step of x' = pole * x + input, which is what Tustin's substitution does."""
    return [
        ((1 + pole * half_step_s) * x + half_step_s * input_sum) / (1 - pole * half_step_s)
        for pole, x in zip(_POLES, state, strict=True)
    ]


def sagittal_velocity(gyro_dps: Floats) -> Floats:
    """(n,) from a thigh's gyroscope (n, 3) in any mounting. It needs the whole walk at once.

    The axis is the principal one. Forward is the direction of the brief, fast swing phase.
    """
    measured = gyro_dps[np.isfinite(gyro_dps).all(axis=1)]
    if len(measured) < 3:
        return np.full(len(gyro_dps), NAN)
    velocity = gyro_dps @ principal_axis(measured)
    return -velocity if looks_reversed(velocity, margin=0) else velocity


def looks_reversed(thigh_dps: Floats, *, margin: float = 0.3) -> bool:
    """Whether the fast phase points backward, which in walking means that the sign is wrong."""
    measured = thigh_dps[np.isfinite(thigh_dps)]
    return bool(len(measured) > 2 and measured.std() > 1 and stats.skew(measured) < -margin)


@dataclass(frozen=True)
class Agreement:
    """One arm. Errors are means over the cycles, with the signs of equations 7 and 9."""

    r: float
    r_squared: float
    r_squared_without_offset: float
    amplitude_error_deg: float
    """Measured minus generated. An amplitude is half of a cycle's range."""
    phase_error_deg: float
    """Positive if the generated peak comes later."""
    measured_amplitude_deg: float
    generated_amplitude_deg: float
    cycles: int


def compare_arm(generated_deg: Floats, measured_deg: Floats | None, *, rate_hz: float) -> Agreement:
    """The paper's agreement between two angles on one even clock, both forward positive.

    The first 4 s of each stretch are left out, in which the generator settles.

    Args:
        generated_deg: (n,) from `ArmGenerator`.
        measured_deg: (n,). Without it, only the generated amplitude and the cycles are known.
        rate_hz: The sampling rate.
    """
    generated = np.full(len(generated_deg), NAN)
    measured = generated.copy() if measured_deg is None else measured_deg
    settling = round(SETTLING_S * rate_hz)
    cycles: list[Floats] = [np.empty((0, 3))]
    for start, end in stretches(generated_deg, settling + rate_hz):
        settled = slice(start + settling, end)
        generated[settled] = generated_deg[settled]
        cycles.append(_cycles(generated[settled], measured[settled], rate_hz))
    of_generated, of_measured, phase = np.concatenate(cycles).T
    both = np.isfinite(generated + measured)
    error = (measured - generated)[both]
    spread = measured[both] - mean(measured[both])
    variance = mean(spread**2) if mean(spread**2) > 1e-12 else NAN
    return Agreement(
        r=pearson(generated[both], measured[both]),
        r_squared=1 - mean(error**2) / variance,
        r_squared_without_offset=1 - mean((error - mean(error)) ** 2) / variance,
        amplitude_error_deg=mean(of_measured - of_generated),
        phase_error_deg=_mean_phase_deg(phase),
        measured_amplitude_deg=mean(of_measured),
        generated_amplitude_deg=mean(of_generated),
        cycles=len(phase),
    )


def _cycles(generated: Floats, measured: Floats, rate_hz: float) -> Floats:
    """(cycles, 3): generated amplitude, measured amplitude and phase error, in degrees.

    The generated angle marks the cycles, because a measured arm may swing twice or not at all.
    """
    centred = signal.detrend(generated)
    repeats = lagged_products(centred, min(len(centred) - 1, round(3 * rate_hz)))
    periods = signal.find_peaks(repeats, height=0.1 * repeats[0])[0]
    period = periods[repeats[periods].argmax()] if len(periods) else rate_hz
    peaks = signal.find_peaks(generated, prominence=1, distance=max(1, 0.6 * period))[0]
    rows = []
    for start, end in pairwise(peaks):
        if end - start > 1.5 * period:  # a pause
            continue
        first = end - (end - start) // 2
        near_peak = measured[first : first + end - start]
        moves = len(near_peak) == end - start and np.ptp(near_peak) >= 1
        phase = 360 * (end - first - near_peak.argmax()) / (end - start) if moves else NAN
        rows.append((np.ptp(generated[start:end]) / 2, np.ptp(measured[start:end]) / 2, phase))
    return np.array(rows).reshape(-1, 3)


def _mean_phase_deg(phase_deg: Floats) -> float:
    """On the circle, so that errors of -179 and 179 degrees do not cancel."""
    radians = np.radians(phase_deg)
    return float(np.degrees(np.arctan2(mean(np.sin(radians)), mean(np.cos(radians)))))
