"""Wall-clock times to UTC, for times that stand each on their own."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pyarrow as pa

from armswing.errors import InputError
from armswing.models.arrays import Ints
from armswing.models.signal.samples import US_PER_S
from armswing.recordings.cells.numbers import CellError
from armswing.recordings.cells.times import NO_TIME, Stamps, stamps_of

QUARTER_US = 900 * US_PER_S  # Clocks change on a quarter of an hour.
_US = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def zone_named(name: str) -> ZoneInfo:
    """The zone with this IANA name. Raises InputError if there is none."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{name!r} is not a time zone: give an IANA name such as Europe/Amsterdam"
        ) from None


def parse_time(text: str, timezone: str | None = None, date_order: str | None = None) -> float:
    """Unix seconds of one date and time.

    Args:
        text: The date and time.
        timezone: The IANA name of its zone, if it has no offset.
        date_order: `dmy` or `mdy`, for a date such as 01/02/2025.

    Raises:
        InputError: The text is no date, or does not say which instant it means.
    """
    time_us = to_utc(stamps_of(pa.array([text], pa.string()), date_order), timezone)
    if time_us[0] == NO_TIME:
        raise CellError(0, text, "is not a date and time")
    return float(time_us[0] / US_PER_S)


def to_utc(stamps: Stamps, timezone: str | Sequence[str | None] | None) -> Ints:
    """(n,) Unix microseconds. `timezone` is one name, or one for each row.

    Raises:
        CellError: A time has neither offset nor zone, or in its zone occurs twice or never.
    """
    time_us = stamps.time_us.copy()
    zones = np.broadcast_to(np.array(timezone, object), len(time_us))
    for name in dict.fromkeys(zones[stamps.local]):
        rows = np.flatnonzero(stamps.local & (zones == name))
        if not name:
            problem = "has no UTC offset: add one, or give the zone with --timezone"
            raise CellError(int(rows[0]), wall_text(time_us[rows[0]]), problem)
        before, after = offsets_us(time_us[rows], name)
        if (before != after).any():
            at = int((before != after).argmax())
            fate = "occurs twice" if before[at] > after[at] else "does not exist"
            problem = f"{fate} in {name}, as daylight saving changes: add its UTC offset"
            raise CellError(int(rows[at]), wall_text(time_us[rows[at]]), problem)
        time_us[rows] -= before
    return time_us


def offsets_us(wall_us: Ints, timezone: str) -> tuple[Ints, Ints]:
    """The UTC offsets before and after any change of the clocks that touches each time.

    The first is the larger where a time occurs twice, and the smaller where it does not exist.
    """
    zone = _rules_of(timezone)
    quarters, index = np.unique(wall_us // QUARTER_US, return_inverse=True)
    table = np.empty((2, len(quarters)), np.int64)
    for at, quarter in enumerate(quarters.tolist()):
        wall = _EPOCH + quarter * QUARTER_US * _US
        for fold in (0, 1):
            offset = wall.replace(tzinfo=zone, fold=fold).utcoffset() or timedelta()
            table[fold, at] = offset // _US
    return table[0, index], table[1, index]


def _rules_of(name: str) -> tzinfo:
    """An IANA zone, or the fixed offset that `ColumnName.zone` writes as `UTC+05:30`."""
    if re.fullmatch(r"UTC[-+][01]\d:[0-5]\d", name):
        return datetime.strptime(name, "UTC%z").tzinfo or UTC
    return zone_named(name)


def wall_text(wall_us: int) -> str:
    """Microseconds since 1970 in ISO 8601, to the second and without an offset."""
    return str(np.datetime64(int(wall_us), "us").astype("datetime64[s]"))
