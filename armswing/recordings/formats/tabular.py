"""Any table with a clock and x, y, z columns, read as a recording."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats, Mask
from armswing.models.signal.samples import Samples
from armswing.recordings.cells.numbers import to_numbers
from armswing.recordings.cells.times import NO_TIME
from armswing.recordings.clocks.time_column import TimeColumn, find_time
from armswing.recordings.formats.columns import (
    Triple,
    find_triple,
    sensor_of_file,
    stated_unit,
    time_candidates,
)
from armswing.recordings.options import ReadOptions
from armswing.recordings.reading import Notes, Reading, Track, absent, head_of, present
from armswing.recordings.tables.large_table import Batch, Sheet
from armswing.recordings.tables.small_table import listed


@dataclass(frozen=True)
class Signal:
    """A sensor's columns."""

    positions: tuple[int, ...] = ()
    unit: str | None = None
    combine: Callable[[Floats], Floats] | None = None
    """Makes (n, 3) of these columns, where they are not simply x, y and z."""


def plain_signal(sheet: Sheet, sensor: str, options: ReadOptions) -> Signal:
    is_acc = sensor == "acc"
    triple = find_triple(sheet, sensor, options.acc_columns if is_acc else options.gyro_columns)
    if not triple and (bare := _bare(sheet)) and sensor_of_file(sheet, bare) == sensor:
        triple = bare
    given = options.acc_unit if is_acc else options.gyro_unit
    if not triple and is_acc and (gravity := find_triple(sheet, "gravity")):
        linear = find_triple(sheet, "linear")
        both = (*linear, *gravity)
        return Signal(both, stated_unit(sheet, both, sensor, given), summed) if linear else Signal()
    return Signal(triple, stated_unit(sheet, triple, sensor, given))


def summed(values: Floats) -> Floats:
    return values[:, :3] + values[:, 3:]


def read_sheet(
    sheet: Sheet, options: ReadOptions, acc: Signal | None = None, gyro: Signal | None = None
) -> Reading:
    """A device's reader passes the signals that it knows better than their names tell."""
    acc = acc or plain_signal(sheet, "acc", options)
    gyro = gyro or plain_signal(sheet, "gyro", options)
    if not acc.positions and not gyro.positions:
        raise no_accelerometer(sheet)
    acc_times, gyro_times = (
        time_candidates(sheet, sensor, options.time_column) for sensor in ("acc", "gyro")
    )
    time = find_time(sheet, acc_times if acc.positions else gyro_times, options)
    track = partial(_samples, sheet, time, acc, gyro)
    reading = Reading(
        format=sheet.format,
        rows=sheet.rows,
        clock=time.clock,
        track=track,
        has_acc=bool(acc.positions),
        has_gyro=bool(gyro.positions),
        time_unit=time.unit,
        acc_unit=acc.unit,
        gyro_unit=gyro.unit,
    )
    if not (acc.positions and gyro.positions):
        return replace(reading, warnings=_overlooked(sheet) if acc.positions else ())
    if acc_times != gyro_times:
        gyro_time = find_time(sheet, gyro_times, options)
    elif _half_empty(head_of(track)):
        gyro_time = time
    else:
        return reading
    gyro_track = _filled(partial(_samples, sheet, gyro_time, Signal(), gyro), "gyro")
    if not len(head_of(gyro_track)):
        return replace(reading, has_gyro=False)
    acc_track = _filled(partial(_samples, sheet, time, acc, Signal()), "acc")
    return replace(reading, track=acc_track, gyro_track=gyro_track)


def no_accelerometer(sheet: Sheet) -> InputError:
    if any(column.sensor == "linear" for column in sheet.columns):
        return InputError(f"{sheet.name} holds acceleration without gravity, which armswing needs")
    return InputError(
        f"{sheet.name} has no accelerometer columns that armswing knows. It has "
        f"{listed(sheet.columns)}: name them with --acc-columns X,Y,Z and --gyro-columns X,Y,Z"
    )


def _bare(sheet: Sheet) -> Triple:
    """Columns called just x, y and z count only in a table that names no sensor."""
    names_sensor = any(column.sensor and column.axis for column in sheet.columns)
    return () if names_sensor else find_triple(sheet, None)


def _overlooked(sheet: Sheet) -> tuple[str, ...]:
    others = [c for c in sheet.columns if not c.sensor and c.unit in ("deg/s", "rad/s")]
    others += [c for c in sheet.columns if not c.sensor and "gyr" in c.key and c not in others]
    hint = f"If {listed(others)} are the gyroscope, name them with --gyro-columns X,Y,Z"
    return (hint,) if others else ()


def _half_empty(head: Samples) -> bool:
    """Whether the sensors take turns, rather than one of them dropping out now and then."""
    both = present(head.acc_g) & present(head.gyro_dps)
    return not both.any() or int((both[1:] != both[:-1]).sum()) > 0.15 * len(both)


def _filled(track: Track, sensor: str) -> Track:
    def has_value(chunk: Samples) -> Mask:
        return present(chunk.acc_g if sensor == "acc" else chunk.gyro_dps)

    return lambda notes: (chunk[has_value(chunk)] for chunk in track(notes))


def _samples(
    sheet: Sheet, time: TimeColumn, acc: Signal, gyro: Signal, notes: Notes
) -> Iterator[Samples]:
    wanted = (*time.positions, *acc.positions, *gyro.positions)
    timer = time.timer(notes)
    for batch in sheet.batches(wanted, notes):
        if not len(batch.cells[0]):
            continue
        chunk = Samples(timer(batch), *(_values(sheet, batch, wanted, s) for s in (acc, gyro)))
        if chunk.time_us.min() == NO_TIME:
            timed = chunk.time_us != NO_TIME
            lost = ~timed & (present(chunk.acc_g) | present(chunk.gyro_dps))
            notes.add("Rows without a time were left out: {}", int(lost.sum()))
            chunk = chunk[timed]
        yield chunk


def _values(sheet: Sheet, batch: Batch, wanted: Sequence[int], signal: Signal) -> Floats:
    rows = len(batch.cells[0])
    if not signal.positions:
        return absent(rows)
    # Values that are still to be converted keep their precision, to be rounded only once.
    final = signal.unit in ("g", "deg/s") and not signal.combine
    values = np.empty((rows, len(signal.positions)), np.float32 if final else np.float64)
    for axis, at in enumerate(signal.positions):
        with sheet.locating(batch, at), np.errstate(over="ignore"):
            values[:, axis] = to_numbers(batch.cells[wanted.index(at)], sheet.decimal_marks[at])
    return signal.combine(values) if signal.combine else values
