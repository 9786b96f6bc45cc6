"""Tables that a device or its app wrote, known by their columns or their title.

These formats are CSV with conventions of their own. The libraries that read them load whole
files into pandas, so only the conventions are added here to the one table reader.
"""

import re
from dataclasses import replace

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.signal.samples import G_M_S2
from armswing.recordings.cells.names import ColumnName
from armswing.recordings.cells.zones import parse_time
from armswing.recordings.clocks.shift import starting_at
from armswing.recordings.formats.columns import Triple, find_triple
from armswing.recordings.formats.signals import SensorColumns, acc_columns, gyro_columns, summed
from armswing.recordings.formats.tabular import read_sheet
from armswing.recordings.options import ReadOptions
from armswing.recordings.reading import Reading
from armswing.recordings.tables.large_table import Sheet

_SHIMMER_COLUMN = re.compile(r"(?:^|_)accel_(?:ln|wr)_x|^shimmer_")
_FEWEST_DOT_TICKS = 2000  # A DOT samples at 120 Hz at most, so every 8,333 µs.
_ASSUMED_APPLE = "The columns are Core Motion's, so Apple's sign was assumed: see --acc-sign"


def read_device_table(sheet: Sheet, options: ReadOptions) -> Reading:
    """Read a table by its device's conventions, or as a plain one.

    Raises:
        InputError: The sensors or the clock cannot be found.
    """
    keys = {column.key.replace("_", "") for column in sheet.columns}
    if options.acc_columns is None and {"rotationratex", "gravityx", "accelerationx"} <= keys:
        return _wrist_motion(sheet, options)
    if "sampletimefine" in keys and _is_mt_manager(sheet):
        return _xsens_mt_manager(sheet, options)
    if "sampletimefine" in keys:
        return _xsens_dot(sheet, options)
    if any(_SHIMMER_COLUMN.search(column.key) for column in sheet.columns):
        return _shimmer(sheet, options)
    if "loggingtime" in keys and keys & {"accelerometeraccelerationx", "motiongravityx"}:
        return _sensorlog(sheet, options)
    if "Created By ActiGraph" in _title(sheet):
        return _actigraph(sheet, options)
    reading = read_sheet(sheet, options)
    if not options.acc_sign and _is_core_motion(sheet):
        warnings = (*reading.warnings, _ASSUMED_APPLE)
        return replace(reading, acc_sign="apple", usual_gyro_unit="rad/s", warnings=warnings)
    if {"elapsed", "xaxis"} <= keys:
        return replace(reading, format="metamotion")
    if {"gfx", "gfy", "gfz"} <= keys:
        return replace(reading, format="physics_toolbox", gyro_unit=reading.gyro_unit or "rad/s")
    if {"time", "x", "gyrox", "temperature", "light"} <= keys:
        return replace(reading, format="actipy", gyro_unit=reading.gyro_unit or "deg/s")
    return reading


def _is_core_motion(sheet: Sheet) -> bool:
    """Apple's own name for acceleration without gravity, or `motion` beside a gravity of 1."""
    keys = [column.key.replace("_", "") for column in sheet.columns]
    if any(key.endswith("useraccelerationx") for key in keys):
        return True
    if not any(key.endswith("motionx") for key in keys):
        return False
    gravity = find_triple(sheet, "gravity")
    return bool(gravity) and _gravity_is_in_g(sheet, gravity)


def _gravity_is_in_g(sheet: Sheet, gravity: Triple) -> bool:
    length = np.linalg.norm(sheet.first_numbers(gravity), axis=1)
    if not (length > 0).any():
        raise InputError(f"{sheet.name} begins without gravity, so its unit and sign are unknown")
    return bool(np.median(length[length > 0]) < 3)


def _title(sheet: Sheet) -> str:
    return "\n".join(" ".join(row).strip() for row in sheet.title)


def _hiding(sheet: Sheet, unwanted: str) -> Sheet:
    """The sheet in which columns whose key matches no longer count as a sensor or a clock."""
    columns = tuple(
        ColumnName(column.text, column.key) if re.search(unwanted, column.key) else column
        for column in sheet.columns
    )
    return replace(sheet, columns=columns)


def _wrist_motion(sheet: Sheet, options: ReadOptions) -> Reading:
    """Sensor Logger: g with Apple's sign or, standardised, m/s² with Android's."""
    gravity = find_triple(sheet, "gravity")
    is_apples = _gravity_is_in_g(sheet, gravity)
    acc = SensorColumns(
        (*find_triple(sheet, "acc"), *gravity), "g" if is_apples else "m/s2", summed
    )
    gyro = gyro_columns(sheet, options)
    reading = read_sheet(sheet, options, acc=acc, gyro=replace(gyro, unit=gyro.unit or "rad/s"))
    sign = "apple" if is_apples else "android"
    return replace(reading, format="sensor_logger", acc_sign=sign, certain_units=True)


def _sensorlog(sheet: Sheet, options: ReadOptions) -> Reading:
    """The iOS and watchOS app: Apple's sign, and a clock for each sensor beside the row's own."""
    if not options.gyro_columns and sheet.position("motionRotationRateX") is not None:
        sheet = _hiding(sheet, "^gyro_rotation")  # the same, before its bias is removed
    reading = read_sheet(sheet, replace(options, time_column=options.time_column or "loggingTime"))
    gyro_unit = reading.gyro_unit or "rad/s"
    return replace(reading, format="sensorlog", acc_sign="apple", gyro_unit=gyro_unit)


def _shimmer(sheet: Sheet, options: ReadOptions) -> Reading:
    """Calibrated columns only, and the wide-range accelerometer: the low-noise one clips at 2 g."""
    if not options.acc_columns:
        sheet = _hiding(sheet, "_(uncal|raw)$")
        if any(column.sensor and "accel_wr_x" in column.key for column in sheet.columns):
            sheet = _hiding(sheet, "accel_ln_")
    return replace(read_sheet(sheet, options), format="shimmer", warnings=())


def _actigraph(sheet: Sheet, options: ReadOptions) -> Reading:
    """ActiLife's export: g and °/s. Without a time column, the title has the rate and the start."""
    title = _title(sheet)
    date_format = re.search(r"date format ([dM])", title)
    if date_format and not options.date_order:
        options = replace(options, date_order="dmy" if date_format[1] == "d" else "mdy")
    rate = re.search(r" at ([1-9]\d{0,3}) Hz", title)
    has_clock = options.time_column or any(column.sensor == "time" for column in sheet.columns)
    if rate and not has_clock:
        options = replace(options, rate_hz=options.rate_hz or float(rate[1]))
    reading = read_sheet(sheet, options)
    date = re.search(r"Start Date (\S+)", title)
    time = re.search(r"Start Time (\S+)", title)
    if date and time and not has_clock:
        start_s = parse_time(f"{date[1]} {time[1]}", options.timezone or "UTC", options.date_order)
        reading = replace(
            starting_at(reading, start_s), clock="unix" if options.timezone else "local"
        )
    return replace(reading, format="actigraph", acc_unit="g", gyro_unit="deg/s", certain_units=True)


def _is_mt_manager(sheet: Sheet) -> bool:
    """Xsens has two programs with the same columns. Only this one's counter ticks at 10 kHz."""
    if "MT Manager" in _title(sheet):
        return True
    counter = sheet.position("SampleTimeFine")
    steps = np.diff(sheet.first_numbers([counter])[:, 0]) if counter is not None else np.empty(0)
    return bool((steps > 0).any() and np.median(steps[steps > 0]) < _FEWEST_DOT_TICKS)


def _xsens_mt_manager(sheet: Sheet, options: ReadOptions) -> Reading:
    """Tenths of a millisecond, m/s² and rad/s."""
    if not options.time_column:
        unit = options.time_unit or "100us"
        options = replace(options, time_column="SampleTimeFine", time_unit=unit)
    reading = read_sheet(sheet, options)
    return replace(reading, format="xsens_mt_manager", gyro_unit=reading.gyro_unit or "rad/s")


def _xsens_dot(sheet: Sheet, options: ReadOptions) -> Reading:
    """Microseconds on a 32-bit counter, m/s² and °/s. The title rows may give the start."""
    acc = acc_columns(sheet, options)
    gyro = gyro_columns(sheet, options)
    found = (sheet.position(f"quat_{part}") for part in "wxyz")
    quaternion = [at for at in found if at is not None]
    free = () if acc.positions else find_triple(sheet, "linear")
    warnings = []
    if free and len(quaternion) == 4:
        acc = SensorColumns((*free, *quaternion), "m/s2", _with_gravity)
        warnings.append("Gravity was restored from the sensor's own estimate of its orientation")
    reading = read_sheet(
        sheet,
        replace(options, time_unit=options.time_unit or "us"),
        acc=replace(acc, unit=acc.unit or "m/s2"),
        gyro=replace(gyro, unit=gyro.unit or "deg/s"),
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
    w = values[:, 3:4]
    axis = -values[:, 4:]
    with np.errstate(invalid="ignore", over="ignore"):
        twice = 2 * np.cross(axis, earth)
        turned = earth + w * twice + np.cross(axis, twice)
    return np.where(values[:, 3:].any(axis=1, keepdims=True), turned, np.nan)
