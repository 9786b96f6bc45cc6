"""The gyroscopes or accelerometers of one or two wrists, from any file that `analyze` reads."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Mask
from armswing.models.lab.signals import SIDES, Side
from armswing.models.signal.samples import G_M_S2, US_PER_S, Samples
from armswing.offline.lab.channels import Channel, table_times, triple
from armswing.offline.lab.units import dps_per_unit, m_s2_per_unit, usual_peak
from armswing.recordings import ColumnName, ReadOptions, Table, open_recording, read_table
from armswing.recordings.formats.detection import open_sheet
from armswing.recordings.source import Source
from armswing.recordings.tables.labels import labels_of, place_called
from armswing.recordings.tables.large_table import listed
from armswing.recordings.tables.selection import chosen_rows

Sensor = Literal["gyro", "acc"]
Role = Literal["gyro", "acc", "upper"]
"""`upper` is the second accelerometer of a pair, further up the forearm."""
Wrists = dict[tuple[Side, Role], Channel]
"""Gyroscopes in deg/s, and accelerometers in m/s²."""

_ELSEWHERE = re.compile(r"leg|thigh|knee|shank|shin|ankle|foot|hip|trunk|chest|torso|upper_?arm")
_UPPER = re.compile(r"(?:^|_)(?:high(?!_g|_range)|upper|proximal|acc[a-z]*(?:_[xyz])?_?2)(?:_|$)")
_SIDE_COLUMNS = ("wrist", "side", "arm", "hand")
_NAMES = {"gyro": "gyroscope", "acc": "accelerometer"}


class _Group(NamedTuple):
    """One sensor's columns, and the axis of each."""

    side: Side | None
    role: Role
    columns: list[ColumnName]
    axes: Sequence[str | None]


@dataclass(frozen=True)
class _Unscaled:
    """One sensor on one wrist, in the file's unit."""

    side: Side
    role: Role
    column: ColumnName
    channel: Channel


def read_wrists(
    path: Path, sensor: Sensor, options: ReadOptions, wrist: Side | None, notes: list[str]
) -> Wrists:
    """Read each wrist's sensor and, with a gyroscope, any accelerometer beside it.

    Args:
        path: The recording.
        sensor: The one that the method needs.
        options: What the file does not say about itself.
        wrist: Picks one of two wrists, and names the one in a file that does not say.
        notes: Receives what was assumed or left out.

    Raises:
        InputError: The file lacks the sensor, holds several people, or has a unit in doubt.
    """
    wrist = wrist or _selected_side(options)
    header = _header(path, options)
    named = options.gyro_columns if sensor == "gyro" else options.acc_columns
    if _names_its_wrists(header, sensor, is_named=bool(named)):
        return _from_table(path, sensor, options, wrist, notes)
    try:
        return _from_recording(path, sensor, options, wrist, notes)
    except InputError:
        if not _is_enough_alone(header, sensor, options):
            raise
    return _from_table(path, sensor, options, wrist, notes)


def _selected_side(options: ReadOptions) -> Side | None:
    sides = {_side(place_called(choice.partition("=")[2])) for choice in options.select} - {None}
    return sides.pop() if len(sides) == 1 else None


def _header(path: Path, options: ReadOptions) -> Sequence[ColumnName]:
    try:
        return open_sheet(Source.of(path), options).columns
    except InputError:  # a folder, a zip or a device's own format
        return ()


def _names_its_wrists(header: Sequence[ColumnName], sensor: Sensor, *, is_named: bool) -> bool:
    """Whether the columns, or a column of sides, tell wrists or a pair's sensors apart."""
    own = [column for column in header if column.sensor == sensor]
    if own and any(column.key in _SIDE_COLUMNS for column in header):
        return True
    if is_named:
        return False
    if own:
        return any(column.side or _UPPER.search(column.key) for column in own)
    return any(column.sensor in _NAMES and column.side for column in header)


def _is_enough_alone(header: Sequence[ColumnName], sensor: Sensor, options: ReadOptions) -> bool:
    """These methods ask less than `analyze`: neither a second sensor, nor gravity."""
    sensors = {column.sensor for column in header}
    if not header:
        return False
    if sensor == "acc":
        return "acc" in sensors or bool(options.acc_columns)
    only_gyro_is_named = bool(options.gyro_columns) and not options.acc_columns
    has_only_gyro = sensors - {None, "time"} == {"gyro"}
    return only_gyro_is_named or has_only_gyro


def _unnamed_side(wrist: Side | None, notes: list[str]) -> Side:
    if wrist is None:
        notes.append("the file names no wrist, and was taken as the left: add --wrist")
    return wrist or "left"


def _from_recording(
    path: Path, sensor: Sensor, options: ReadOptions, wrist: Side | None, notes: list[str]
) -> Wrists:
    recording = open_recording(path, replace(options, wrist=wrist))
    if sensor == "gyro" and not recording.has_gyro:
        raise InputError(f"{path.name} has no gyroscope; `armswing lab accel` needs none")
    samples = Samples.concat(list(recording.chunks()))
    notes += [warning for warning in recording.warnings if "name no zone" not in warning]
    time_s = (samples.time_us - samples.time_us.min()) / US_PER_S
    side = _unnamed_side(wrist, notes)
    acc = np.where(samples.acc_g.any(axis=1, keepdims=True), samples.acc_g, np.nan)  # 0: no sample
    found: Wrists = {(side, "acc"): Channel(time_s, acc.astype(np.float64) * G_M_S2)}
    if sensor == "gyro":
        found[side, "gyro"] = Channel(time_s, samples.gyro_dps.astype(np.float64))
    return found


def _from_table(
    path: Path, sensor: Sensor, options: ReadOptions, wrist: Side | None, notes: list[str]
) -> Wrists:
    table = read_table(path, encoding=options.encoding)
    notes += table.warnings
    table = _one_person(table, options, wrist)
    sides_of_rows = _sides_of_rows(table)
    found = []
    for group in _groups(table, sensor, options):
        values = triple(table, group.columns, group.axes)
        time_s = table_times(table, options, group.side)
        parts = sides_of_rows
        if group.side or not sides_of_rows:
            parts = {group.side or _unnamed_side(wrist, notes): np.ones(len(table), bool)}
        for side, rows in parts.items():
            if wrist in (None, side):
                clock = time_s[: rows.sum()] if options.rate_hz else time_s[rows]
                channel = Channel(clock, values[rows])
                found.append(_Unscaled(side, group.role, group.columns[0], channel))
    if not any(each.role == sensor for each in found):
        raise InputError(
            f"{table.name} has no {_NAMES[sensor]} on {f'the {wrist}' if wrist else 'a'} wrist; "
            f"it has {listed(table.columns)}"
        )
    return {(each.side, each.role): _scaled(each, found, options, notes) for each in found}


def _one_person(table: Table, options: ReadOptions, wrist: Side | None) -> Table:
    """One person's rows. Each wrist may have a device of its own, but only one."""
    column = table.find(*_SIDE_COLUMNS)
    if column is None:
        return chosen_rows(table, replace(options, wrist=wrist))
    sources = [label.column for label in labels_of(table) if label.kind == "source"]
    table = chosen_rows(table, options, using=sources)
    for rows in _sides_of_rows(table).values() or [np.ones(len(table), bool)]:
        chosen_rows(table.take(np.flatnonzero(rows)), options, using=[column])
    return table


def _scaled(
    own: _Unscaled, found: list[_Unscaled], options: ReadOptions, notes: list[str]
) -> Channel:
    name = own.column.text
    unit = own.column.unit
    if own.role == "gyro":
        # One arm may be still, so the livelier one speaks for the gyroscopes' unit.
        alike = [each for each in found if each.role == "gyro" and each.column.unit == unit]
        peak = max(usual_peak(each.channel.values) for each in alike)
        scale = dps_per_unit(name, options.gyro_unit or unit, peak)
    else:
        scale = m_s2_per_unit(name, options.acc_unit or unit, own.channel.values, notes)
    return Channel(own.channel.time_s, own.channel.values * scale)


def _groups(table: Table, sensor: Sensor, options: ReadOptions) -> list[_Group]:
    named = options.gyro_columns if sensor == "gyro" else options.acc_columns
    if named:
        columns = [table.require(name) for name in named]
        return [_Group(_side(columns[0]), sensor, columns, "xyz")]
    by_place: dict[tuple[Side | None, Role], list[ColumnName]] = {}
    for column in table.columns:
        role = _role(column, sensor)
        if role:
            by_place.setdefault((_side(column), role), []).append(column)
    any_has_side = any(side for side, _ in by_place)
    groups = []
    for (side, role), columns in by_place.items():
        columns = [column for column in columns if "wrist" in column.key] or columns
        # With gyroscopes, an accelerometer only hints at the long axis, and may be passed over.
        is_unclear_hint = sensor == "gyro" and role == "acc" and len(columns) != 3
        if (side or not any_has_side) and not is_unclear_hint:
            groups.append(_Group(side, role, columns, [column.axis for column in columns]))
    return groups


def _role(column: ColumnName, sensor: Sensor) -> Role | None:
    if column.sensor not in (sensor, "acc") or _ELSEWHERE.search(column.key):
        return None
    if _UPPER.search(column.key):
        return "upper" if sensor == "acc" else None
    return "gyro" if column.sensor == "gyro" else "acc"


def _side(column: ColumnName) -> Side | None:
    return next((side for side in SIDES if side == column.side), None)


def _sides_of_rows(table: Table) -> dict[Side, Mask]:
    """For a table with one row per wrist and instant, and a column that says which."""
    column = table.find(*_SIDE_COLUMNS)
    if column is None:
        return {}
    texts, codes = np.unique(table.text(column), return_inverse=True)
    sides = np.array([place_called(text).side or "" for text in texts.tolist()])[codes]
    if len(texts) > 1 and (sides == "").any():
        row = int((sides == "").argmax())
        text = str(texts[codes[row]])
        raise InputError(f"{table.where(row, column)}: {text[:40]!r} is not left or right")
    return {side: sides == side for side in SIDES if side in sides}
