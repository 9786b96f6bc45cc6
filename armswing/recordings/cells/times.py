"""Dates and times as people write them, to microseconds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from armswing.models.arrays import Ints, Mask
from armswing.models.signal.samples import US_PER_S
from armswing.recordings.cells.numbers import MISSING, CellError

NO_TIME = np.iinfo(np.int64).min
"""Stands for an empty cell. It is also how numpy stores NaT."""
DAY_US = 86_400 * US_PER_S

_MONTHS = "january february march april may june july august september october november december"
_TIME = re.compile(
    r"(?P<date>.*?)[\sT_,]*(?:(?<![\d:])(?P<h>\d\d?):(?P<m>\d\d)"
    r"(?::(?P<s>\d\d)(?:[.,_:](?P<fraction>\d+))?)?\s*(?P<half>[ap]\.?\s?m\.?)?\s*"
    r"(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<oh>\d\d?)(?::?(?P<om>\d\d))?)?)?",
    re.I,
)
_NAME_AFTER_OFFSET = (
    r"(:\d\d[\d.,:]* ?(?:Z|(?:UTC|GMT)?[-+]\d\d:?\d\d)) ?(?:[(\[].*[)\]]|[A-Z]\S+)$"
)
"""As in `10:00+01:00[Europe/London]`. The offset already says all."""
_ZONE_ALONE = re.compile(r"(.*\d:\d\d.*?) ?[(\[]?(UTC|GMT|[A-Z][a-z]+(?:/[A-Z][\w+-]+)+)[)\]]?")
ZERO_DATE = r"^(?:(?:1899|190[04])[./-]\w+[./-]\d\d?|[\w ,./-]{3,24}\b(?:1899|190[04]))[ T,]+"
"""What spreadsheets put before a time of day that has no date, in any order."""
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)", re.I)
_NO_DATE = re.compile(r"\d{4}-00-00")  # what a clock writes before it is set
_NOT_A_TIME = "is not a date and time such as 2025-03-30T08:15:00+02:00"


@dataclass(frozen=True)
class Stamps:
    """A column of dates and times."""

    time_us: Ints
    """(n,) since 1970: in UTC, or as the wall clock showed it where `local`."""
    local: Mask
    """(n,) the cell had no offset."""


def stamps_of(cells: Any, date_order: str | None = None) -> Stamps:
    """Read an Arrow array of text, timestamps or dates. Empty cells give NO_TIME.

    Args:
        cells: The column.
        date_order: `dmy` or `mdy`. Without it, a day past the 12th must settle 01/02/2025.

    Raises:
        CellError: A cell is no date, or is ambiguous.
    """
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        values = cells.to_numpy(zero_copy_only=False)
        if values.dtype == "datetime64[ns]":
            values = values + np.timedelta64(500, "ns")  # round, where numpy would floor
        time_us = values.astype("datetime64[us]").view(np.int64)
        return Stamps(time_us, (time_us != NO_TIME) & (getattr(cells.type, "tz", None) is None))
    cells = _without_zone_names(cells)
    for zone in ("UTC", None):
        try:
            kind = pa.timestamp("ns", zone)
            cells[:10].cast(kind)  # A cast that fails is slow to say so.
            return stamps_of(cells.cast(kind))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            continue
    texts = cells.cast(pa.string()).to_pylist()
    date_order = date_order or date_order_of(texts)
    time_us = np.full(len(texts), NO_TIME)
    local = np.zeros(len(texts), bool)
    for row, text in enumerate(texts):
        if text and text.strip().lower() not in MISSING and not _NO_DATE.match(text):
            try:
                time_us[row], local[row] = _stamp(text.strip(), date_order)
            except ValueError as problem:
                raise CellError(row, text, str(problem)) from None
    return Stamps(time_us, local)


def date_order_of(texts: Sequence[str | None]) -> str | None:
    """`dmy` or `mdy`, if a day past the 12th settles it."""
    orders = set()
    for start in {text.strip()[:6] for text in texts if text}:
        found = re.match(r"(\d\d?)[-/](\d\d?)[-/]", start)
        if found and int(found[1]) > 12:
            orders.add("dmy")
        if found and int(found[2]) > 12:
            orders.add("mdy")
    return orders.pop() if len(orders) == 1 else None


def _without_zone_names(cells: Any) -> Any:
    """So that a long recording keeps Arrow's speed. Its first cell shows whether it has any."""
    first = str(cells[0]) if len(cells) else ""
    if not re.search(_NAME_AFTER_OFFSET, first):
        return cells
    import pyarrow.compute as pc  # slow to load

    return pc.replace_substring_regex(cells.cast(pa.string()), _NAME_AFTER_OFFSET, r"\1")


def _stamp(text: str, date_order: str | None) -> tuple[int, bool]:
    """Microseconds since 1970, and whether they are a wall clock's."""
    if text[-1].isdigit():
        return _plain_stamp(text, date_order)
    text = re.sub(_NAME_AFTER_OFFSET, r"\1", text[:120])
    named = _ZONE_ALONE.fullmatch(text)
    if not named:
        return _plain_stamp(text, date_order)
    time_us, is_local = _plain_stamp(named[1], date_order)
    return (time_us - _offset_us(time_us, named[2]) if is_local else time_us), False


def _offset_us(wall_us: int, zone_name: str) -> int:
    try:
        zone = ZoneInfo(zone_name)
    except (LookupError, OSError):
        raise ValueError("names no time zone that armswing knows") from None
    wall = (datetime.fromtimestamp(0, UTC) + timedelta(microseconds=wall_us)).replace(tzinfo=zone)
    offset = wall.utcoffset() or timedelta()
    if offset != (wall.replace(fold=1).utcoffset() or timedelta()):
        raise ValueError("occurs twice or never, as daylight saving changes: add its UTC offset")
    return offset // timedelta(microseconds=1)


def _plain_stamp(text: str, date_order: str | None) -> tuple[int, bool]:
    found = _TIME.fullmatch(_COMPACT.sub(r"\1-\2-\3T\4:\5:\6", text[:80]))
    if not found:
        raise ValueError(_NOT_A_TIME)
    if not found["date"]:
        raise ValueError("is a time of day without a date")
    hour, minute, second = (int(found[part] or 0) for part in "hms")
    ends_the_day = (hour, minute, second) == (24, 0, 0)
    if hour > (12 if found["half"] else 23 + ends_the_day) or minute > 59 or second > 60:
        raise ValueError(_NOT_A_TIME)
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"][0] in "pP")
    offset = int(found["oh"] or 0) * 60 + int(found["om"] or 0)
    if offset > 18 * 60:
        raise ValueError(_NOT_A_TIME)
    minute += offset if found["sign"] == "-" else -offset
    seconds = _days(found["date"], date_order) * 86_400 + hour * 3600 + minute * 60 + second
    fraction_us = round(float(f"0.{found['fraction'] or 0}") * US_PER_S)
    return seconds * US_PER_S + fraction_us, not (found["utc"] or found["sign"])


@lru_cache(maxsize=256)
def _days(text: str, order: str | None) -> int:
    """Days since 1970."""
    numbers = re.findall(r"\d+", text)
    words = [word.lower() for word in re.findall(r"[^\W\d_]{3,}", text)]
    months = [n + 1 for n, name in enumerate(_MONTHS.split()) for w in words if name.startswith(w)]
    if len(months) == 1 and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        month = str(months[0])
    elif len(numbers) != 3 or not re.fullmatch(r"[\d\s./-]+", text):
        raise ValueError(_NOT_A_TIME)
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    else:
        day, month, year = numbers
        if order is None and "." not in text and int(day) != int(month):
            if max(int(day), int(month)) <= 12:
                raise ValueError(
                    "may have the day or the month first: write it as YYYY-MM-DD, "
                    "or give the date order (--date-order dmy or mdy)"
                )
            raise ValueError("is among dates with the day first and dates with the month first")
        if order == "mdy":
            day, month = month, day
    try:
        full_year = int(year) + 2000 * (len(year) == 2)
        if not 1900 <= full_year < 2200:
            raise ValueError
        return (date(full_year, int(month), int(day)) - date(1970, 1, 1)).days
    except (ValueError, OverflowError):
        raise ValueError("is not a date of the calendar") from None
