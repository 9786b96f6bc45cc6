"""Tables that a device or its app wrote, known by their columns.

These formats are CSV with conventions of their own. The libraries that read them load whole
files into pandas, so only the conventions are added here to the one table reader.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.signal.samples import G_M_S2, US_PER_S, Samples
from armswing.recordings.cells.numbers import to_numbers
from armswing.recordings.cells.zones import parse_time
from armswing.recordings.formats.columns import find_triple
from armswing.recordings.formats.tabular import Signal, plain_signal, read_sheet, summed
from armswing.recordings.options import ReadOptions
from armswing.recordings.reading import Notes, Reading, Track, head_of
from armswing.recordings.tables.large_table import Sheet


def read_device_table(sheet: Sheet, options: ReadOptions) -> Reading:
    keys = {column.key.replace("_", "") for column in sheet.columns}
    if options.acc_columns is None and {"rotationratex", "gravityx", "accelerationx"} <= keys:
        return _wrist_motion(sheet, options)
    if "sampletimefine" in keys:
        return _xsens_dot(sheet, options)
    if any(re.search(r"_accel_(ln|wr)_x|^accel_(ln|wr)_x|^shimmer_", c.key) for c in sheet.columns):
        return _shimmer(sheet, options)
    reading = read_sheet(sheet, options)
    if not options.acc_sign and any(key.endswith("useraccelerationx") for key in keys):
        warning = "The columns are Core Motion's, so Apple's sign was assumed: see --acc-sign"
        return replace(reading, acc_sign="apple", warnings=(*reading.warnings, warning))
    if {"elapsed", "xaxis"} <= keys:
        return replace(reading, format="metamotion")
    return reading


def starting_at(reading: Reading, start_s: float) -> Reading:
    """Move the clock so that the first row lies at this Unix time."""
    first = head_of(reading.track).time_us[:1]
    shift_us = round(start_s * US_PER_S) - int(first.sum())

    def shifted(track: Track) -> Track:
        def chunks(notes: Notes) -> Iterator[Samples]:
            return (replace(chunk, time_us=chunk.time_us + shift_us) for chunk in track(notes))

        return chunks

    gyro_track = reading.gyro_track and shifted(reading.gyro_track)
    return replace(reading, clock="unix", track=shifted(reading.track), gyro_track=gyro_track)


def _wrist_motion(sheet: Sheet, options: ReadOptions) -> Reading:
    """Sensor Logger: g with Apple's sign or, standardised, m/s² with Android's."""
    gravity = find_triple(sheet, "gravity")
    head, squares = sheet.head(gravity), []
    for at, cells in zip(gravity, head.cells, strict=True):
        with sheet.locating(head, at):
            squares.append(to_numbers(cells, sheet.decimal_marks[at]) ** 2)
    length = np.sqrt(sum(squares))
    if not (length > 0).any():
        raise InputError(f"{sheet.name} begins without gravity, so its unit and sign are unknown")
    unit, sign = ("g", "apple") if np.median(length[length > 0]) < 3 else ("m/s2", "android")
    acc = Signal((*find_triple(sheet, "acc"), *gravity), unit, summed)
    gyro = plain_signal(sheet, "gyro", options)
    reading = read_sheet(sheet, options, acc, replace(gyro, unit=gyro.unit or "rad/s"))
    return replace(reading, format="sensor_logger", acc_sign=sign, certain_units=True)


def _shimmer(sheet: Sheet, options: ReadOptions) -> Reading:
    """Calibrated columns only, and the wide-range accelerometer: the low-noise one clips at 2 g."""
    has_wide = any(re.search("accel_wr_x(?!_(uncal|raw))", column.key) for column in sheet.columns)
    unwanted = re.compile("_(uncal|raw)$" + "|accel_ln_" * has_wide)
    columns = tuple(
        replace(column, sensor=None, axis=None, unit=None)
        if unwanted.search(column.key)
        else column
        for column in sheet.columns
    )
    if not options.acc_columns:
        sheet = replace(sheet, columns=columns)
    return replace(read_sheet(sheet, options), format="shimmer", warnings=())


def _xsens_dot(sheet: Sheet, options: ReadOptions) -> Reading:
    """Microseconds on a 32-bit counter, m/s² and °/s. The title rows may give the start."""
    acc, gyro = (plain_signal(sheet, sensor, options) for sensor in ("acc", "gyro"))
    found = (sheet.position(f"quat_{part}") for part in "wxyz")
    quaternion = [at for at in found if at is not None]
    warnings = []
    if not acc.positions and len(quaternion) == 4 and (free := find_triple(sheet, "linear")):
        acc = Signal((*free, *quaternion), "m/s2", _with_gravity)
        warnings.append("Gravity was restored from the sensor's own estimate of its orientation")
    reading = read_sheet(
        sheet,
        replace(options, time_unit=options.time_unit or "us"),
        replace(acc, unit=acc.unit or "m/s2"),
        replace(gyro, unit=gyro.unit or "deg/s"),
    )
    starts = [row[1] for row in sheet.title if row[1:] and row[0].lower().startswith("starttime")]
    if starts and not options.start:
        try:
            reading = starting_at(reading, parse_time(starts[0], options.timezone))
        except InputError as error:
            warnings.append(f"StartTime was not used, as {error}. --start gives the date")
    return replace(reading, format="xsens_dot", certain_units=True, warnings=tuple(warnings))


def _with_gravity(values: Floats) -> Floats:
    """FreeAcc is in the earth's frame, z up; the quaternion turns the sensor's frame into it."""
    earth = values[:, :3] + (0, 0, G_M_S2)
    w, axis = values[:, 3:4], -values[:, 4:]
    with np.errstate(invalid="ignore", over="ignore"):
        twice = 2 * np.cross(axis, earth)
        turned = earth + w * twice + np.cross(axis, twice)
    return np.where(values[:, 3:].any(axis=1, keepdims=True), turned, np.nan)
