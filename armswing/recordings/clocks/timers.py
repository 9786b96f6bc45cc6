"""The three ways in which a table's rows are timed: by position, by a number, or by a date."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from armswing.models.arrays import Ints
from armswing.models.signal.samples import US_PER_S
from armswing.recordings.cells.numbers import to_numbers
from armswing.recordings.cells.times import DAY_US, NO_TIME, Stamps
from armswing.recordings.clocks.counters import Unwrapper
from armswing.recordings.clocks.half_days import HalfDays
from armswing.recordings.clocks.wall_clock import RepeatedHour, WallClock, repeated_hours
from armswing.recordings.reading import Notes
from armswing.recordings.tables.large_table import Batch, Sheet

LATEST_US = 7e15  # the year 2191

TimedBatches = Iterator[tuple[Batch, Ints]]
"""Each batch with its rows' times in microseconds; NO_TIME for a row without one."""


class Timer(Protocol):
    """Times the rows of a table."""

    @property
    def positions(self) -> tuple[int, ...]:
        """The columns that each batch must begin with."""

    def timed(self, batches: Iterable[Batch], notes: Notes) -> TimedBatches:
        """One pass. Raises InputError, with the line, for a cell that is no time."""


@dataclass(frozen=True)
class ByPosition:
    """Rows that are evenly spaced, from zero."""

    rate_hz: float
    positions: tuple[int, ...] = ()

    def timed(self, batches: Iterable[Batch], notes: Notes) -> TimedBatches:
        done = 0
        for batch in batches:
            rows = np.arange(done, done + len(batch))
            done += len(batch)
            yield batch, np.rint(rows * (US_PER_S / self.rate_hz)).astype(np.int64)


@dataclass(frozen=True, kw_only=True)
class ByNumber:
    """A count since 1970 or any other zero, which may overflow (see `Unwrapper`)."""

    sheet: Sheet
    positions: tuple[int]
    us_per_unit: float
    is_unix: bool
    spans_us: tuple[int, ...] = ()
    slack_us: int = 0

    def timed(self, batches: Iterable[Batch], notes: Notes) -> TimedBatches:
        counter = Unwrapper(self.spans_us, self.slack_us)
        for batch in batches:
            yield batch, counter.unwrap(self._readings_us(batch))

    def _readings_us(self, batch: Batch) -> Ints:
        """(n,) the column as it stands, with NO_TIME for values that no clock shows."""
        column = self.positions[0]
        with self.sheet.locating(batch, column):
            numbers = to_numbers(batch.cells[0], self.sheet.decimal_marks[column])
        values = np.multiply(numbers, self.us_per_unit, dtype=np.float64)
        np.rint(values, out=values)
        earliest = 0 if self.is_unix else -LATEST_US  # Among Unix times, 0 stands for none.
        if not (values.min() > earliest and values.max() < LATEST_US):
            values[~((values > earliest) & (values < LATEST_US))] = NO_TIME
        return values.astype(np.int64)


@dataclass(frozen=True, kw_only=True)
class ByDate:
    """Dates and times, with or without an offset."""

    sheet: Sheet
    positions: tuple[int, ...]
    stamps: Callable[[Batch], Stamps]
    """Reads a batch's cells. Raises CellError."""
    timezone: str | None
    has_date: bool = True
    """If not, these are times of day that run on past midnight."""

    def timed(self, batches: Iterable[Batch], notes: Notes) -> TimedBatches:
        wall_clock = WallClock(self.timezone, lambda: self._repeated_hours, notes)
        days = Unwrapper((DAY_US,), DAY_US // 2)
        half_days = HalfDays(notes)
        for batch in batches:
            with self.sheet.locating(batch, self.positions[0]):
                stamps = half_days.on_24_hours(self.stamps(batch))
                time_us = (
                    wall_clock.to_utc(stamps) if self.has_date else days.unwrap(stamps.time_us)
                )
            yield batch, time_us
        half_days.finish()

    @cached_property
    def _repeated_hours(self) -> dict[int, RepeatedHour]:
        return repeated_hours(self._wall_times(), self.timezone or "UTC")

    def _wall_times(self) -> Iterator[Ints]:
        for batch in self.sheet.batches(self.positions, Notes()):
            with self.sheet.locating(batch, self.positions[0]):
                stamps = self.stamps(batch)
            yield np.where(stamps.local, stamps.time_us, NO_TIME)
