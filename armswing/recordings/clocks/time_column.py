"""Which column of a table is its clock, and how its cells become microseconds."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from armswing.errors import InputError
from armswing.models.arrays import Ints
from armswing.models.signal.samples import US_PER_S
from armswing.recordings.cells.numbers import CellError, is_text, to_numbers
from armswing.recordings.cells.time_units import FIRST_UNIX_S, holds_dates, rate_of, time_unit
from armswing.recordings.cells.times import DAY_US, NO_TIME, Stamps, date_order_of, stamps_of
from armswing.recordings.cells.zones import WallClock, second_passes
from armswing.recordings.options import US_PER_TIME_UNIT, ReadOptions
from armswing.recordings.reading import Clock, Notes
from armswing.recordings.tables.large_table import Batch, Sheet

Timer = Callable[[Batch], Ints]
"""Times one batch after another, from the cells that it begins with. Empty: NO_TIME."""

_LATEST_US = 7e15  # the year 2191
_COUNTER_BITS = (16, 24, 31, 32)


@dataclass(frozen=True)
class TimeColumn:
    positions: tuple[int, ...]
    unit: str
    clock: Clock
    timer: Callable[[Notes], Timer]
    """Starts a pass."""


def find_time(sheet: Sheet, candidates: list[int], options: ReadOptions) -> TimeColumn:
    """Of several clocks, the one that says most: UTC, then a local date, then elapsed time."""
    if options.rate_hz:
        return _counted(options.rate_hz)
    if not candidates:
        raise InputError(
            f"{sheet.name} has no time column: name it with --time-column, "
            "or give --rate-hz if the rows are evenly spaced"
        )
    head = sheet.head(candidates)
    found, errors = [], []
    date = next((at for at in candidates if sheet.columns[at].key == "date"), None)
    for at, cells in sorted(zip(candidates, head.cells, strict=True), key=lambda c: c[0] == date):
        if at == date and len(candidates) > 1 and not _has_time_of_day(cells):
            continue
        try:
            if holds_dates(cells):
                found.append(_dated(sheet, at, date, cells, options))
            else:
                found.append(_numbered(sheet, at, Batch([cells], head.where), options))
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return min(found, key=lambda column: ("unix", "local", "relative").index(column.clock))


def _counted(rate_hz: float) -> TimeColumn:
    def timer(notes: Notes) -> Timer:
        done = 0

        def times(batch: Batch) -> Ints:
            nonlocal done
            rows = np.arange(done, done := done + len(batch.cells[0]))
            return np.asarray(np.rint(rows * (US_PER_S / rate_hz)), np.int64)

        return times

    return TimeColumn((), "rows", "relative", timer)


def _numbered(sheet: Sheet, at: int, head: Batch, options: ReadOptions) -> TimeColumn:
    column, mark = sheet.columns[at], sheet.decimal_marks[at]
    if pa.types.is_duration(head.cells[0].type):
        column = replace(column, unit=head.cells[0].type.unit)
    with sheet.locating(head, at):
        first = np.asarray(to_numbers(head.cells[0], mark), np.float64)
    first = first[np.isfinite(first)]
    if not len(first):
        raise InputError(f"{sheet.name}: column {column.text} holds no times")
    unit = time_unit(first, column, options.time_unit)
    scale, size = US_PER_TIME_UNIT[unit], abs(float(np.median(first)))
    if size * scale > _LATEST_US:
        raise InputError(f"column {column.text} is too large to be in {unit}: check --time-unit")
    unix = size * scale > FIRST_UNIX_S * US_PER_S
    if unix and head.cells[0].type == pa.float32():
        raise InputError(
            f"column {column.text} holds Unix time as float32, which loses the seconds"
        )
    rate = rate_of(first)
    counts_up = rate and not unix and (np.diff(first) >= 0).mean() > 0.9
    spans = [round(2**bits * scale) for bits in _COUNTER_BITS] if counts_up and scale < 1e6 else []
    # Xsens DOT's counter is known to wrap, even in a gap. Others must do so between two rows.
    slack_us = 2**31 if column.is_called("SampleTimeFine") else round(3 * scale / (rate or 1))

    def timer(notes: Notes) -> Timer:
        unwrap = _Unwrapper([span for span in spans if span > slack_us], slack_us)

        def times(batch: Batch) -> Ints:
            with sheet.locating(batch, at):
                values = np.multiply(to_numbers(batch.cells[0], mark), scale, dtype=np.float64)
            np.rint(values, out=values)
            earliest = 0 if unix else -_LATEST_US  # Among Unix times, 0 stands for none.
            if not (values.min() > earliest and values.max() < _LATEST_US):
                values[~((values > earliest) & (values < _LATEST_US))] = NO_TIME
            return unwrap(values.astype(np.int64))

        return times

    return TimeColumn((at,), unit, "unix" if unix else "relative", timer)


def _dated(sheet: Sheet, at: int, date: int | None, cells: Any, options: ReadOptions) -> TimeColumn:
    texts = cells.cast(pa.string()).drop_null()[:1].to_pylist() if not _is_stamp(cells) else []
    time_only = bool(texts and re.match(r"\s*\d\d?:\d\d", texts[0]))
    positions = (at, date) if time_only and date is not None and date != at else (at,)
    dateless = time_only and len(positions) == 1
    head = sheet.head(positions)
    order = options.date_order
    if order is None and is_text(head.cells[-1]):
        order = date_order_of(head.cells[-1].to_pylist())

    def stamps(batch: Batch) -> Stamps:
        cells = batch.cells[0]
        if time_only:
            import pyarrow.compute as pc

            day = "1970-01-01" if dateless else batch.cells[1].cast(pa.string())
            cells = pc.binary_join_element_wise(day, cells.cast(pa.string()), " ")
        with sheet.locating(batch, at):
            return stamps_of(cells, order)

    @cache
    def turns() -> dict[int, int | None]:
        walls = map(stamps, sheet.batches(positions, Notes()))
        chunks = (np.where(each.local, each.time_us, NO_TIME) for each in walls)
        return second_passes(chunks, options.timezone or "UTC")

    def timer(notes: Notes) -> Timer:
        if dateless:
            unwrap = _Unwrapper([DAY_US], DAY_US // 2)
            return lambda batch: unwrap(stamps(batch).time_us)
        clock = WallClock(options.timezone, turns)

        def times(batch: Batch) -> Ints:
            found = stamps(batch)
            with sheet.locating(batch, at):
                return clock.to_utc(found)

        return times

    first = stamps(head)
    if (first.time_us == NO_TIME).all():
        with sheet.locating(head, at):
            raise CellError(0, "", "begins a column that holds no times")
    undated = dateless or np.median(first.time_us[first.time_us != NO_TIME]) < 365 * DAY_US
    local = first.local.any() and not options.timezone
    return TimeColumn(
        positions, "date", "relative" if undated else "local" if local else "unix", timer
    )


def _is_stamp(cells: Any) -> bool:
    return bool(pa.types.is_timestamp(cells.type))


def _has_time_of_day(cells: Any) -> bool:
    return _is_stamp(cells) or any(":" in str(text) for text in cells[:50].to_pylist())


@dataclass
class _Unwrapper:
    """Carries on a counter that starts again from zero after one of `spans_us`."""

    spans_us: list[int]
    slack_us: int
    last_us: int | None = None
    added_us: int = 0

    def __call__(self, time_us: Ints) -> Ints:
        if not self.spans_us or not len(timed := np.flatnonzero(time_us != NO_TIME)):
            return time_us
        now = time_us[timed]
        before = np.concatenate(([now[0] if self.last_us is None else self.last_us], now[:-1]))
        added = np.zeros(len(now), np.int64)
        back = np.flatnonzero(now < before)
        for span in self.spans_us:
            step = now[back] + span - before[back]
            added[back[(before[back] < span) & (now[back] >= 0) & (step <= self.slack_us)]] = span
        added = self.added_us + added.cumsum()
        self.last_us, self.added_us = int(now[-1]), int(added[-1])
        time_us = time_us.copy()
        time_us[timed] = now + added
        return time_us
