"""Wall-clock times to UTC, across changes of daylight saving."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pyarrow as pa

from armswing.errors import InputError
from armswing.models.arrays import Ints
from armswing.models.signal.samples import US_PER_S
from armswing.recordings.cells.numbers import CellError
from armswing.recordings.cells.times import DAY_US, NO_TIME, Stamps, stamps_of

_QUARTER_US = 900 * US_PER_S  # Clocks change on a quarter of an hour.
_US = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{name!r} is not a time zone: give an IANA name such as Europe/Amsterdam"
        ) from None


def parse_time(text: str, timezone: str | None = None) -> float:
    """Unix seconds of one date and time. Without an offset, it is read in `timezone`."""
    return float(parse_times([text], timezone)[0])


def parse_times(texts: Sequence[str], timezone: str | None = None) -> list[float]:
    """Unix seconds of dates and times, none of which may be empty."""
    time_us = to_utc(stamps_of(pa.array(texts, pa.string())), timezone)
    if (time_us == NO_TIME).any():
        row = int(time_us.argmin())
        raise CellError(row, texts[row], "is not a date and time")
    return list((time_us / US_PER_S).tolist())


def to_utc(stamps: Stamps, timezone: str | Sequence[str | None] | None) -> Ints:
    """For rows that stand each on their own: a time that occurs twice is an error.

    `timezone` is one name, or one for each row.
    """
    time_us = stamps.time_us.copy()
    one = timezone is None or isinstance(timezone, str)
    zones = np.broadcast_to(np.array(timezone, object), len(time_us))
    for name in [zones[0]] if one and stamps.local.any() else dict.fromkeys(zones[stamps.local]):
        rows = np.flatnonzero(stamps.local & (zones == name))
        if not name:
            problem = "has no UTC offset: add one, or give the zone with --timezone"
            raise CellError(int(rows[0]), wall_text(time_us[rows[0]]), problem)
        first, second = offsets_us(time_us[rows], name)
        if (first != second).any():
            at = int((first != second).argmax())
            fate = "occurs twice" if first[at] > second[at] else "does not exist"
            problem = f"{fate} in {name}, as daylight saving changes: add its UTC offset"
            raise CellError(int(rows[at]), wall_text(time_us[rows[at]]), problem)
        time_us[rows] -= first
    return time_us


def offsets_us(wall_us: Ints, timezone: str) -> tuple[Ints, Ints]:
    """The UTC offsets before and after any change of the clocks that touches each time.

    The first is the larger where a time occurs twice, and the smaller where it does not exist.
    """
    zone = zone_named(timezone)
    quarters, index = np.unique(wall_us // _QUARTER_US, return_inverse=True)
    table = np.empty((2, len(quarters)), np.int64)
    for at, quarter in enumerate(quarters.tolist()):
        wall = _EPOCH + quarter * _QUARTER_US * _US
        for fold in (0, 1):
            table[fold, at] = (
                zone.utcoffset(wall.replace(tzinfo=None, fold=fold)) or 0 * _US
            ) // _US
    return table[0, index], table[1, index]


@dataclass
class WallClock:
    """For a recording, whose order of rows tells the two passes through an hour apart."""

    timezone: str | None
    """Without one, wall-clock times are taken as UTC for as long as that is harmless."""
    turns: Callable[[], dict[int, int | None]]
    """The result of `second_passes`, asked for only when an hour occurs twice."""
    rows_done: int = 0
    last_us: int | None = None

    def to_utc(self, stamps: Stamps) -> Ints:
        rows = np.flatnonzero(stamps.local)
        first_row, self.rows_done = self.rows_done, self.rows_done + len(stamps.local)
        if not len(rows):
            return stamps.time_us
        wall = stamps.time_us[rows]
        if not self.timezone:
            self._refuse_repeated_hour(wall, rows)
            return stamps.time_us
        offset, later = offsets_us(wall, self.timezone)
        if (offset < later).any():
            at = int((offset < later).argmax())
            problem = (
                f"does not exist in {self.timezone}. If the watch ignores daylight saving, "
                "give a fixed zone, such as --timezone Etc/GMT-1 for UTC+1"
            )
            raise CellError(int(rows[at]), wall_text(wall[at]), problem)
        for day in np.unique(wall[offset > later] // DAY_US).tolist():
            twice = (offset > later) & (wall // DAY_US == day)
            if (turn := self.turns().get(day)) is None:
                at = int(twice.argmax())
                problem = (
                    f"occurs twice in {self.timezone}, and the rows do not show which is meant: "
                    "add UTC offsets, or give a fixed zone, such as --timezone Etc/GMT-1 for UTC+1"
                )
                raise CellError(int(rows[at]), wall_text(wall[at]), problem)
            offset = np.where(twice & (first_row + rows >= turn), later, offset)
        time_us = stamps.time_us.copy()
        time_us[rows] -= offset
        return time_us

    def _refuse_repeated_hour(self, wall: Ints, rows: Ints) -> None:
        step = np.diff(wall, prepend=wall[0] if self.last_us is None else self.last_us)
        self.last_us = int(wall[-1])
        for at in np.flatnonzero((step < -3540 * US_PER_S) & (step >= -3600 * US_PER_S)):
            hour, into_us = divmod(int(wall[at]) % DAY_US, 3600 * US_PER_S)
            if hour in (23, 0, 1, 2, 3) and into_us < 60 * US_PER_S:
                problem = "repeats an hour, as when daylight saving ends: add --timezone"
                raise CellError(int(rows[at]), wall_text(wall[at]), problem)


def second_passes(chunks: Iterable[Ints], timezone: str) -> dict[int, int | None]:
    """For each day on which a recording meets an hour twice, the row where the second begins.

    `chunks` are wall-clock times in file order. None: the file does not show which it is.
    """
    turns: dict[int, int] = {}
    edges: dict[int, list[int]] = {}  # day: first row, the step into the hour, the step out
    row, last, last_twice = 0, None, False
    for wall in chunks:
        rows = row + np.flatnonzero(wall != NO_TIME)
        row, wall = row + len(wall), wall[wall != NO_TIME]
        if not len(wall):
            continue
        first, second = offsets_us(wall, timezone)
        twice = first > second
        before = np.concatenate(([wall[0] - DAY_US if last is None else last], wall[:-1]))
        was_twice = np.concatenate(([last_twice], twice[:-1]))
        step = wall - before
        for at in np.flatnonzero(twice & ~was_twice):
            edges.setdefault(int(wall[at] // DAY_US), [int(rows[at]), int(step[at]), DAY_US])
        for at in np.flatnonzero(~twice & was_twice):
            if (day := int(before[at] // DAY_US)) in edges:
                edges[day][2] = int(step[at])
        for at in np.flatnonzero(twice & was_twice & (step < -60 * US_PER_S)):
            day = int(wall[at] // DAY_US)
            turns[day] = -1 if day in turns else int(rows[at])
        last, last_twice = int(wall[-1]), bool(twice[-1])
    found: dict[int, int | None] = {}
    for day, (first_row, step_in, step_out) in edges.items():
        if day in turns:
            found[day] = turns[day] if turns[day] >= 0 else None
        elif min(step_in, step_out) < 0 or min(step_in, step_out) > _QUARTER_US:
            found[day] = None
        else:
            found[day] = first_row if step_out < step_in else row
    return found


def wall_text(wall_us: int) -> str:
    return str(np.datetime64(int(wall_us), "us").astype("datetime64[s]"))
