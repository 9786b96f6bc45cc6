"""What a study can set about the search for changes."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from armswing.errors import InputError

Direction = Literal["decrease", "increase"]
SHORTEST_BASELINE = 5


@dataclass(frozen=True)
class Rule:
    """Days are days with a value."""

    baseline_min_days: int = 14
    baseline_max_days: int = 180
    threshold: float = 3.25
    """For the t or z statistic. It is so high because the test is made every day."""
    correlation: float = 0.3
    """Of daily values on consecutive dates. One person's baseline is too short to estimate it."""
    min_change_deg: float = 1.0
    min_change_percent: float = 30.0
    """Of the usual response, for a change in it."""
    min_change_min: float = 25.0
    """Of the time until a dose wears off."""
    min_arm_swing_percent: float = 15.0
    """Of the usual level, for a change in overall arm swing."""

    __pydantic_config__: ClassVar = {"extra": "forbid", "allow_inf_nan": False}

    def __post_init__(self) -> None:
        if not SHORTEST_BASELINE <= self.baseline_min_days <= self.baseline_max_days <= 10_000:
            raise InputError("baseline_min_days must be from 5 to baseline_max_days, up to 10000")
        if not (self.threshold > 0 and self.min_change_deg > 0 and self.min_change_min > 0):
            raise InputError("threshold, min_change_deg and min_change_min must be above zero")
        if not 0 <= self.min_change_percent <= 100:
            raise InputError("min_change_percent must be from 0 to 100")
        if not 0 <= self.min_arm_swing_percent < 100:
            raise InputError("min_arm_swing_percent must be from 0 to under 100")
        if not 0 <= self.correlation <= 0.9:
            raise InputError("correlation must be from 0 to 0.9")
