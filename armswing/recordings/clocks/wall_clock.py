"""A recording's wall-clock times to UTC, whether or not its clock follows daylight saving.

The order of the rows tells: a clock that follows it goes through one hour twice in autumn and
skips one in spring. A clock that runs straight through either hour has kept its earlier offset.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from armswing.models.arrays import Ints, Mask
from armswing.models.signal.samples import US_PER_S
from armswing.recordings.cells.numbers import CellError
from armswing.recordings.cells.times import DAY_US, NO_TIME, Stamps
from armswing.recordings.cells.zones import QUARTER_US, offsets_us, wall_text
from armswing.recordings.reading import Notes

_MINUTE_US = 60 * US_PER_S
_HOUR_US = 60 * _MINUTE_US
_NEVER = 2**62
_FIXED_ZONE = "give a fixed zone, such as --timezone Etc/GMT-1 for UTC+1"


@dataclass
class RepeatedHour:
    """How a recording goes through the hour that occurs twice."""

    first_row: int
    step_in_us: int
    """From the row before the hour to its first."""
    step_out_us: int = DAY_US
    turns: list[int] = field(default_factory=list)
    """The rows at which the clock is put back."""

    @property
    def is_ignored(self) -> bool:
        """The clock runs in at the hour's start and out at its end, and is never put back."""
        steps = (self.step_in_us, self.step_out_us)
        return not self.turns and min(steps) >= 0 and max(steps) <= QUARTER_US

    @property
    def second_pass(self) -> int | None:
        """The first row that has the later offset; None if the rows do not show it."""
        if self.turns:
            return self.turns[0] if len(self.turns) == 1 else None
        if not 0 <= min(self.step_in_us, self.step_out_us) <= QUARTER_US:
            return None
        if self.is_ignored or self.step_out_us < self.step_in_us:
            return self.first_row
        return _NEVER


def repeated_hours(chunks: Iterable[Ints], timezone: str) -> dict[int, RepeatedHour]:
    """Each repeated hour that a recording meets, by its day since 1970.

    Args:
        chunks: Wall-clock microseconds in file order; NO_TIME for a row without one.
        timezone: The IANA name of their zone.
    """
    hours: dict[int, RepeatedHour] = {}
    rows_done = 0
    last_us = None
    for chunk in chunks:
        rows = rows_done + np.flatnonzero(chunk != NO_TIME)
        rows_done += len(chunk)
        if not len(rows):
            continue
        wall_us = chunk[chunk != NO_TIME]
        wall_us = np.insert(wall_us, 0, wall_us[0] - DAY_US if last_us is None else last_us)
        last_us = wall_us[-1]
        before, after = offsets_us(wall_us, timezone)
        inside = (before > after)[1:]
        was_inside = (before > after)[:-1]
        step_us = np.diff(wall_us)
        days = wall_us // DAY_US
        for at in np.flatnonzero(inside & ~was_inside):
            hours.setdefault(days[at + 1], RepeatedHour(int(rows[at]), int(step_us[at])))
        for at in np.flatnonzero(~inside & was_inside):
            if days[at] in hours:
                hours[days[at]].step_out_us = int(step_us[at])
        for at in np.flatnonzero(inside & was_inside & (step_us < -_MINUTE_US)):
            if days[at + 1] in hours:
                hours[days[at + 1]].turns.append(int(rows[at]))
    return hours


class WallClock:
    """Converts the batches of one pass over a recording, in file order.

    Args:
        timezone: Without one, wall-clock times are taken as UTC for as long as that is harmless.
        survey: Gives the recording's `repeated_hours`. It is called only if there are any.
        notes: Receives a warning if the clock ignores daylight saving.
    """

    def __init__(
        self, timezone: str | None, survey: Callable[[], dict[int, RepeatedHour]], notes: Notes
    ) -> None:
        self._timezone = timezone
        self._survey = survey
        self._notes = notes
        self._rows_done = 0
        self._last_us: int | None = None
        self._kept_offset_us: int | None = None
        self._ignored_days: list[int] = []

    def to_utc(self, stamps: Stamps) -> Ints:
        """(n,) Unix microseconds. Raises CellError for a time that cannot be placed."""
        first_row = self._rows_done
        self._rows_done += len(stamps.local)
        rows = np.flatnonzero(stamps.local)
        if not len(rows):
            return stamps.time_us
        wall_us = stamps.time_us[rows]
        step_us = np.diff(wall_us, prepend=wall_us[0] if self._last_us is None else self._last_us)
        self._last_us = int(wall_us[-1])
        if not self._timezone:
            _refuse_repeated_hour(wall_us, step_us, rows)
            return stamps.time_us

        before, after = offsets_us(wall_us, self._timezone)
        offset_us = after.copy()
        ignored = before < after  # No clock that follows daylight saving shows these times.
        for day in np.unique(wall_us[before > after] // DAY_US).tolist():
            inside = (before > after) & (wall_us // DAY_US == day)
            hour = self._survey()[day]
            if hour.second_pass is None:
                at = int(inside.argmax())
                problem = (
                    f"occurs twice in {self._timezone}, and the rows do not show which is meant: "
                    f"add UTC offsets, or {_FIXED_ZONE}"
                )
                raise CellError(int(rows[at]), wall_text(wall_us[at]), problem)
            first_pass = inside & (first_row + rows < hour.second_pass)
            offset_us[first_pass] = before[first_pass]
            ignored |= inside & hour.is_ignored

        start = 0
        if self._kept_offset_us is None:
            start = self._first_ignoring(ignored, wall_us, step_us, rows)
            if start < len(rows):
                self._kept_offset_us = int(before[start])
        self._keep_offset(offset_us[start:], step_us[start:], ignored[start:])
        time_us = stamps.time_us.copy()
        time_us[rows] -= offset_us
        return time_us

    def _first_ignoring(self, ignored: Mask, wall_us: Ints, step_us: Ints, rows: Ints) -> int:
        """Where the clock runs through a change that is new, with a warning; else the length."""
        ignored = ignored & ~np.isin(wall_us // DAY_US, self._ignored_days)
        if not ignored.any():
            return len(ignored)
        at = int(ignored.argmax())
        if step_us[at] < 0:
            problem = (
                f"does not exist in {self._timezone}. If the watch ignores daylight saving, "
                f"{_FIXED_ZONE}"
            )
            raise CellError(int(rows[at]), wall_text(wall_us[at]), problem)
        self._ignored_days.append(int(wall_us[at] // DAY_US))
        self._notes.add(
            f"The clock ignores the change of daylight saving in {self._timezone} at "
            f"{wall_text(wall_us[at])}, so later rows were read with the offset from before it. "
            "If the clock was in another zone, correct --timezone"
        )
        return at

    def _keep_offset(self, offset_us: Ints, step_us: Ints, ignored: Mask) -> None:
        """Overwrite the zone's offsets with the kept one, until the clock is set right."""
        if self._kept_offset_us is None:
            return
        error_us = offset_us - self._kept_offset_us
        set_right = ~ignored & (error_us != 0) & (np.abs(step_us - error_us) < _MINUTE_US)
        end = int(set_right.argmax()) if set_right.any() else len(offset_us)
        offset_us[:end] = self._kept_offset_us
        if set_right.any():
            self._kept_offset_us = None


def _refuse_repeated_hour(wall_us: Ints, step_us: Ints, rows: Ints) -> None:
    an_hour_back = (step_us >= -_HOUR_US) & (step_us < _MINUTE_US - _HOUR_US)
    for at in np.flatnonzero(an_hour_back):
        hour, into_us = divmod(int(wall_us[at]) % DAY_US, _HOUR_US)
        if hour in (23, 0, 1, 2, 3) and into_us < _MINUTE_US:
            problem = "repeats an hour, as when daylight saving ends: add --timezone"
            raise CellError(int(rows[at]), wall_text(wall_us[at]), problem)
