"""Which columns of a table hold which sensor."""

from collections.abc import Sequence

from armswing.errors import InputError
from armswing.recordings.cells.names import ColumnName, column_name
from armswing.recordings.options import DPS_PER_GYRO_UNIT, G_PER_ACC_UNIT, ReadOptions
from armswing.recordings.tables.large_table import Sheet
from armswing.recordings.tables.small_table import listed

Triple = tuple[int, ...]
"""The positions of x, y and z."""

_PLAIN = {"acc": "acc_{}_g", "gyro": "gyro_{}_dps"}
_UNITS = {"acc": G_PER_ACC_UNIT, "gyro": DPS_PER_GYRO_UNIT}


def header_score(options: ReadOptions, row: Sequence[ColumnName]) -> int:
    named = [options.time_column, *(options.acc_columns or ()), *(options.gyro_columns or ())]
    names = [name for name in named if name and not name.isdigit()]
    known = [cell for cell in row if cell.axis or cell.sensor or any(map(cell.is_called, names))]
    return len(known) if len(known) > 1 else 0


def named(sheet: Sheet, name: str, flag: str) -> int:
    """The column with this name or, failing that, this number."""
    texts = [column.text for column in sheet.columns]
    if name in texts:
        return texts.index(name)
    if (at := sheet.position(name)) is not None:
        return at
    if name.isdecimal() and 1 <= int(name) <= len(texts):
        return int(name) - 1
    raise InputError(f"{flag}: {sheet.name} has no column {name}; it has {listed(sheet.columns)}")


def find_triple(sheet: Sheet, sensor: str | None, given: Sequence[str] | None = None) -> Triple:
    """Empty if the table lacks the sensor. A sensor of None finds bare x, y and z."""
    flag = f"--{'gyro' if sensor == 'gyro' else 'acc'}-columns"
    if given:
        return tuple(named(sheet, name, flag) for name in given)
    groups: dict[str, list[int]] = {}
    for at, column in enumerate(sheet.columns):
        if column.sensor == sensor and column.axis:
            is_plain = sensor in _PLAIN and column.text.lower() == _PLAIN[sensor].format(
                column.axis
            )
            groups.setdefault("plain" if is_plain else column.place, []).append(at)
    if not groups:
        return ()
    if len(groups.get("plain", ())) < 3:
        groups.setdefault("", []).extend(groups.pop("plain", ()))
    whole = {
        place: tuple(sorted(group, key=lambda at: sheet.columns[at].axis or ""))
        for place, group in groups.items()
        if sorted(sheet.columns[at].axis or "" for at in group) == ["x", "y", "z"]
    }
    if triple := whole.get("plain") or whole.get(""):
        return triple
    if len(whole) == 1:
        return next(iter(whole.values()))
    found = listed([sheet.columns[at] for group in groups.values() for at in group])
    raise InputError(f"{sheet.name}: of {found}, name one x, y and z with {flag} X,Y,Z")


def sensor_of_file(sheet: Sheet, triple: Triple) -> str | None:
    """Whose bare x, y and z these are, by their unit or else by the file's name."""
    name = sheet.name.lower().rpartition("/")[2]
    if "grav" in name or "linear" in name:
        return None
    for sensor, units in _UNITS.items():
        if sheet.columns[triple[0]].unit in units:
            return sensor
    return "gyro" if "gyr" in name else "acc" if "acc" in name else None


def stated_unit(sheet: Sheet, triple: Triple, sensor: str, given: str | None) -> str | None:
    units = {sheet.columns[at].unit for at in triple} - {None}
    if given or not units:
        return None
    if len(units) > 1 or not units <= set(_UNITS[sensor]):
        raise InputError(
            f"{sheet.name}: columns {listed([sheet.columns[at] for at in triple])} are in "
            f"{' and '.join(sorted(map(str, units)))}, not in one of {', '.join(_UNITS[sensor])}: "
            f"convert them, or add --{sensor}-unit"
        )
    return units.pop()


def time_candidates(sheet: Sheet, sensor: str, given: str | None) -> list[int]:
    """The columns that may time this sensor."""
    if given:
        return [named(sheet, given, "--time-column")]
    times = {at: column for at, column in enumerate(sheet.columns) if column.sensor == "time"}
    owner = {at: _owner(column) for at, column in times.items()}
    return (
        [at for at in times if owner[at] == sensor][:1]
        or [at for at, column in times.items() if column.text.lower() == "time_s"][:1]
        or [at for at in times if owner[at] is None]
        or list(times)
    )


def _owner(column: ColumnName) -> str | None:
    """`gyro_time` belongs to the gyroscope."""
    sensors = (column_name(f"{word}_x").sensor for word in column.key.split("_") if len(word) > 2)
    return next((sensor for sensor in sensors if sensor in _UNITS), None)
