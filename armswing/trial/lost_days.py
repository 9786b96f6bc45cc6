"""Why a day does not count: one cause for each, the same for a nurse and for a sponsor."""

from typing import Literal, Protocol

from armswing.registry.validity import Validity
from armswing.streams.compute.quality import DISQUALIFYING, EXCLUDED

Cause = Literal["nothing_sent", "too_little_wear", "too_little_walking", "sensor_fault", "excluded"]
CAUSES: dict[Cause, str] = {
    "nothing_sent": "Nothing sent",
    "too_little_wear": "Too little wear",
    "too_little_walking": "Too little walking",
    "sensor_fault": "Sensor fault",
    "excluded": "Excluded",
}


class DailyQuality(Protocol):
    """What is needed of one wrist's daily values. `PeriodValues` has it."""

    @property
    def valid(self) -> bool: ...
    @property
    def flags(self) -> str: ...
    @property
    def worn_daytime_s(self) -> float | None: ...


def cause_of(day: DailyQuality | None, validity: Validity, *, excluded: bool) -> Cause | None:
    """None for a valid day. Of several causes it gives the one that has to be mended first.

    Args:
        day: The row of all bouts, or None if that wrist has no data.
        excluded: Whether the record leaves the day out. A day without data cannot show that.
    """
    flags = day.flags.split() if day else []
    if excluded or EXCLUDED in flags:
        return "excluded"
    if day is None:
        return "nothing_sent"
    if day.valid:
        return None
    if any(flag in DISQUALIFYING for flag in flags):
        return "sensor_fault"
    if (day.worn_daytime_s or 0) < validity.min_worn_hours * 3600:
        return "too_little_wear"
    return "too_little_walking"
