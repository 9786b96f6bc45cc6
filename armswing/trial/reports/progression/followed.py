"""Each person's values over time, and from when they are censored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats, Mask
from armswing.models.progression.sample_size import DAYS_A_YEAR
from armswing.models.progression.variances import Series

Scale = Literal["log", "linear"]
EVERYONE = "all"
"""The one arm of an analysis without arms."""
_CONTROLS = ("placebo", "control")


@dataclass(frozen=True)
class Ending:
    event: str
    day: float


@dataclass(frozen=True, kw_only=True)
class Person:
    participant: str
    arm: str
    days: Floats
    """(n,) rising. Someone without a value has none."""
    values: Floats
    used: Mask
    """Whether each value is from before the censoring."""
    censored: Ending | None = None
    withdrawn_day: float | None = None

    def series(self, scale: Scale) -> Series:
        """The values that are used. Raises an InputError if one has no logarithm."""
        days = self.days[self.used]
        values = self.values[self.used]
        if scale == "linear":
            return Series(self.arm, days / DAYS_A_YEAR, values)
        if (values <= 0).any():
            raise InputError(
                f"{self.participant} has {values.min():g} on day {days[values.argmin()]:g}, "
                "which has no logarithm: use --scale linear"
            )
        return Series(self.arm, days / DAYS_A_YEAR, np.log(values))


@dataclass(frozen=True, kw_only=True)
class Followed:
    """What an analysis starts from."""

    source: str
    """The study's name, or the file's."""
    endpoint: str
    unit: str = ""
    simulated: bool = False
    people: list[Person]
    warnings: list[str] = field(default_factory=list)

    @property
    def arms(self) -> list[str]:
        return sorted({person.arm for person in self.people})

    def series(self, scale: Scale) -> list[Series]:
        """Of everyone who has a value to use. Raises an InputError if an arm has nobody."""
        found = [person.series(scale) for person in self.people if person.used.any()]
        if not found:
            raise InputError("nobody has a valid value from before any censoring")
        if empty := set(self.arms) - {each.arm for each in found}:
            raise InputError(f"nobody in the arm {min(empty)!r} has a value before any censoring")
        return found

    def reference(self, named: str | None) -> str | None:
        """The arm of that name, or else the only one called placebo or control.

        Raises:
            InputError: No arm has that name.
        """
        if named is None:
            controls = [arm for arm in self.arms if arm.casefold() in _CONTROLS]
            return controls[0] if len(controls) == 1 else None
        if named not in self.arms:
            raise InputError(f"--reference: there is no arm {named!r}, only {some(self.arms)}")
        return named


def some(names: Sequence[str], most: int = 8) -> str:
    """For a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
