"""The columns that make up a table's acceleration and angular velocity."""

from collections.abc import Callable
from dataclasses import dataclass

from armswing.models.arrays import Floats
from armswing.recordings.formats.columns import (
    Triple,
    all_triples,
    find_triple,
    names_of,
    one_triple,
    sensor_of_bare,
    stated_unit,
)
from armswing.recordings.options import ReadOptions
from armswing.recordings.tables.large_table import Sheet
from armswing.recordings.units.accelerometer import holds_gravity


@dataclass(frozen=True)
class SensorColumns:
    """Where a table has one sensor. Without positions, it lacks that sensor."""

    positions: tuple[int, ...] = ()
    unit: str | None = None
    combine: Callable[[Floats], Floats] | None = None
    """Makes (n, 3) of these columns, where they are not simply x, y and z."""
    warnings: tuple[str, ...] = ()


def acc_columns(sheet: Sheet, options: ReadOptions) -> SensorColumns:
    """The acceleration with gravity: as it stands, or as the sum of its two parts.

    Where the names leave a choice, the first rows show which columns hold gravity.

    Raises:
        InputError: Several columns could be meant, or their unit is unknown.
    """
    if options.acc_columns:
        triple = tuple(sheet.require(name, "--acc-columns") for name in options.acc_columns)
        return SensorColumns(triple, stated_unit(sheet, triple, "acc", options.acc_unit))
    candidates = _candidates(sheet, "acc", options.wrist)
    has_gravity_columns = any(column.sensor == "gravity" for column in sheet.columns)
    sides = {sheet.columns[triple[0]].side for triple in candidates}
    with_gravity = candidates
    if len(sides) == 1 and (len(candidates) > 1 or has_gravity_columns):
        with_gravity = [triple for triple in candidates if _holds_gravity(sheet, triple, options)]
    if has_gravity_columns and not with_gravity:
        linear = find_triple(sheet, "linear", options.wrist) or one_triple(sheet, candidates)
        if linear:
            both = (*linear, *find_triple(sheet, "gravity", options.wrist))
            return SensorColumns(both, stated_unit(sheet, both, "acc", options.acc_unit), summed)
    triple = one_triple(sheet, with_gravity or candidates)
    unit = stated_unit(sheet, triple, "acc", options.acc_unit)
    return SensorColumns(triple, unit, warnings=_passed_over(sheet, triple, candidates, "acc"))


def gyro_columns(sheet: Sheet, options: ReadOptions) -> SensorColumns:
    """The angular velocity, on the side of any `options.acc_columns`.

    Raises:
        InputError: Several columns could be meant, or their unit is unknown.
    """
    if options.gyro_columns:
        triple = tuple(sheet.require(name, "--gyro-columns") for name in options.gyro_columns)
        return SensorColumns(triple, stated_unit(sheet, triple, "gyro", options.gyro_unit))
    candidates = _beside_named_acc(sheet, options) or _candidates(sheet, "gyro", options.wrist)
    triple = one_triple(sheet, candidates)
    unit = stated_unit(sheet, triple, "gyro", options.gyro_unit)
    return SensorColumns(triple, unit, warnings=_passed_over(sheet, triple, candidates, "gyro"))


def summed(values: Floats) -> Floats:
    """(n, 3) from (n, 6): an acceleration without gravity, and gravity."""
    return values[:, :3] + values[:, 3:]


def _candidates(sheet: Sheet, sensor: str, wrist: str | None) -> list[Triple]:
    named = all_triples(sheet, sensor, wrist)
    bare_axes = sorted(c.axis for c in sheet.columns if c.axis and not c.sensor)
    if named or bare_axes != ["x", "y", "z"]:
        return named
    bare = find_triple(sheet, None)
    return [bare] if bare and sensor_of_bare(sheet, bare) == sensor else []


def _beside_named_acc(sheet: Sheet, options: ReadOptions) -> list[Triple]:
    if not options.acc_columns:
        return []
    place = sheet.columns[sheet.require(options.acc_columns[0], "--acc-columns")].place
    return [t for t in all_triples(sheet, "gyro") if place and sheet.columns[t[0]].place == place]


def _holds_gravity(sheet: Sheet, triple: Triple, options: ReadOptions) -> bool:
    unit = options.acc_unit or sheet.columns[triple[0]].unit
    return holds_gravity(sheet.first_numbers(triple), unit)


def _passed_over(
    sheet: Sheet, chosen: Triple, candidates: list[Triple], sensor: str
) -> tuple[str, ...]:
    others = [at for triple in candidates if triple != chosen for at in triple]
    if not others:
        return ()
    read = f"{names_of(sheet, chosen)} were read, not {names_of(sheet, others)}"
    return (f"The columns {read}: --{sensor}-columns chooses others",)
