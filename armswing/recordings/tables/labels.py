"""Label columns: those that say whose row it is, and from which wrist, device or sensor."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Ints
from armswing.recordings.cells.names import ColumnName, column_name, sensor_called
from armswing.recordings.cells.time_units import holds_dates
from armswing.recordings.tables.large_table import Sheet
from armswing.recordings.tables.small_table import Table

LabelKind = Literal["person", "source", "sensor"]
"""`source`: a wrist, another place or a device. `sensor`: accelerometer, gyroscope and so on."""

_NUMBERED = "(?:id|no|nr|num|number|code|name|label|index|idx|serial|address)?"
_PERSON = re.compile(
    "(?:study)?(?:participant|subject|subj|sub|usubj|patient|person|user|volunteer|pseudonym"
    f"|proband|wearer|individual|body){_NUMBERED}|pid|ptid|ppid|uid|healthcode|recordid|id"
)
_SOURCE = re.compile(
    f"(?:device|sensor|imu|watch|node|tag|serial|mac){_NUMBERED}"
    "|(?:sensor|device|watch|body|wear|worn|wrist|arm|imu)?"
    "(?:wrist|side|hand|limb|placement|laterality)"
    "|(?:sensor|device|watch|body|wear|imu)(?:location|position|part|site|segment)|wornon"
)
_PERHAPS_SOURCE = re.compile("location|loc|position|pos|arm|site|segment|source|name|lr|foot|leg")
_PERHAPS_SENSOR = re.compile("(?:sensor|data)?(?:type|kind|name)?|modality|stream|channel|source")
_MOST_SOURCES = 16
_MOST_SENSORS = 50


@dataclass(frozen=True)
class Label:
    """A column that changes what a row means."""

    position: int
    column: ColumnName
    kind: LabelKind


def place_called(value: str) -> ColumnName:
    """A cell such as `L`, `RW` or `Left ankle`, read like a column's name for its side."""
    return column_name({"lw": "left", "rw": "right"}.get(value.strip().lower(), value))


def find_labels(sheet: Sheet) -> list[Label]:
    """The label columns of a table, by their names and their first rows."""
    labels = []
    has_bare_axes = any(column.axis and not column.sensor for column in sheet.columns)
    for at, cells in sheet.other_columns.items():
        column = sheet.columns[at]
        distinct = cells.drop_null().unique()
        if len(distinct) > max(len(cells) / 3, 2):
            continue  # It numbers the rows, or is a measurement.
        values = distinct[: _MOST_SENSORS + 1].to_pylist()
        kind = _kind_by_name(column)
        if _names_sensors(column, values, has_bare_axes):
            kind = "sensor"
        elif kind is None and (_names_places(column, values) or _takes_turns(sheet, cells)):
            kind = "source"
        if kind:
            labels.append(Label(at, column, kind))
    return labels


def labels_of(table: Table) -> list[Label]:
    """`find_labels` for a table in memory."""
    return find_labels(table.as_sheet()) if len(table) else []


def labels_by_name(columns: Sequence[ColumnName]) -> list[Label]:
    """The label columns, where no rows are there yet. A mere `id` may number those."""
    kinds = [None if column.key == "id" else _kind_by_name(column) for column in columns]
    return [Label(at, columns[at], kind) for at, kind in enumerate(kinds) if kind]


def _kind_by_name(column: ColumnName) -> LabelKind | None:
    letters = column.key.replace("_", "")
    if _PERSON.fullmatch(letters):
        return "person"
    return "source" if _SOURCE.fullmatch(letters) else None


def _names_sensors(column: ColumnName, values: list[str], has_bare_axes: bool) -> bool:
    if len(values) > _MOST_SENSORS:
        return False
    if column.key and _PERHAPS_SENSOR.fullmatch(column.key.replace("_", "")):
        return any(map(sensor_called, values))
    # Under any other name, only where nothing else says what x, y and z are.
    named = {sensor_called(value) for value in values if len(value) > 2}
    return has_bare_axes and "acc" in named


def _names_places(column: ColumnName, values: list[str]) -> bool:
    """`position` may hold a posture just as well, so its values must name sides or body parts."""
    if not values or not _PERHAPS_SOURCE.fullmatch(column.key.replace("_", "")):
        return False
    places = map(place_called, values)
    return all(place.side or "wrist" in place.key or place.is_off_wrist(None) for place in places)


def _takes_turns(sheet: Sheet, cells: Any) -> bool:
    """Whether the rows alternate between sensors: each value's own rows are a far smoother signal.

    This finds such a column under any name, and passes over one that only flickers.
    """
    encoded = cells.fill_null("").dictionary_encode()
    codes = encoded.indices.to_numpy()
    changes = codes[1:] != codes[:-1]
    axes = [at for at, column in enumerate(sheet.columns) if column.axis][:3]
    if len(encoded.dictionary) > _MOST_SOURCES or changes.sum() < max(20, len(codes) / 100):
        return False
    if not axes:
        return False
    by_value = np.argsort(codes, kind="stable")
    own_previous = np.empty(len(codes), np.int64)
    own_previous[by_value] = np.roll(by_value, 1)
    try:
        values = sheet.first_numbers(axes)
        if _is_shuffled(sheet, own_previous):
            return False
    except InputError:
        return False  # The reader will name the cell.
    rows = np.flatnonzero(changes) + 1
    from_neighbour = np.abs(values[rows] - values[rows - 1]).sum(axis=1)
    from_own = np.abs(values[rows] - values[own_previous[rows]]).sum(axis=1)
    return bool((from_neighbour > 3 * from_own).mean() > 0.6)


def _is_shuffled(sheet: Sheet, own_previous: Ints) -> bool:
    """Among shuffled rows, those of one activity are more alike too."""
    clocks = [at for at, column in enumerate(sheet.columns) if column.sensor == "time"][:1]
    if not clocks:
        return False
    cells = sheet.head(clocks).cells[0]
    if holds_dates(cells):
        times = np.array(cells.to_pylist(), str)  # Text sorts well enough from row to row.
    else:
        times = sheet.first_numbers(clocks)[:, 0]
    return bool((times < times[own_previous]).mean() > 0.2)
