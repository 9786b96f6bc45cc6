"""Which columns of a table hold which sensor, and which its clock."""

import re
from collections.abc import Sequence

from armswing.errors import InputError
from armswing.recordings.cells.names import ColumnName, sensor_called
from armswing.recordings.options import DPS_PER_GYRO_UNIT, G_PER_ACC_UNIT, ReadOptions
from armswing.recordings.tables.large_table import Sheet, listed

Triple = tuple[int, ...]
"""The positions of x, y and z; empty for a sensor that the table lacks."""

_PLAIN = {f"{name}_{a}_{unit}" for name, unit in (("acc", "g"), ("gyro", "dps")) for a in "xyz"}
_UNITS = {"acc": G_PER_ACC_UNIT, "gyro": DPS_PER_GYRO_UNIT}
_OTHER_CLOCKS = {"location", "gps", "gnss", "heading", "magnetometer", "mag", "pedometer", "hr"}


def header_score(options: ReadOptions, row: Sequence[ColumnName]) -> int:
    """How many cells of a row name an axis, a clock or a column in `options`; 0 for just one."""
    given = [options.time_column, *(options.acc_columns or ()), *(options.gyro_columns or ())]
    names = [name for name in given if name and not name.isdigit()]
    known = [cell for cell in row if cell.axis or cell.sensor or any(map(cell.is_called, names))]
    return len(known) if len(known) > 1 else 0


def names_of(sheet: Sheet, positions: Sequence[int]) -> str:
    """These columns' names, for a message."""
    return listed([sheet.columns[at] for at in positions])


def all_triples(sheet: Sheet, sensor: str | None, wrist: str | None = None) -> list[Triple]:
    """Each whole x, y and z of a sensor. A sensor of None finds columns called just x, y and z.

    Args:
        sheet: The table.
        sensor: acc, gyro, gravity, linear or None.
        wrist: Leaves out columns that name the other side or another part of the body.

    Raises:
        InputError: The sensor has columns, but no three of them fit.
    """
    own = [at for at, column in enumerate(sheet.columns) if column.sensor == sensor and column.axis]
    places: dict[str, list[int]] = {}
    for at in own:
        places.setdefault(sheet.columns[at].place, []).append(at)
    triples = [triple for group in places.values() for triple in _split(sheet, group)]
    if own and not triples:
        raise _which_three(sheet, sensor, own)
    if wrist is None:
        return triples
    on_wrist = [triple for triple in triples if not sheet.columns[triple[0]].is_off_wrist(wrist)]
    if triples and not on_wrist:
        raise InputError(
            f"{sheet.name} has {names_of(sheet, own)}, but no such columns of the {wrist} wrist: "
            f"correct --wrist, or name them with {_flag(sensor)} X,Y,Z"
        )
    return [triple for triple in on_wrist if sheet.columns[triple[0]].side] or on_wrist


def one_triple(sheet: Sheet, triples: list[Triple]) -> Triple:
    """The only one, else the one with armswing's own names, else the one that names no place.

    Raises:
        InputError: Nothing tells which is meant.
    """
    plain = [triple for triple in triples if _is_plain(sheet, triple)]
    unplaced = [triple for triple in triples if not sheet.columns[triple[0]].place]
    best = plain or unplaced or triples
    if len(best) > 1:
        sensor = sheet.columns[best[0][0]].sensor
        raise _which_three(sheet, sensor, [at for triple in triples for at in triple])
    return best[0] if best else ()


def find_triple(sheet: Sheet, sensor: str | None, wrist: str | None = None) -> Triple:
    """`one_triple` of `all_triples`, with their arguments and errors."""
    return one_triple(sheet, all_triples(sheet, sensor, wrist))


def sensor_of_bare(sheet: Sheet, triple: Triple) -> str | None:
    """Whose x, y and z these are: by their unit, the table's other columns or the file's name."""
    file_name = _naming_part(sheet.name)
    if "grav" in file_name or "linear" in file_name:
        return None
    unit = sheet.columns[triple[0]].unit
    named = {column.sensor for column in sheet.columns if column.sensor and column.axis}
    for sensor, units in _UNITS.items():
        if unit in units:
            return sensor
    if named:
        return "acc" if named == {"gyro"} and unit is None else None
    if "gyr" in file_name:
        return "gyro"
    return "acc" if "acc" in file_name else None


def stated_unit(
    sheet: Sheet, positions: Sequence[int], sensor: str, given: str | None
) -> str | None:
    """The unit in these columns' names; None if they state none, or the user has `given` one.

    Raises:
        InputError: They state several units, or one that the sensor (acc or gyro) cannot have.
    """
    units = {sheet.columns[at].unit for at in positions} - {None}
    if given or not units:
        return None
    if len(units) > 1 or not units <= set(_UNITS[sensor]):
        raise InputError(
            f"{sheet.name}: columns {names_of(sheet, positions)} are in "
            f"{' and '.join(sorted(map(str, units)))}, not in one of {', '.join(_UNITS[sensor])}: "
            f"convert them, or add --{sensor}-unit"
        )
    return units.pop()


def time_candidates(sheet: Sheet, sensor: str | None, options: ReadOptions) -> list[int]:
    """The columns that may time the sensor (acc or gyro), or for None the whole row.

    Raises:
        InputError: The table lacks the column that `options` names.
    """
    if options.time_column:
        return [sheet.require(options.time_column, "--time-column")]
    times = {at: column for at, column in enumerate(sheet.columns) if column.sensor == "time"}
    on_wrist = {at: c for at, c in times.items() if not c.is_off_wrist(options.wrist)}
    times = on_wrist or times
    own = [at for at, column in times.items() if sensor and _owner(column) == sensor]
    plain = [at for at, column in times.items() if column.text.lower() == "time_s"]
    shared = [at for at, column in times.items() if _owner(column) is None]
    return own or plain[:1] or shared or list(times)


def _naming_part(name: str) -> str:
    """A file's name or, if that names no sensor, its folder's."""
    *folders, file = name.lower().split("/")
    return file if re.search("acc|gyr|grav|linear|magn", file) or not folders else folders[-1]


def _split(sheet: Sheet, group: list[int]) -> list[Triple]:
    """A place's columns as triples. More than three are told apart by name, then by unit."""
    if _is_whole(sheet, group):
        return [tuple(sorted(group, key=lambda at: sheet.columns[at].axis or ""))]
    alike: dict[tuple[str, str | None], list[int]] = {}
    for at in group:
        alike.setdefault((sheet.columns[at].stem, sheet.columns[at].unit), []).append(at)
    whole = [part for part in alike.values() if _is_whole(sheet, part)]
    return [triple for part in whole for triple in _split(sheet, part)]


def _is_whole(sheet: Sheet, group: list[int]) -> bool:
    return sorted(sheet.columns[at].axis or "" for at in group) == ["x", "y", "z"]


def _is_plain(sheet: Sheet, triple: Triple) -> bool:
    return all(sheet.columns[at].text.lower() in _PLAIN for at in triple)


def _flag(sensor: str | None) -> str:
    return "--gyro-columns" if sensor == "gyro" else "--acc-columns"


def _which_three(sheet: Sheet, sensor: str | None, positions: list[int]) -> InputError:
    sides = {sheet.columns[at].side for at in positions}
    by_wrist = "choose a side with --wrist, or " if {"left", "right"} <= sides else ""
    return InputError(
        f"{sheet.name}: of {names_of(sheet, positions)}, "
        f"{by_wrist}name one x, y and z with {_flag(sensor)} X,Y,Z"
    )


def _owner(column: ColumnName) -> str | None:
    """`gyro_time` belongs to the gyroscope, and `gps_time` to some other sensor."""
    words = column.key.split("_")
    for word in words:
        if len(word) > 2 and sensor_called(word) in _UNITS:
            return sensor_called(word)
    return None if _OTHER_CLOCKS.isdisjoint(words) else "other"
