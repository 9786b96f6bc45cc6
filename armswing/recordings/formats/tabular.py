"""Any table with a clock and x, y, z columns, read as a recording."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.signal.samples import Samples
from armswing.recordings.cells.numbers import to_numbers
from armswing.recordings.cells.times import NO_TIME
from armswing.recordings.clocks.time_column import TimeColumn, find_time
from armswing.recordings.formats.columns import time_candidates
from armswing.recordings.formats.signals import SensorColumns, acc_columns, gyro_columns
from armswing.recordings.options import DPS_PER_GYRO_UNIT, ReadOptions
from armswing.recordings.reading import Notes, Reading, Track, absent, head_of, present
from armswing.recordings.tables.large_table import Batch, Sheet, listed

NO_COLUMNS = SensorColumns()


def read_sheet(
    sheet: Sheet,
    options: ReadOptions,
    *,
    acc: SensorColumns | None = None,
    gyro: SensorColumns | None = None,
) -> Reading:
    """Read a table with one row for each instant.

    Args:
        sheet: The table.
        options: What it does not say about itself.
        acc: The accelerometer, where a device's reader knows it better than the names tell.
        gyro: The gyroscope, likewise.

    Raises:
        InputError: The sensors or the clock cannot be found.
    """
    acc = acc or acc_columns(sheet, options)
    gyro = gyro or gyro_columns(sheet, options)
    if not acc.positions and not gyro.positions:
        raise no_accelerometer(sheet)
    time, gyro_time = _clocks(sheet, options, acc, gyro)
    warnings = (*acc.warnings, *gyro.warnings)
    reading = Reading(
        format=sheet.format,
        rows=sheet.rows,
        clock=time.clock,
        track=partial(_samples, sheet, time, acc, gyro),
        has_acc=bool(acc.positions),
        has_gyro=bool(gyro.positions),
        time_unit=time.unit,
        acc_unit=acc.unit,
        gyro_unit=gyro.unit,
        warnings=warnings if gyro.positions else (*warnings, *_overlooked_gyro(sheet)),
    )
    if not (acc.positions and gyro.positions):
        return reading
    if gyro_time is time and not _take_turns(head_of(reading.track)):
        return reading
    gyro_track = partial(_filled, partial(_samples, sheet, gyro_time, NO_COLUMNS, gyro))
    if not len(head_of(gyro_track)):
        return replace(reading, has_gyro=False)
    acc_track = partial(_filled, partial(_samples, sheet, time, acc, NO_COLUMNS))
    return replace(reading, track=acc_track, gyro_track=gyro_track)


def no_accelerometer(sheet: Sheet) -> InputError:
    """The error for a table without usable acceleration, with what to do."""
    if any(column.sensor == "linear" for column in sheet.columns):
        return InputError(f"{sheet.name} holds acceleration without gravity, which armswing needs")
    return InputError(
        f"{sheet.name} has no accelerometer columns that armswing knows. It has "
        f"{listed(sheet.columns)}: name them with --acc-columns X,Y,Z and --gyro-columns X,Y,Z"
    )


def _clocks(
    sheet: Sheet, options: ReadOptions, acc: SensorColumns, gyro: SensorColumns
) -> tuple[TimeColumn, TimeColumn]:
    """The accelerometer's and the gyroscope's: one and the same, unless each has its column."""
    first = time_candidates(sheet, "acc" if acc.positions else "gyro", options)
    second = time_candidates(sheet, "gyro", options) if gyro.positions else first
    time = find_time(sheet, first, options)
    if second == first:
        return time, time
    gyro_time = find_time(sheet, second, options)
    if gyro_time.clock == time.clock:
        return time, gyro_time
    # One has dates and the other counts from the device's start, so they cannot be matched.
    shared = find_time(sheet, [*first, *second], options)
    return shared, shared


def _overlooked_gyro(sheet: Sheet) -> tuple[str, ...]:
    unknown = [column for column in sheet.columns if not column.sensor]
    likely = [c for c in unknown if c.unit in DPS_PER_GYRO_UNIT or "gyr" in c.key]
    if not likely:
        return ()
    return (f"If {listed(likely)} are the gyroscope, name them with --gyro-columns X,Y,Z",)


def _take_turns(head: Samples) -> bool:
    """Whether the sensors fill alternate rows, rather than one dropping out now and then."""
    both = present(head.acc_g) & present(head.gyro_dps)
    changes = int((both[1:] != both[:-1]).sum())
    return not both.any() or changes > 0.15 * len(both)


def _filled(track: Track, notes: Notes) -> Iterator[Samples]:
    for chunk in track(notes):
        yield chunk[present(chunk.acc_g) | present(chunk.gyro_dps)]


def _samples(
    sheet: Sheet, time: TimeColumn, acc: SensorColumns, gyro: SensorColumns, notes: Notes
) -> Iterator[Samples]:
    wanted = (*time.timer.positions, *acc.positions, *gyro.positions)
    batches = filter(len, sheet.batches(wanted, notes))
    for batch, time_us in time.timer.timed(batches, notes):
        chunk = Samples(
            time_us, _values(sheet, batch, wanted, acc), _values(sheet, batch, wanted, gyro)
        )
        if time_us.min() == NO_TIME:
            timed = time_us != NO_TIME
            lost = ~timed & (present(chunk.acc_g) | present(chunk.gyro_dps))
            notes.add("Rows without a time were left out: {}", int(lost.sum()))
            chunk = chunk[timed]
        yield chunk


def _values(sheet: Sheet, batch: Batch, wanted: Sequence[int], sensor: SensorColumns) -> Floats:
    if not sensor.positions:
        return absent(len(batch))
    # Values that are still to be converted keep their precision, to be rounded only once.
    is_final = sensor.unit in ("g", "deg/s") and not sensor.combine
    values = np.empty((len(batch), len(sensor.positions)), np.float32 if is_final else np.float64)
    for axis, at in enumerate(sensor.positions):
        with sheet.locating(batch, at), np.errstate(over="ignore"):
            values[:, axis] = to_numbers(batch.cells[wanted.index(at)], sheet.decimal_marks[at])
    return sensor.combine(values) if sensor.combine else values
