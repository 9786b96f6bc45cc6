"""Where a tracked body walks straight, and which way is forward, left and up while it does.

Nothing is assumed about the camera: every direction is read off the body and its path.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from armswing.errors import InputError
from armswing.models.arrays import Floats, Mask, Spans, spans_of
from armswing.models.lab.signals import (
    NAN,
    SIDES,
    grid_s,
    low_pass,
    resample,
    sample_rate_hz,
    stretches,
)

RATE_HZ = 50
JOINTS = tuple(f"{part}_{side}" for part in ("shoulder", "wrist", "hip", "ankle") for side in SIDES)
MIN_PASS_S = 1.0
MIN_PASS_M = 0.5
_MIN_SPEED_M_S = 0.1
_MAX_BEND_DEG = 45  # between any two headings of a pass
_MAX_TWIST_DEG = 40  # between the way that the trunk faces and the way that it moves
_TURN_DEG = 12  # more twist than a stride brings
_SLIP_M = 0.1


@dataclass(frozen=True)
class Walk:
    """A recording at 50 Hz. A treadmill's belt is taken out, so that the body moves over ground."""

    time_s: Floats
    joints_m: dict[str, Floats]
    """(n, 3) for each of `JOINTS`, `pelvis`, and `centre`, which is midway between the hips."""
    forward: Floats
    """(n, 3) unit vectors: the heading without the sway of single steps."""
    up: Floats
    """(3,) unit vector."""
    passes: Spans
    belt_m_s: float
    """NaN over ground."""
    mirrored: bool
    """The axes are left-handed, or left and right are exchanged: the joints cannot tell which."""
    curved: bool
    """The passes may bend without limit."""


def find_walk(time_s: Floats, joints_m: Mapping[str, Floats], *, curved: bool = False) -> Walk:
    """Resample and filter the joints as the paper does, then find the straight passes.

    Args:
        time_s: (n,) strictly rising.
        joints_m: (n, 3) for each of `JOINTS`, and perhaps `pelvis`.
        curved: Let the passes bend without limit.

    Raises:
        InputError: The joints are never all tracked for a second.
    """
    clock = grid_s(time_s, RATE_HZ)
    names = [name for name in (*JOINTS, "pelvis") if name in joints_m]
    raw = np.stack(
        [resample(time_s, _without_slips(time_s, joints_m[n]), clock) for n in names], axis=1
    )
    spans = stretches(raw, MIN_PASS_S * RATE_HZ)
    if not len(spans):
        raise InputError(
            f"the recording is too short: it needs {MIN_PASS_S:g} s in which the shoulders, "
            "wrists, hips and ankles are all tracked"
        )
    smooth = np.full(raw.shape, NAN)
    for start, end in spans:
        smooth[start:end] = low_pass(raw[start:end], cutoff_hz=8, rate_hz=RATE_HZ)
    joints = dict(zip(names, smooth.swapaxes(0, 1), strict=True))
    joints["centre"] = _middle(joints, "hip")
    joints.setdefault("pelvis", joints["centre"])

    belt = _belt_velocity(joints, spans)
    if belt is not None:
        joints = {name: at - belt * (clock - clock[0])[:, None] for name, at in joints.items()}
    velocity = _steady_velocity(joints["centre"], spans)
    up = _up(joints, velocity)
    velocity -= np.outer(velocity @ up, up)
    speed = np.linalg.norm(velocity, axis=1)
    forward = unit(velocity)
    moving = speed > max(_MIN_SPEED_M_S, 0.5 * np.nanpercentile(speed, 90))
    if belt is not None:  # with the belt taken out, even standing would look like progress
        moving &= _is_stepping(joints)
    twist, mirrored = _twist_deg(joints, forward, up, moving)
    walking = moving & (np.abs(twist) < _MAX_TWIST_DEG)
    passes = []
    for first, last in spans_of(walking):
        parts = [(first, last)] if curved else _straight_parts(forward, up, first, last)
        for part in parts:
            start, end = _without_turns(twist, *part)
            distance_m = speed[start:end].sum() / RATE_HZ
            if end - start >= MIN_PASS_S * RATE_HZ and distance_m >= MIN_PASS_M:
                passes.append((start, end))
    return Walk(
        time_s=clock,
        joints_m=joints,
        forward=forward,
        up=up,
        passes=np.array(passes, np.int64).reshape(-1, 2),
        belt_m_s=NAN if belt is None else float(np.linalg.norm(belt)),
        mirrored=mirrored,
        curved=curved,
    )


def unit(vectors: Floats) -> Floats:
    """The vectors along the last axis, scaled to length 1. Zero stays zero."""
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12))


def _without_slips(time_s: Floats, position_m: Floats) -> Floats:
    """NaN where a joint leaps away for up to a tenth of a second, as when sides are exchanged."""
    tracked = np.flatnonzero(np.isfinite(position_m).all(axis=1))
    size = 2 * int(0.101 * sample_rate_hz(time_s)) + 1
    usual = ndimage.median_filter(position_m[tracked], (size, 1), mode="nearest")
    cleaned = np.array(position_m, np.float64)
    cleaned[tracked[np.linalg.norm(position_m[tracked] - usual, axis=1) > _SLIP_M]] = NAN
    return cleaned


def _middle(joints: Mapping[str, Floats], part: str) -> Floats:
    return (joints[f"{part}_left"] + joints[f"{part}_right"]) / 2


def _steady_velocity(position_m: Floats, spans: Spans) -> Floats:
    """Averaged over about a stride, which cancels the sway within it."""
    velocity = np.full(position_m.shape, NAN)
    for start, end in spans:
        raw = np.gradient(position_m[start:end], axis=0) * RATE_HZ
        velocity[start:end] = ndimage.gaussian_filter1d(raw, 0.4 * RATE_HZ, axis=0)
    return velocity


def _belt_velocity(joints: Mapping[str, Floats], spans: Spans) -> Floats | None:
    """The velocity of the standing foot, if the ground moves and the body stays."""
    feet = np.stack([np.diff(joints[f"ankle_{side}"], axis=0) * RATE_HZ for side in SIDES])
    apart = np.linalg.norm(feet[0] - feet[1], axis=1)
    feet = feet[:, apart >= np.nanpercentile(apart, 75)]  # mid-stance: the other foot swings past
    standing = np.linalg.norm(feet, axis=2).argmin(axis=0)
    belt: Floats = np.median(feet[standing, np.arange(feet.shape[1])], axis=0)
    body = np.nanmedian(np.linalg.norm(_steady_velocity(joints["centre"], spans), axis=1))
    return belt if np.linalg.norm(belt) > max(_MIN_SPEED_M_S, 3 * body) else None


def _is_stepping(joints: Mapping[str, Floats]) -> Mask:
    apart = np.gradient(joints["ankle_left"] - joints["ankle_right"], axis=0)
    pace = ndimage.gaussian_filter1d(np.nan_to_num(np.linalg.norm(apart, axis=1)), 0.4 * RATE_HZ)
    return np.asarray(pace > 0.4 * np.percentile(pace, 90))


def _up(joints: Mapping[str, Floats], velocity: Floats) -> Floats:
    """The body's long axis, set square to the path: people lean, and cameras tilt."""
    speed = np.linalg.norm(velocity, axis=1)
    fast = speed >= 0.7 * np.nanpercentile(speed, 90)
    body = unit(np.mean((_middle(joints, "shoulder") - _middle(joints, "ankle"))[fast], axis=0))
    path = np.linalg.eigh(velocity[fast].T @ velocity[fast])[1][:, -1]
    return unit(body - (body @ path) * path) if abs(body @ path) < 0.5 else body


def _twist_deg(
    joints: Mapping[str, Floats], forward: Floats, up: Floats, moving: Mask
) -> tuple[Floats, bool]:
    """From the path to the way the trunk faces: 180 where a tracker takes back for front."""
    across = sum(joints[f"{part}_left"] - joints[f"{part}_right"] for part in ("shoulder", "hip"))
    leftward = np.sum(across * np.cross(up, forward), axis=1)
    mirrored = bool((leftward[moving] < 0).sum() > 0.75 * moving.sum())
    twist = np.arctan2(np.sum(across * forward, axis=1), -leftward if mirrored else leftward)
    return np.degrees(twist), mirrored


def _without_turns(twist_deg: Floats, start: int, end: int) -> tuple[int, int]:
    """The trunk begins a turn before the path does, and ends it later."""
    twist = twist_deg[start:end]
    steady = np.flatnonzero(np.abs(twist - np.median(twist)) <= _TURN_DEG)
    return (start + int(steady[0]), start + int(steady[-1]) + 1) if len(steady) else (start, start)


def _straight_parts(forward: Floats, up: Floats, start: int, end: int) -> list[tuple[int, int]]:
    """Take the longest part that bends little, then do the same on each side of it."""
    if end - start < MIN_PASS_S * RATE_HZ:
        return []
    ahead = forward[start:end]
    heading = np.unwrap(np.arctan2(ahead @ np.cross(up, ahead[0]), ahead @ ahead[0]))
    heading = np.degrees(heading)
    first = 0
    last = 0
    for centre in np.arange(heading.min(), heading.max() + 1, 2.0):
        for low, high in spans_of(np.abs(heading - centre) <= _MAX_BEND_DEG / 2):
            if high - low > last - first:
                first = int(low)
                last = int(high)
    before, part, after = pairwise((start, start + first, start + last, end))
    return [*_straight_parts(forward, up, *before), part, *_straight_parts(forward, up, *after)]
