"""A table whose columns x, y and z hold one sensor after another, named in another column."""

import re
from dataclasses import replace

import pyarrow as pa

from armswing.errors import InputError
from armswing.recordings.cells.names import column_name, sensor_called, unit_of
from armswing.recordings.formats.columns import Triple, find_triple, stated_unit
from armswing.recordings.formats.signals import SensorColumns
from armswing.recordings.formats.tabular import NO_COLUMNS, read_sheet
from armswing.recordings.formats.two_parts import with_gravity_added
from armswing.recordings.options import ReadOptions
from armswing.recordings.reading import Notes, Reading, paired
from armswing.recordings.tables.large_table import Sheet
from armswing.recordings.tables.selection import Rule, filtered

_VALUE_COLUMN = re.compile(r"(?:values?|val|data|v|reading)_?[xyz0-3]|[xyz]_val(?:ue)?")
_MOST_SENSORS = 100


def shared_axes(sheet: Sheet, options: ReadOptions) -> Triple:
    """The x, y and z that all sensors share; empty if each sensor has columns of its own."""
    if options.acc_columns and options.gyro_columns in (None, options.acc_columns):
        triple = tuple(sheet.require(name, "--acc-columns") for name in options.acc_columns)
        return () if sheet.columns[triple[0]].sensor else triple
    if options.gyro_columns or any(column.sensor and column.axis for column in sheet.columns):
        return ()
    values = [at for at, column in enumerate(sheet.columns) if _VALUE_COLUMN.fullmatch(column.key)]
    values.sort(key=lambda at: sheet.columns[at].key)
    return find_triple(sheet, None) or (tuple(values[:3]) if len(values) >= 3 else ())


def read_row_per_sensor(sheet: Sheet, label: int, axes: Triple, options: ReadOptions) -> Reading:
    """Read each sensor's rows as a table of their own.

    Args:
        sheet: The table.
        label: The position of the column that names each row's sensor.
        axes: The positions of x, y and z.
        options: What the table does not say about itself.

    Raises:
        InputError: No rows hold acceleration with gravity, or several sensors could be meant.
    """
    names = _sensor_names(sheet, label)
    parts = {}
    for sensor in ("acc", "gyro"):
        parts[sensor] = _rows_of(sheet, label, names, sensor, options.wrist)
    if parts["acc"]:
        reading = _read_part(parts["acc"], axes, "acc", options)
    else:
        linear = _rows_of(sheet, label, names, "linear", options.wrist)
        gravity = _rows_of(sheet, label, names, "gravity", options.wrist)
        if not (linear and gravity):
            raise InputError(
                f"{sheet.name} has no rows of an accelerometer with gravity: its column "
                f"{sheet.columns[label].text} has {', '.join(names[:10])}"
            )
        reading = with_gravity_added(
            _read_part(linear, axes, "acc", options), _read_part(gravity, axes, "acc", options)
        )
    if parts["gyro"]:
        reading = paired(reading, _read_part(parts["gyro"], axes, "gyro", options))
    # Android's sensor events, which most such tables are, have radians.
    return replace(reading, rows=None, usual_gyro_unit="rad/s")


def _sensor_names(sheet: Sheet, label: int) -> list[str]:
    """From the whole file, since one sensor's rows may all follow another's."""
    names: dict[str, None] = {}
    for batch in sheet.batches([label], Notes()):
        distinct = batch.cells[0].cast(pa.string()).drop_null().unique()
        names.update(dict.fromkeys(name.strip() for name in distinct.to_pylist()))
        if len(names) > _MOST_SENSORS:
            raise InputError(
                f"{sheet.name}: column {sheet.columns[label].text} names too many sensors"
            )
    return list(names)


def _rows_of(
    sheet: Sheet, label: int, names: list[str], sensor: str, wrist: str | None
) -> Sheet | None:
    own = [name for name in names if sensor_called(name) == sensor]
    own = [name for name in own if not (wrist and column_name(name).is_off_wrist(wrist))]
    own = [name for name in own if not re.search("(?i)uncal|raw", name)] or own
    own = [name for name in own if "total" in name.lower()] or own
    column = sheet.columns[label]
    if len({name.casefold() for name in own}) > 1:
        raise InputError(
            f"{sheet.name} holds several sensors of one kind: its column {column.text} has "
            f"{', '.join(own[:10])}. Choose the accelerometer and the gyroscope, each with "
            f"--select {column.text}=NAME"
        )
    return filtered(sheet, [Rule(label, column, values=(own[0],))]) if own else None


def _read_part(part: Sheet, axes: Triple, sensor: str, options: ReadOptions) -> Reading:
    given = options.acc_unit if sensor == "acc" else options.gyro_unit
    columns = SensorColumns(axes, stated_unit(_with_row_unit(part, axes), axes, sensor, given))
    if sensor == "gyro":
        return read_sheet(part, options, acc=NO_COLUMNS, gyro=columns)
    return read_sheet(part, options, acc=columns, gyro=NO_COLUMNS)


def _with_row_unit(part: Sheet, axes: Triple) -> Sheet:
    """The axes with the unit that a column `unit` gives for these rows, if there is one."""
    at = next((at for at, c in enumerate(part.columns) if c.key in ("unit", "units")), None)
    if at is None:
        return part
    written = str(part.head([at]).cells[0][0].as_py() or "")
    columns = list(part.columns)
    for axis in axes:
        columns[axis] = replace(columns[axis], unit=unit_of(written) or written or None)
    return replace(part, columns=tuple(columns))
