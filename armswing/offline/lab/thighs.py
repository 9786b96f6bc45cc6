"""Thigh velocities and measured arm angles, from a table."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.lab.signals import SIDES, Side
from armswing.models.lab.thigh import sagittal_velocity
from armswing.offline.lab.channels import Channel, in_order, table_times, triple
from armswing.offline.lab.units import dps_per_unit, usual_peak
from armswing.recordings import ColumnName, ReadOptions, Table
from armswing.recordings.tables.large_table import listed
from armswing.recordings.tables.selection import chosen_rows

EXPECTED = ("thigh_left", "thigh_right", "left_thigh", "right_thigh", "thigh")
HEADER = "time_s,left_arm_deg,right_arm_deg"
_SIDE_WORDS = {"left", "right", "l", "r"}
_RATE_WORDS = {"angular", "velocity", "vel", "rate", "omega", "gyro", "sagittal"}
_ARM_WORDS = ({"upper", "arm"}, {"upperarm"}, {"shoulder"}, {"arm"})  # the best first
_DEG_PER_UNIT = {"deg": 1.0, "rad": 180 / math.pi}


@dataclass(frozen=True)
class Thighs:
    """A walk's signals on the file's own clock, forward positive."""

    time_s: Floats
    """(n,) rising."""
    velocity_dps: dict[Side, Floats]
    arm_deg: dict[Side, Floats]


def read_thighs(table: Table, options: ReadOptions, side: Side | None, notes: list[str]) -> Thighs:
    """Read each thigh's sagittal velocity, and any measured arms.

    Args:
        table: The recording.
        options: What it does not say about itself.
        side: The one thigh to use, which is also that of a column without a side.
        notes: Receives what was assumed.

    Raises:
        InputError: The table has no thigh, holds several people, or has a unit in doubt.
    """
    table = chosen_rows(table, options)
    columns = velocity_columns(table.columns, side)
    found = {each: (column, table.numbers(column)) for each, column in columns.items()}
    found = found or _from_gyroscopes(table, side, notes)
    if not found:
        raise no_thigh(table.name, table.columns)
    thighs = {}
    for each, (column, values) in found.items():
        unit = options.gyro_unit or column.unit
        thighs[each] = values * dps_per_unit(column.text, unit, usual_peak(values))
    arms = _arm_angles(table)
    rows = Channel(table_times(table, options), np.column_stack((*thighs.values(), *arms.values())))
    if not (np.diff(rows.time_s) > 0).all():  # else the rows stay as standard input would see them
        rows = in_order(rows)
    signals = rows.values.T
    return Thighs(
        time_s=rows.time_s,
        velocity_dps=dict(zip(thighs, signals[: len(thighs)], strict=True)),
        arm_deg=dict(zip(arms, signals[len(thighs) :], strict=True)),
    )


def row_text(time_s: float, left_arm_deg: float) -> str:
    """A row under `HEADER`. The right arm mirrors the left."""
    if math.isnan(left_arm_deg):
        return f"{time_s:.6f},,"
    return f"{time_s:.6f},{left_arm_deg + 0.0:.6f},{0.0 - left_arm_deg:.6f}"


def no_thigh(name: str, columns: Sequence[ColumnName]) -> InputError:
    """The error for a table `name` whose columns hold no thigh."""
    return InputError(
        f"{name} has no thigh velocity, such as thigh_left_dps or thigh_right_rad_s; "
        f"it has {listed(columns) or 'no header'}"
    )


def _words(column: ColumnName) -> set[str]:
    return set(column.key.split("_")) - _SIDE_WORDS


def _by_side(columns: Iterable[ColumnName], only: Side | None) -> dict[Side, list[ColumnName]]:
    found: dict[Side, list[ColumnName]] = {}
    for column in columns:
        side = column.side or only
        if side is None:
            raise InputError(f"{column.text} names no side: add --thigh left or --thigh right")
        if only in (None, side):
            found.setdefault("left" if side == "left" else "right", []).append(column)
    return found


def velocity_columns(columns: Sequence[ColumnName], only: Side | None) -> dict[Side, ColumnName]:
    """The column with each thigh's sagittal velocity, or with that of the `only` side.

    Raises:
        InputError: A column names no side, or several name the same.
    """
    rates = [
        column
        for column in columns
        if _words(column) - _RATE_WORDS == {"thigh"} and column.unit not in _DEG_PER_UNIT
    ]
    gyros = [column for column in columns if column.sensor == "gyro" and "thigh" in _words(column)]
    if not rates and len({column.side for column in gyros}) == len(gyros):  # one axis each
        rates = gyros
    found = _by_side(rates, only)
    for each in found.values():
        if len(each) > 1:
            raise InputError(f"{listed(each)} could each be the thigh's velocity: keep one")
    return {side: each[0] for side, each in found.items()}


def _from_gyroscopes(
    table: Table, only: Side | None, notes: list[str]
) -> dict[Side, tuple[ColumnName, Floats]]:
    gyros = [column for column in table.columns if column.sensor == "gyro"]
    on_thigh = [column for column in gyros if "thigh" in _words(column)]
    on_thigh = on_thigh or [column for column in gyros if "leg" in _words(column)]
    on_thigh = on_thigh or [column for column in gyros if only and not column.place]
    if on_thigh:
        notes.append("the thighs' forward axes were found from their three-axis gyroscopes")
    return {
        side: (axes[0], sagittal_velocity(triple(table, axes, (axis.axis for axis in axes))))
        for side, axes in _by_side(on_thigh, only).items()
    }


def _arm_angles(table: Table) -> dict[Side, Floats]:
    angles = {}
    for side in SIDES:
        own = [c for c in table.columns if c.side == side and c.unit in _DEG_PER_UNIT]
        named = [c for words in _ARM_WORDS for c in own if _words(c) - {"angle"} == words]
        if named:
            angles[side] = table.numbers(named[0]) * _DEG_PER_UNIT[str(named[0].unit)]
    return angles
