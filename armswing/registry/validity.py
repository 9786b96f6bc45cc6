"""When a day or a week has enough data.

The defaults are those of the two-year follow-up by the group of Post 2025 (repository
AI-for-Parkinson-Lab/longitudinal_arm_swing). A plain dataclass, so that `analyze` starts quickly.
"""

from dataclasses import dataclass
from datetime import time
from typing import ClassVar

from armswing.columns import LocalTime
from armswing.errors import InputError


@dataclass(frozen=True)
class Validity:
    """The least data that make a day or a week valid.

    Attributes:
        daytime_from: local time at which the daytime begins.
        daytime_to: local time at which it ends.
        min_worn_hours: of a day, within the daytime.
        min_free_swing_s: of a day, at any time.
        week_min_worn_days: days of a week with that much wear.
        week_min_swing_days: days of a week with that much free swing.

    Raises:
        InputError: a value is out of its range.
    """

    daytime_from: LocalTime = time(8)
    daytime_to: LocalTime = time(22)
    min_worn_hours: float = 10
    min_free_swing_s: float = 120
    week_min_worn_days: int = 3
    week_min_swing_days: int = 2

    __pydantic_config__: ClassVar = {"extra": "forbid", "allow_inf_nan": False}

    def __post_init__(self) -> None:
        if self.daytime_from.tzinfo or self.daytime_to.tzinfo:
            raise InputError("daytime_from and daytime_to are local times, without an offset")
        daytime_h = _hours(self.daytime_to) - _hours(self.daytime_from)
        if daytime_h <= 0:
            raise InputError("daytime_to must be later than daytime_from")
        if not 0 <= self.min_worn_hours <= daytime_h:
            raise InputError(f"min_worn_hours must be from 0 to the daytime's {daytime_h:g} h")
        if self.min_free_swing_s < 0:
            raise InputError("min_free_swing_s must not be negative")
        if not (1 <= self.week_min_worn_days <= 7 and 1 <= self.week_min_swing_days <= 7):
            raise InputError("week_min_worn_days and week_min_swing_days must be from 1 to 7")


def _hours(clock: time) -> float:
    return clock.hour + clock.minute / 60
