"""How a watch is worn, and the turn from its axes into the frame that the classifiers expect.

That frame is a watch on the left wrist with Android's signs: x points to the hand and z out of
the face, so a hanging arm reads x = -1 g.
"""

import re
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats

Wrist = Literal["left", "right"]
WRISTS: tuple[Wrist, Wrist] = ("left", "right")


def other_wrist(wrist: Wrist) -> Wrist:
    """Right for left, and left for right."""
    return "right" if wrist == "left" else "left"


@dataclass(frozen=True)
class Placement:
    """How a watch is worn.

    Raises:
        InputError: the wrist is unknown, or the axes do not name x, y and z once each.
    """

    wrist: Wrist
    axes: str = "x,y,z"
    """Which of the device's axes, with its sign, serves as x, as y and as z."""

    def __post_init__(self) -> None:
        if self.wrist not in WRISTS:
            raise InputError(f"the wrist must be left or right, not {self.wrist!r}")
        axes = re.sub(r"[\s+]", "", self.axes.lower())
        if sorted(axis.removeprefix("-") for axis in axes.split(",")) != ["x", "y", "z"]:
            raise InputError(f"axes must name x, y and z once each, as x,-y,-z; not {self.axes!r}")
        object.__setattr__(self, "axes", axes)

    def negated(self, *frame_axes: int) -> Self:
        """This placement with the given axes (0 for x) reversed."""
        axes = [
            f"-{axis}".removeprefix("--") if index in frame_axes else axis
            for index, axis in enumerate(self.axes.split(","))
        ]
        return type(self)(self.wrist, ",".join(axes))

    def acc_in_frame(self, acc: Floats) -> Floats:
        """(3, n) in the device's axes to (3, n) in the frame. The right wrist is mirrored."""
        return self._turn(acc, (-1, 1, 1) if self.wrist == "right" else (1, 1, 1))

    def gyro_in_frame(self, gyro: Floats) -> Floats:
        """As `acc_in_frame`. A mirror reverses rotation about the other two axes."""
        return self._turn(gyro, (1, -1, -1) if self.wrist == "right" else (1, 1, 1))

    def _turn(self, values: Floats, mirror: tuple[int, int, int]) -> Floats:
        if (self.wrist, self.axes) == ("left", "x,y,z"):
            return values
        turned = np.empty_like(values)
        for row, axis, sign in zip(turned, self.axes.split(","), mirror, strict=True):
            np.multiply(values["xyz".index(axis[-1])], -sign if "-" in axis else sign, out=row)
        return turned
