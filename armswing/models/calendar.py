"""Local days, as spans of the absolute clock."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from armswing.errors import InputError

ONE_DAY = timedelta(days=1)


def time_zone(name: str) -> ZoneInfo:
    """The zone with that IANA name.

    Raises:
        InputError: there is none.
    """
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise InputError(
            f"unknown time zone {name!r}: give an IANA name, such as Europe/Amsterdam"
        ) from error


def monday_of(day: date) -> date:
    """The first day of that day's week."""
    return day - day.weekday() * ONE_DAY


@dataclass(frozen=True)
class Calendar:
    """Someone's time zones. Each day ends where the next begins, across a move too."""

    zones: tuple[tuple[date, str], ...]
    """(first date, zone), rising. The first zone also holds for all earlier dates."""

    @classmethod
    def of(cls, zone: str) -> "Calendar":
        """Of someone who stays in one zone.

        Raises:
            InputError: the zone is unknown.
        """
        time_zone(zone)
        return cls(((date.min, zone),))

    def zone_on(self, day: date) -> ZoneInfo:
        """The zone in which that local day begins."""
        names = [self.zones[0][1], *(name for since, name in self.zones if since <= day)]
        return time_zone(names[-1])

    def instant_s(self, day: date, clock: time = time.min) -> int:
        """Unix seconds of that local time."""
        return int(datetime.combine(day, clock, self.zone_on(day)).timestamp())

    def span_s(self, day: date) -> tuple[int, int]:
        """Unix seconds of a local day's start and end. A day that a move skips is empty."""
        start = self.instant_s(day)
        return start, max(start, self.instant_s(day + ONE_DAY))

    def date_of(self, unix_s: float) -> date:
        """The local day that holds an instant."""
        day = date(1970, 1, 1) + (unix_s // 86_400 + 1) * ONE_DAY
        while self.instant_s(day) > unix_s:
            day -= ONE_DAY
        return day
