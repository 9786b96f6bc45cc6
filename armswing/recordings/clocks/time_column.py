"""Which column of a table is its clock, and what kind of clock it is."""

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from armswing.errors import InputError
from armswing.models.arrays import Floats, Ints
from armswing.models.signal.samples import US_PER_S
from armswing.recordings.cells import day_halves, fractions
from armswing.recordings.cells.names import ColumnName
from armswing.recordings.cells.numbers import CellError, is_text, to_numbers
from armswing.recordings.cells.time_units import (
    FIRST_UNIX_S,
    day_of_1970,
    holds_dates,
    rate_of,
    time_unit,
)
from armswing.recordings.cells.times import (
    DAY_US,
    NO_TIME,
    Stamps,
    date_order_of,
)
from armswing.recordings.clocks.date_text import DateText, has_time_of_day, lacks_date
from armswing.recordings.clocks.timers import LATEST_US, ByDate, ByNumber, ByPosition, Timer
from armswing.recordings.options import US_PER_TIME_UNIT, ReadOptions
from armswing.recordings.reading import Clock, Notes
from armswing.recordings.tables.large_table import Batch, Sheet, listed

_COUNTER_BITS = (16, 24, 31, 32)
_DATE = re.compile(r"(?:(?:utc|gmt|local)_)?date(?:_(?:utc|gmt|local))?")
_ARRIVAL = re.compile(r"receiv|arriv|upload|server|sync|insert|stored|creat|updat|modif|export")
_SUREST_ZONE_FIRST = ("cells", "header", "user")
_MOST_ROUNDING_US = 61 * US_PER_S
_FEWEST_DATED_ROWS = 25
"""So many rows with a date show that the clock was set, even if most of the first have none."""


@dataclass(frozen=True)
class TimeColumn:
    """A table's clock."""

    timer: Timer
    unit: str
    """A key of `US_PER_TIME_UNIT`, `date` or `rows`."""
    clock: Clock
    zone_from: Literal["cells", "header", "user"] = "cells"
    """What says in which zone its dates are. Unix time needs nothing but its cells."""


def find_time(sheet: Sheet, candidates: list[int], options: ReadOptions) -> TimeColumn:
    """Of several clocks, the one that says most: UTC, then a local date, then elapsed time.

    The time at which a row was received or stored counts only if no other has a date.

    Args:
        sheet: The table.
        candidates: The positions of the columns that may be its clock.
        options: The rate, unit, zone and date order, where the user gave them.

    Raises:
        InputError: No candidate can be read as a clock, or two equally good ones disagree.
    """
    if options.rate_hz:
        return TimeColumn(ByPosition(options.rate_hz), "rows", "relative")
    if not candidates:
        raise InputError(
            f"{sheet.name} has no time column: name it with --time-column, "
            "or give --rate-hz if the rows are evenly spaced"
        )
    head = sheet.head(candidates)
    cells = dict(zip(candidates, head.cells, strict=True))
    date = next((at for at in candidates if _DATE.fullmatch(sheet.columns[at].key)), None)
    tried = [at for at in candidates if at != date]
    if date is not None and (not tried or has_time_of_day(cells[date])):
        tried.append(date)
    found = {}
    errors = []
    for at in tried:
        try:
            if holds_dates(cells[at]):
                found[at] = _dated(sheet, at, date, cells[at], options)
            else:
                found[at] = _numbered(sheet, at, Batch([cells[at]], head.where), options)
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    ranks = {at: _rank(sheet.columns[at], clock) for at, clock in found.items()}
    best = {at: found[at] for at in found if ranks[at] == min(ranks.values())}
    return _finest(sheet, best)


def _rank(name: ColumnName, column: TimeColumn) -> tuple[int, ...]:
    """Lower is better. The first part weighs most."""
    is_of_arrival = bool(_ARRIVAL.search(name.key))
    return column.clock == "relative", is_of_arrival, _SUREST_ZONE_FIRST.index(column.zone_from)


def _finest(sheet: Sheet, clocks: dict[int, TimeColumn]) -> TimeColumn:
    """Of clocks that tell the same time, the least rounded. Raises InputError if they differ."""
    first = next(iter(clocks.values()))
    if len(clocks) == 1 or first.clock == "relative":
        return first
    times_us = {at: _first_times_us(sheet, clock.timer) for at, clock in clocks.items()}
    # One that stands still, such as the start of the session, is no rival.
    times_us = {at: own for at, own in times_us.items() if len(own) > 1}
    if not times_us:
        return first
    starts_us = [own[0] for own in times_us.values()]
    if np.ptp(starts_us) > _MOST_ROUNDING_US:
        raise InputError(
            f"{sheet.name}: the columns {listed([sheet.columns[at] for at in clocks])} give "
            "different times. Name the one at which the sensor measured with --time-column"
        )
    return clocks[max(times_us, key=lambda at: len(times_us[at]))]


def _first_times_us(sheet: Sheet, timer: Timer) -> Ints:
    """The distinct times of the first rows, in order."""
    _, time_us = next(timer.timed([sheet.head(timer.positions)], Notes()))
    return np.unique(time_us[time_us != NO_TIME])


def _numbered(sheet: Sheet, at: int, head: Batch, options: ReadOptions) -> TimeColumn:
    column = sheet.columns[at]
    cells = head.cells[0]
    if pa.types.is_duration(cells.type):
        column = replace(column, unit=cells.type.unit)
    with sheet.locating(head, at):
        values = np.asarray(to_numbers(cells, sheet.decimal_marks[at]), np.float64)
    values = values[np.isfinite(values)]
    if not len(values):
        raise InputError(f"{sheet.name}: column {column.text} holds no times: add --rate-hz")
    unit = time_unit(values, column, options.time_unit)
    size = abs(float(np.median(values)))

    zero = day_of_1970(size) if unit == "d" else None
    if zero:
        stamps = partial(_stamps_of_days, zero, sheet.decimal_marks[at])
        zone = column.zone or options.timezone
        by_date = ByDate(sheet=sheet, positions=(at,), stamps=stamps, timezone=zone)
        return TimeColumn(
            by_date, unit, "unix" if zone else "local", "header" if column.zone else "user"
        )

    scale = US_PER_TIME_UNIT[unit]
    if size * scale > LATEST_US:
        raise InputError(f"column {column.text} is too large to be in {unit}: check --time-unit")
    is_unix = _has_dates(np.abs(values) * scale, FIRST_UNIX_S * US_PER_S)
    if is_unix and cells.type == pa.float32():
        raise InputError(
            f"column {column.text} holds Unix time as float32, which loses the seconds"
        )
    timer = ByNumber(sheet=sheet, positions=(at,), us_per_unit=scale, is_unix=is_unix)
    if is_unix:
        return TimeColumn(timer, unit, "unix")
    return TimeColumn(_allowing_overflow(timer, values), unit, "relative")


def _allowing_overflow(timer: ByNumber, values: Floats) -> ByNumber:
    """Only a count of milliseconds or less that rises can be a device's counter."""
    scale = timer.us_per_unit
    rate = rate_of(values)
    if not rate or scale >= US_PER_S or (np.diff(values) >= 0).mean() <= 0.9:
        return timer
    # Xsens DOT's counter is known to wrap, even in a gap. Others must do so between two rows.
    is_xsens = timer.sheet.columns[timer.positions[0]].is_called("SampleTimeFine")
    slack_us = 2**31 if is_xsens else round(3 * scale / rate)
    spans_us = (round(2**bits * scale) for bits in _COUNTER_BITS)
    return replace(timer, spans_us=tuple(s for s in spans_us if s > slack_us), slack_us=slack_us)


def _stamps_of_days(zero: int, mark: str | None, batch: Batch) -> Stamps:
    time_us = np.rint((to_numbers(batch.cells[0], mark) - zero) * np.float64(DAY_US))
    timed = np.abs(time_us) < LATEST_US
    return Stamps(np.where(timed, time_us, NO_TIME).astype(np.int64), timed)


def _dated(sheet: Sheet, at: int, date: int | None, cells: Any, options: ReadOptions) -> TimeColumn:
    is_time_of_day = lacks_date(cells)
    date = date if is_time_of_day and date != at else None
    half = _half_column(sheet) if is_text(cells) else None
    positions = tuple(position for position in (at, date, half) if position is not None)
    head = sheet.head(positions)
    dates = head.cells[0 if date is None else 1]
    order = options.date_order
    if order is None and is_text(dates):
        order = date_order_of(dates.to_pylist())
    digits = fractions.unpadded_digits(cells[:2000].to_pylist()) if is_text(cells) else None
    text = DateText(order, is_time_of_day, date is not None, half is not None, digits)
    stated_zone = next(filter(None, (sheet.columns[each].zone for each in positions)), None)
    zone = stated_zone or options.timezone

    with sheet.locating(head, at):
        first = text.stamps(head)
        if (first.time_us == NO_TIME).all():
            raise CellError(0, "", "begins a column that holds no times")
    has_date = not is_time_of_day or date is not None
    timer = ByDate(
        sheet=sheet,
        positions=positions,
        stamps=text.stamps,
        timezone=zone,
        has_date=has_date,
    )
    if not _has_dates(first.time_us[first.time_us != NO_TIME].astype(np.float64), 365 * DAY_US):
        return TimeColumn(timer, "date", "relative")
    if not first.local.any():
        return TimeColumn(timer, "date", "unix")
    return TimeColumn(
        timer, "date", "unix" if zone else "local", "header" if stated_zone else "user"
    )


def _half_column(sheet: Sheet) -> int | None:
    for at, cells in sheet.other_columns.items():
        if day_halves.is_am_or_pm(cells[:100].to_pylist()):
            return at
    return None


def _has_dates(time_us: Floats, earliest_us: float) -> bool:
    dated = np.count_nonzero((time_us > earliest_us) & (time_us < LATEST_US))
    return bool(2 * dated > len(time_us) or dated >= _FEWEST_DATED_ROWS)
