"""The shapes that a dose's effect can take, from none (0) to full (1), and how likely each is.

A curve is held as its values at `KNOTS_MIN`, with straight lines between them. So a day's bouts
reduce to one small matrix, against which any curve can be tried without the bouts.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from armswing.models.arrays import Floats

KNOTS_MIN = np.array([15, 30, 45, 60, 80, 100, 125, 150, 180, 210, 240, 270, 300, 340, 400.0])
GONE_MIN = 480
"""Every curve is zero at the dose, and from here on."""

_EDGES_MIN = np.concatenate(([0], KNOTS_MIN, [GONE_MIN]))
_HANDOVER_MIN = (15, 55)  # over these minutes a dose takes over from the one before


@dataclass(frozen=True)
class Shapes:
    """Curves that rise, stay full and fall. Each field is (shapes,)."""

    onset_min: Floats
    """The middle of the rise."""
    rise_min: Floats
    offset_min: Floats
    """The middle of the fall."""
    fall_min: Floats
    bend: Floats
    """1 is straight lines. 2 rises and falls fast at first, as a plasma level does."""

    def at(self, minutes: Floats, later_min: float = 0) -> Floats:
        """(shapes, minutes): the effect, if it wore off that much later."""
        risen = 0.5 + (minutes - self.onset_min[:, None]) / self.rise_min[:, None]
        left = 0.5 + (self.offset_min[:, None] + later_min - minutes) / self.fall_min[:, None]
        bend = self.bend[:, None]
        effect: Floats = np.minimum(1 - (1 - risen.clip(0, 1)) ** bend, left.clip(0, 1) ** bend)
        return effect

    def passing_min(self, share: float) -> tuple[Floats, Floats]:
        """(shapes,) twice: when the effect passes that share, going up and going down."""
        up_min = self.onset_min + (0.5 - (1 - share) ** (1 / self.bend)) * self.rise_min
        down_min = self.offset_min + (0.5 - share ** (1 / self.bend)) * self.fall_min
        return up_min, down_min

    def log_prior(self) -> Floats:
        """(shapes,). Broad, around what is usual for immediate-release levodopa."""
        up_min, down_min = self.passing_min(0.5)
        onset = np.log(up_min / 36) / 0.4
        offset = np.log(down_min / 205) / 0.35
        log_density: Floats = -(onset**2 + offset**2) / 2
        return log_density


@cache
def all_shapes() -> Shapes:
    """Every shape that begins after the dose, reaches its full effect, and is gone in time."""
    grid = np.meshgrid(
        np.arange(17.0, 110, 7),
        [25.0, 55.0],
        np.arange(80.0, 410, 10),
        [40.0, 80.0, 125.0, 180.0, 240.0],
        [1.0, 2.0],
    )
    onset, rise, offset, fall, bend = (axis.ravel() for axis in grid)
    possible = onset >= rise / 2
    possible &= onset + rise / 2 <= offset - fall / 2
    possible &= offset + fall / 2 <= GONE_MIN
    return Shapes(onset[possible], rise[possible], offset[possible], fall[possible], bend[possible])


@cache
def knot_values(later_min: float = 0) -> Floats:
    """(shapes, knots): `all_shapes`, if each wore off that much later.

    These are the least-squares lines, since a shape's corners seldom lie on knots.
    """
    minutes = np.arange(0.0, GONE_MIN, 5)
    weights = knot_weights(minutes, np.full(len(minutes), np.inf))
    values: Floats = all_shapes().at(minutes, later_min) @ np.linalg.pinv(weights).T
    return values


def knot_weights(since_dose_min: Floats, since_earlier_min: Floats) -> Floats:
    """(n, knots): times a curve's knot values, this gives the effect at n moments.

    Args:
        since_dose_min: (n,) since the latest intake; infinite if there was none.
        since_earlier_min: (n,) since the intake before it, whose effect may not have ended.
    """
    weights = np.zeros((len(since_dose_min), len(_EDGES_MIN)))
    carried_over = np.interp(since_dose_min, _HANDOVER_MIN, (1, 0))
    _spread(weights, since_dose_min, np.ones(len(weights)))
    _spread(weights, since_earlier_min, carried_over)
    return weights[:, 1:-1]


def _spread(weights: Floats, minutes: Floats, amount: Floats) -> None:
    """Add each row's amount to the two edges around its minute, more to the nearer."""
    rows = np.flatnonzero((minutes < GONE_MIN) & (amount > 0))
    position = np.interp(minutes[rows], _EDGES_MIN, np.arange(len(_EDGES_MIN)))
    below = position.astype(np.intp)
    upper_share = position - below
    weights[rows, below] += amount[rows] * (1 - upper_share)
    weights[rows, below + 1] += amount[rows] * upper_share
