"""Whether the watch is worn as declared, judged by gravity during walking.

A walking arm hangs, so x reads near -1 g, and the thumb leads, so y reads below zero. Turning the
watch round reverses both; moving it to the other wrist reverses one.
"""

from typing import NamedTuple

import numpy as np

from armswing.models.arrays import Floats, Mask, Spans, lengths, spans_of
from armswing.models.signal.clean import Signal
from armswing.models.signal.placement import Placement, other_wrist
from armswing.models.signal.resampling import RATE_HZ

_VERTICAL_G = 0.8
_STEADY_S = 4  # a hand at the hair or the teeth seldom stays vertical for so long
_ENOUGH_S = 10
_THUMB_G = 0.12


class Posture(NamedTuple):
    """Seconds of gait with the hand seemingly down and up, and the sum of y over each. Additive."""

    down_s: float
    up_s: float
    down_y: float
    up_y: float


def walking_posture(signal: Signal, gait: Spans) -> Posture:
    """How gravity lies in `gait`, which are spans of the signal."""
    gravity_g, _ = signal.gravity_and_motion_g
    down: list[Floats] = []
    up: list[Floats] = []
    for start, end in gait.tolist():
        x, y, _ = gravity_g[:, start:end:RATE_HZ]
        down += _while_held(y, x < -_VERTICAL_G)
        up += _while_held(y, x > _VERTICAL_G)
    return Posture(
        down_s=sum(map(len, down)),
        up_s=sum(map(len, up)),
        down_y=sum(float(y.sum()) for y in down),
        up_y=sum(float(y.sum()) for y in up),
    )


def is_judged(posture: Posture) -> bool:
    """Whether there is enough walking to tell how the watch is worn."""
    return posture.down_s >= 2 * _ENOUGH_S or posture.up_s >= _ENOUGH_S


def fitting_placements(posture: Posture, declared: Placement) -> list[Placement]:
    """The placements that fit better than the declared one; none if that fits or nothing shows."""
    moved = Placement(other_wrist(declared.wrist), declared.axes)
    if posture.up_s >= max(_ENOUGH_S, 0.5 * posture.down_s):
        return [declared.negated(0, 1)] if posture.up_y > 0 else [declared.negated(0, 2), moved]
    if posture.down_s >= 2 * _ENOUGH_S and posture.down_y > _THUMB_G * posture.down_s:
        return [declared.negated(1, 2), moved.negated(0, 1)]
    return []


def _while_held(y: Floats, vertical: Mask) -> list[Floats]:
    if np.count_nonzero(vertical) < _STEADY_S:
        return []
    held = spans_of(vertical)
    return [y[first:last] for first, last in held[lengths(held) >= _STEADY_S]]
