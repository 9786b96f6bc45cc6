"""Raw watch signals with a known range of motion.

The arm is two segments that hang from a walking trunk. The watch reads gravity, the trunk's
acceleration and its own, and the forearm's rotation, with noise and a gyroscope bias.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.signal.placement import Placement, Wrist
from armswing.models.signal.samples import G_M_S2, Samples
from armswing.simulation.movements import (
    FORWARD,
    LEFT,
    PITCH,
    ROLL,
    SHOULDER,
    UP,
    Activity,
    Episode,
    ease,
    movement,
    posture,
)

__all__ = ["Activity", "Episode", "simulate"]

_UPPER_ARM_M = 0.30
_FOREARM_M = 0.24
_ACC_NOISE_G = 0.004
_GYRO_NOISE_DPS = 0.15
_GYRO_BIAS_DPS = 1.5
_TRANSITION_S = 1.0


def simulate(
    episodes: Sequence[Episode],
    *,
    start_s: float,
    seed: int,
    wrist: Wrist = "left",
    rate_hz: float = 100,
) -> Samples:
    """One episode after another, as a watch with `Placement(wrist)` records them.

    The same seed and episodes on the other wrist give the same walk in antiphase, with another
    sensor's noise and bias.

    Args:
        start_s: Of the first sample, in Unix seconds.

    Raises:
        InputError: The rate is not above zero.
    """
    placement = Placement(wrist)
    right = wrist == "right"
    if not 0 < rate_hz < math.inf:
        raise InputError(f"rate_hz must be above zero, not {rate_hz}")
    rows = _movements(episodes, seed, rate_hz, lag_cycles=0.5 * right)
    acc_g, gyro_dps = _sense(rows, rate_hz)

    sensor = np.random.default_rng([seed, 1, right])
    gyro_dps += sensor.uniform(-_GYRO_BIAS_DPS, _GYRO_BIAS_DPS, (3, 1)).astype(np.float32)
    acc_g += _ACC_NOISE_G * sensor.standard_normal(acc_g.shape, np.float32)
    gyro_dps += _GYRO_NOISE_DPS * sensor.standard_normal(acc_g.shape, np.float32)
    return Samples.from_seconds(  # a mirror is its own inverse, so these turn out of the frame too
        start_s + np.arange(rows.shape[1]) / rate_hz,
        placement.acc_in_frame(acc_g).T,
        placement.gyro_in_frame(gyro_dps).T,
    )


def _movements(episodes: Sequence[Episode], seed: int, rate_hz: float, lag_cycles: float) -> Floats:
    """(6, n): all the episodes, each easing into the posture that it shares with the next."""
    rng = np.random.default_rng([seed, 0])
    ends_s = np.cumsum([0, *(episode.duration_s for episode in episodes)])
    edges = np.rint(ends_s * rate_hz).astype(int)
    rows = np.empty((6, edges[-1]), np.float32)
    parts = []
    for episode, (start, end) in zip(episodes, pairwise(edges), strict=True):
        if end > start:
            pose = posture(episode, rng)[:, None]
            time_s = np.arange(end - start) / rate_hz
            rows[:, start:end] = movement(episode, time_s, rng, lag_cycles=lag_cycles)
            rows[:, start:end] += pose.astype(np.float32)
            parts.append((rows[:, start:end], pose, episode.activity != "off_wrist"))

    for (before, first, first_worn), (after, second, second_worn) in pairwise(parts):
        # A watch on the table does not move: the wrist goes all the way to it.
        weight = 0.5 if first_worn == second_worn else float(first_worn)
        meeting = first + weight * (second - first)
        for side in (before[:, ::-1], after):
            count = min(round(_TRANSITION_S * rate_hz), side.shape[1] // 2)
            share = ease(np.arange(count) / max(count, 1))
            side[:, :count] = meeting + share * (side[:, :count] - meeting)
    return rows


def _sense(rows: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """(3, n) acceleration in g and rotation in °/s, in the left-wrist frame."""
    angles = np.radians(rows[: ROLL + 1])
    sin = np.sin(angles)
    cos = np.cos(angles)
    ahead_m = _UPPER_ARM_M * sin[SHOULDER] + _FOREARM_M * sin[PITCH]
    below_m = _UPPER_ARM_M * cos[SHOULDER] + _FOREARM_M * cos[PITCH]
    forward = rows[FORWARD] + _slope(_slope(ahead_m, rate_hz), rate_hz) / G_M_S2
    up = rows[UP] + 1 - _slope(_slope(below_m, rate_hz), rate_hz) / G_M_S2
    along = forward * sin[PITCH] - up * cos[PITCH]
    across = -forward * cos[PITCH] - up * sin[PITCH]
    y = across * cos[ROLL] + rows[LEFT] * sin[ROLL]
    z = rows[LEFT] * cos[ROLL] - across * sin[ROLL]
    pitch_dps = _slope(rows[PITCH], rate_hz)
    gyro_dps = _slope(rows[ROLL], rate_hz), -pitch_dps * sin[ROLL], -pitch_dps * cos[ROLL]
    return np.stack((along, y, z)), np.stack(gyro_dps)


def _slope(values: Floats, rate_hz: float) -> Floats:
    return np.gradient(values, 1 / rate_hz) if len(values) > 1 else np.zeros_like(values)
