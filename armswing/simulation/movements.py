"""What a left arm and its trunk do in each activity."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from armswing.errors import InputError
from armswing.models.arrays import Floats

Activity = Literal["walk", "other_arm_activity", "rest", "tremor", "off_wrist"]

SHOULDER, PITCH, ROLL, FORWARD, LEFT, UP = range(6)
"""Rows of a movement. Degrees: upper arm and forearm ahead of hanging, and the forearm turned
palm down. Then the trunk's acceleration in g."""


@dataclass(frozen=True)
class Episode:
    """A stretch of one activity. Raises InputError for an unknown one, or a negative size."""

    activity: Activity
    duration_s: float
    rom_deg: float = 25
    """The forearm's median range in one swing of a walk."""
    swing_rate_hz: float = 0.9
    """Full cycles of the arm per second, which is strides per second."""

    def __post_init__(self) -> None:
        if self.activity not in _ACTIVITIES:
            raise InputError(f"no activity {self.activity!r}: choose from {', '.join(_ACTIVITIES)}")
        for name in ("duration_s", "rom_deg", "swing_rate_hz"):
            value = getattr(self, name)
            if not 0 <= value < math.inf:
                raise InputError(f"{name} must be zero or more, not {value}")


def posture(episode: Episode, rng: Generator) -> Floats:
    """(6,): what the movement varies around."""
    angles_deg = np.add(_ACTIVITIES[episode.activity][0], rng.uniform(-3, 3, 3))
    return np.concatenate((angles_deg, np.zeros(3)))


def movement(episode: Episode, time_s: Floats, rng: Generator, *, lag_cycles: float) -> Floats:
    """(6, n) float32 around the posture, at times from zero, `lag_cycles` of a stride later."""
    rows = np.zeros((6, len(time_s)), np.float32)
    _ACTIVITIES[episode.activity][1](rows, episode, time_s, rng, lag_cycles)
    return rows


def _walk(rows: Floats, episode: Episode, time_s: Floats, rng: Generator, lag: float) -> None:
    phase = _stride(rows, episode, time_s, rng, lag)
    # Elbow flexion adds a second harmonic. This one is zero at both turns, so the range stays.
    swing = np.sin(phase + 0.12 * np.cos(phase) ** 2)
    swing *= episode.rom_deg / 2 * (1 + 0.04 * _wander(time_s, 2.3, rng))
    rows[PITCH] = swing
    rows[SHOULDER] = 0.6 * swing
    rows[ROLL] += episode.rom_deg * 0.06 * np.sin(phase + 0.8) + _wander(time_s, 3.0, rng)


def _gesture(rows: Floats, episode: Episode, time_s: Floats, rng: Generator, lag: float) -> None:
    phase = _stride(rows, episode, time_s, rng, lag)
    rows[SHOULDER] = 1.5 * np.sin(phase)
    rows[PITCH] = 1.5 * np.sin(2 * phase) + 5 * _wander(time_s, 1.5, rng)
    rows[ROLL] += 8 * _wander(time_s, 1.2, rng)


def _rest(rows: Floats, episode: Episode, time_s: Floats, rng: Generator, lag: float) -> None:
    breath = np.sin(_phase(time_s, rng.uniform(0.2, 0.28), rng))
    rows[PITCH] = 0.9 * breath + _wander(time_s, 11.0, rng)
    rows[ROLL] = 2 * _wander(time_s, 7.0, rng)


def _tremor(rows: Floats, episode: Episode, time_s: Floats, rng: Generator, lag: float) -> None:
    """Rest tremor: the forearm turns to and fro at 4 to 6 Hz, waxing and waning."""
    _rest(rows, episode, time_s, rng, lag)
    phase = _phase(time_s, rng.uniform(4, 6), rng)
    size = 1 + 0.3 * _wander(time_s, 4.0, rng)
    rows[ROLL] += 2.5 * size * np.sin(phase)
    rows[PITCH] += 0.3 * size * np.sin(phase + 1)


def _stride(rows: Floats, episode: Episode, time_s: Floats, rng: Generator, lag: float) -> Floats:
    """Fill in the trunk of someone walking, and return the phase of the stride."""
    phase = _phase(time_s, episode.swing_rate_hz, rng, lag)
    vigour = rng.uniform(1.2, 1.4) * (1 + 0.06 * _wander(time_s, 1.1, rng))
    step = 2 * phase
    heel_strike = np.exp(9 * (np.cos(step - 2.6) - 1)) - 0.135  # less its mean
    rows[UP] = vigour * (-0.16 * np.cos(step) + 0.16 * heel_strike)
    rows[FORWARD] = vigour * (0.08 * np.sin(step) - 0.08 * heel_strike)
    rows[LEFT] = vigour * (0.04 * np.cos(phase) + 0.02 * np.sin(3 * phase))
    # Each step shakes the loose forearm about its length, as real wrists show up to 25 Hz.
    shake = 0.9 * _wander(time_s, 0.13, rng) + 0.16 * _wander(time_s, 0.04, rng)
    rows[ROLL] = vigour * (1.5 * heel_strike + shake)
    return phase


def _phase(time_s: Floats, rate_hz: float, rng: Generator, lag_cycles: float = 0) -> Floats:
    """Radians of a rhythm whose period varies by a percent or two."""
    cycles = rate_hz * time_s + rng.random() - lag_cycles + 0.03 * _wander(time_s, 3.0, rng)
    phase: Floats = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
    return phase


def _wander(time_s: Floats, knot_s: float, rng: Generator) -> Floats:
    """Smooth noise within ±1.7, with a new value every `knot_s`."""
    position = time_s / knot_s + rng.random()
    knot = position.astype(np.intp)
    values = rng.uniform(-1.7, 1.7, knot[-1] + 2).astype(np.float32)
    wander: Floats = values[knot] + np.diff(values)[knot] * ease(position - knot)
    return wander


def ease(share: Floats) -> Floats:
    """From 0 to 1 with the least jerk, as limbs move."""
    x = share.astype(np.float32)
    eased: Floats = x * x * x * (10 + x * (6 * x - 15))
    return eased


_Move = Callable[[Floats, Episode, Floats, Generator, float], None]
_ACTIVITIES: dict[Activity, tuple[tuple[float, float, float], _Move]] = {
    "walk": ((0, 18, 18), _walk),
    "other_arm_activity": ((5, 70, 30), _gesture),
    "rest": ((10, 80, 60), _rest),
    "tremor": ((10, 80, 45), _tremor),
    "off_wrist": ((0, 90, 90), lambda *_: None),
}
