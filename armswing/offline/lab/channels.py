"""Columns of a table as signals: on a rising clock, then on one even clock."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.lab.signals import MAX_HOLE_S, grid_s, require_rate, resample, sample_rate_hz
from armswing.models.signal.clock import even_clock
from armswing.models.signal.samples import US_PER_S
from armswing.recordings import ColumnName, ReadOptions, Table

Key = TypeVar("Key")


@dataclass(frozen=True)
class Channel:
    """One sensor's rows as the file has them: in any order, perhaps repeated or NaN."""

    time_s: Floats
    values: Floats
    """(n, k)."""


@dataclass(frozen=True)
class EvenClock(Generic[Key]):
    """Several channels, evenly sampled at the same times."""

    time_s: Floats
    rate_hz: float
    values: dict[Key, Floats]
    """(n, k) for each channel, NaN in its gaps."""


def time_column(
    columns: Sequence[ColumnName], options: ReadOptions, side: str | None = None
) -> ColumnName:
    """The column that `options` names, else that of the `side`, else the first that holds a time.

    Raises:
        InputError: There is none.
    """
    if options.time_column:
        found = [column for column in columns if column.is_called(options.time_column)]
        if not found:
            raise InputError(f"there is no column {options.time_column}")
        return found[0]
    found = [column for column in columns if column.sensor == "time"]
    if not found:
        raise InputError("no column holds the time: name it with --time-column, or add --rate-hz")
    return min(found, key=lambda column: (column.side != side, column.key == "date"))


def table_times(table: Table, options: ReadOptions, side: str | None = None) -> Floats:
    """(n,) each row's time in seconds, NaN where it has none. `side` prefers that side's clock.

    Raises:
        InputError: The table has no rows or no clock, or a cell is no time.
    """
    if not len(table):
        raise InputError(f"{table.name} has a header but no rows")
    if options.rate_hz:
        return np.arange(len(table)) / options.rate_hz
    seconds = table.seconds(
        time_column(table.columns, options, side),
        timezone=options.timezone or "UTC",  # only differences matter here
        unit=options.time_unit,
        date_order=options.date_order,
    )
    return np.where(np.isfinite(seconds), seconds, np.nan)


def triple(table: Table, columns: Sequence[ColumnName], axes: Iterable[str | None]) -> Floats:
    """(n, 3) from three columns, put in the order x, y, z by their `axes`.

    Raises:
        InputError: They are not three axes in one unit, or a cell is no number.
    """
    by_axis = dict(zip(axes, columns, strict=True))
    names = ", ".join(column.text for column in columns)
    if len(columns) != 3 or set(by_axis) != set("xyz"):
        raise InputError(f"{table.name}: {names} are not one x, one y and one z")
    if len({column.unit for column in columns}) > 1:
        raise InputError(f"{table.name}: {names} differ in their unit")
    return np.column_stack([table.numbers(by_axis[axis]) for axis in "xyz"])


def in_order(channel: Channel) -> Channel:
    """Strictly rising times, each with a value. Stamps that come in bursts are spread out.

    Raises:
        InputError: The clock starts again, so that different signals claim the same times.
    """
    rows = np.column_stack((channel.time_s, channel.values))
    rows[np.isinf(rows)] = np.nan
    rows = rows[np.isfinite(rows[:, 0]) & np.isfinite(rows[:, 1:]).any(axis=1)]
    if not (np.diff(rows[:, 0]) > 0).all():
        rows = _sorted_without_repeats(rows)
    if len(rows) < 2:
        return Channel(rows[:, 0], rows[:, 1:])
    start_s = rows[0, 0]
    time_us = even_clock(np.rint((rows[:, 0] - start_s) * US_PER_S).astype(np.int64))
    latest_before_us = np.maximum.accumulate(np.append(time_us[0] - 1, time_us[:-1]))
    rises = time_us > latest_before_us
    return Channel(start_s + time_us[rises] / US_PER_S, rows[rises, 1:])


def on_one_clock(channels: Mapping[Key, Channel], notes: list[str]) -> EvenClock[Key]:
    """Resample the channels at the rate of the slowest. `notes` receives the gaps.

    Raises:
        InputError: The recording is too short or too slow, or its clock starts again.
    """
    ordered = {key: in_order(channel) for key, channel in channels.items()}
    clocks = [channel.time_s for channel in ordered.values() if len(channel.time_s) > 1]
    if not clocks:
        raise InputError("the recording is too short: fewer than two rows have a time and values")
    rate_hz = min(map(sample_rate_hz, clocks))
    require_rate(rate_hz)
    time_s = grid_s(np.unique(np.concatenate(clocks)), rate_hz)
    note_gaps(clocks, notes)
    values = {key: resample(each.time_s, each.values, time_s) for key, each in ordered.items()}
    return EvenClock(time_s, rate_hz, values)


def note_gaps(clocks: Iterable[Floats], notes: list[str]) -> None:
    """Add a note on the gaps of whichever rising clock, in seconds, has lost most."""
    gaps = max((steps[steps > MAX_HOLE_S] for steps in map(np.diff, clocks)), key=np.sum)
    if len(gaps):
        notes.append(f"{gaps.sum():.1f} s are missing in {len(gaps)} gap(s), and were left out")


def _sorted_without_repeats(rows: Floats) -> Floats:
    _, first_of_each = np.unique(rows, axis=0, return_index=True)
    rows = rows[np.sort(first_of_each)]
    order = np.argsort(rows[:, 0], kind="stable")
    # A run ends where time steps back by a second. Runs that overlap are mixed by the sorting.
    run = np.cumsum(np.diff(rows[:, 0], prepend=-np.inf) < -1)
    if np.count_nonzero(np.diff(run[order])) > 10 * (run[-1] + 1):
        raise InputError(
            "the clock starts again within the file: save each trial on its own, "
            "or choose one with --select COLUMN=VALUE"
        )
    return rows[order]
