"""Thigh velocities and measured arm angles, from a whole table or line by line."""

import csv
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.lab.signals import MAX_HOLE_S, NAN, SIDES, Side, require_rate
from armswing.models.lab.thigh import ArmGenerator, sagittal_velocity
from armswing.models.signal.samples import US_PER_S
from armswing.offline.lab.channels import Channel, in_order, table_times, time_column, triple
from armswing.offline.lab.units import FASTEST_DPS, dps_per_unit, radians_note, usual_peak
from armswing.recordings import ColumnName, ReadOptions, Table, column_name
from armswing.recordings.cells.numbers import parse_number
from armswing.recordings.options import US_PER_TIME_UNIT
from armswing.recordings.tables.large_table import listed

EXPECTED = ("thigh_left", "thigh_right", "left_thigh", "right_thigh", "thigh")
HEADER = "time_s,left_arm_deg,right_arm_deg"
_SIDE_WORDS = {"left", "right", "l", "r"}
_RATE_WORDS = {"angular", "velocity", "vel", "rate", "omega", "gyro", "sagittal"}
_DEG_PER_UNIT = {"deg": 1.0, "rad": 180 / math.pi}


@dataclass(frozen=True)
class Thighs:
    time_s: Floats
    """(n,) rising."""
    velocity_dps: dict[Side, Floats]
    arm_deg: dict[Side, Floats]


def read_thighs(table: Table, options: ReadOptions, side: Side | None, notes: list[str]) -> Thighs:
    """`side` names the one thigh to use, which is also that of a column without a side."""
    found = {s: (c, table.numbers(c)) for s, c in _velocity_columns(table.columns, side).items()}
    found = found or _from_gyroscopes(table, side, notes)
    if not found:
        raise _no_thigh(table.name, table.columns)
    thighs = {}
    for each, (column, values) in found.items():
        unit = options.gyro_unit or column.unit
        thighs[each] = values * dps_per_unit(column.text, unit, usual_peak(values))
    arms = _arm_angles(table)
    rows = Channel(table_times(table, options), np.column_stack((*thighs.values(), *arms.values())))
    if not (np.diff(rows.time_s) > 0).all():  # else the rows stay as standard input would see them
        rows = in_order(rows)
    columns = iter(rows.values.T)
    return Thighs(rows.time_s, {s: next(columns) for s in thighs}, {s: next(columns) for s in arms})


def row_text(time_s: float, left_arm_deg: float) -> str:
    if math.isnan(left_arm_deg):
        return f"{time_s:.6f},,"
    return f"{time_s:.6f},{left_arm_deg + 0.0:.6f},{0.0 - left_arm_deg:.6f}"


def follow(
    lines: Iterable[str], options: ReadOptions, side: Side | None, warn: Callable[[str], None]
) -> Iterator[str]:
    """The output's header, then one row for each row of `lines`, as soon as that is read."""
    numbered = ((at, line) for at, line in enumerate(lines, 1) if line.strip())
    delimiter, columns = _find_header(numbered, side)
    thighs = _velocity_columns(columns, side)
    scales = {s: dps_per_unit(c.text, options.gyro_unit or c.unit, 0) for s, c in thighs.items()}
    clock = None if options.rate_hz else time_column(columns, options)
    time_unit = options.time_unit or (clock and clock.unit) or "s"
    if time_unit not in US_PER_TIME_UNIT:
        raise InputError(f"time cannot be read in {time_unit}: add --time-unit")
    yield HEADER
    generator, opening = ArmGenerator(), list[tuple[float, float]]()
    for count, (at, line) in enumerate(numbered):
        try:
            cells = dict(zip(columns, _cells(line, delimiter, len(columns)), strict=True))
            time_s = count / (options.rate_hz or 1)
            if clock:
                time_s = _number(cells[clock]) / (US_PER_S / US_PER_TIME_UNIT[time_unit])
            dps = [_number(cells[thighs[s]]) * scales[s] if s in thighs else NAN for s in SIDES]
            angle = generator.step(time_s, *dps)
        except InputError as error:
            raise InputError(f"standard input, line {at}: {error}") from None
        if count < 500:
            opening.append((time_s, float(np.fmax(*np.abs(dps)))))
            if count == 5 and (step_s := np.diff(opening, axis=0)[:, 0].min()) > MAX_HOLE_S:
                require_rate(1 / step_s)
            if count == 499:
                _check_unit(opening, warn)
        yield row_text(time_s, angle)
    if 0 < len(opening) < 500:
        _check_unit(opening, warn)


def _check_unit(opening: list[tuple[float, float]], warn: Callable[[str], None]) -> None:
    peak = usual_peak(np.array(opening)[:, 1])
    if peak > FASTEST_DPS:
        raise InputError(f"the thighs reach {peak:.0f} deg/s, too fast: check --gyro-unit")
    for note in radians_note(peak):
        warn(note)


def _find_header(
    lines: Iterator[tuple[int, str]], side: Side | None
) -> tuple[str, list[ColumnName]]:
    seen: list[ColumnName] = []
    for at, line in lines:
        line = line.lstrip("\ufeff#")
        delimiter = next((mark for mark in "\t;," if mark in line), " ")
        columns = [column_name(cell) for cell in _cells(line, delimiter)]
        if _velocity_columns(columns, side):
            return delimiter, columns
        seen = seen or columns
        if at > 20:
            break
    raise _no_thigh("standard input", seen)


def _cells(line: str, delimiter: str, width: int | None = None) -> list[str]:
    text = line.strip() if delimiter == " " else line.rstrip("\r\n")
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    if width not in (None, len(cells)):
        raise InputError(f"it has {len(cells)} cells but the header has {width}")
    return cells


def _number(cell: str) -> float:
    try:
        return parse_number(cell, "," if "," in cell else ".")
    except ValueError as problem:
        raise InputError(f"{cell[:60]!r} {problem}") from None


def _no_thigh(name: str, columns: Sequence[ColumnName]) -> InputError:
    return InputError(
        f"{name} has no thigh velocity, such as thigh_left_dps or thigh_right_rad_s; "
        f"it has {listed(columns) or 'no header'}"
    )


def _words(column: ColumnName) -> set[str]:
    return set(column.key.split("_")) - _SIDE_WORDS


def _by_side(columns: Iterable[ColumnName], only: Side | None) -> dict[Side, list[ColumnName]]:
    found: dict[Side, list[ColumnName]] = {}
    for column in columns:
        if (side := column.side or only) is None:
            raise InputError(f"{column.text} names no side: add --thigh left or --thigh right")
        if only in (None, side):
            found.setdefault("left" if side == "left" else "right", []).append(column)
    return found


def _velocity_columns(columns: Sequence[ColumnName], only: Side | None) -> dict[Side, ColumnName]:
    rates = [
        column
        for column in columns
        if _words(column) - _RATE_WORDS == {"thigh"} and column.unit not in _DEG_PER_UNIT
    ]
    gyros = [column for column in columns if column.sensor == "gyro" and "thigh" in _words(column)]
    if not rates and len({column.side for column in gyros}) == len(gyros):  # one axis each
        rates = gyros
    found = _by_side(rates, only)
    if several := next((each for each in found.values() if len(each) > 1), None):
        raise InputError(f"{listed(several)} could each be the thigh's velocity: keep one")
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
        for wanted in ({"upper", "arm"}, {"upperarm"}, {"shoulder"}, {"arm"}):
            for column in table.columns:
                named = column.side == side and _words(column) - {"angle"} == wanted
                if named and side not in angles and column.unit in _DEG_PER_UNIT:
                    angles[side] = table.numbers(column) * _DEG_PER_UNIT[column.unit]
    return angles
