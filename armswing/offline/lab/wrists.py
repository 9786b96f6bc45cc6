"""The gyroscopes or accelerometers of one or two wrists, from any file that `analyze` reads."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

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
from armswing.recordings.tables.large_table import listed

Sensor = Literal["gyro", "acc"]
Wrists = dict[tuple[Side, str], Channel]
"""By side and by `gyro` (deg/s), `acc`, or `upper` for a pair's second accelerometer (m/s²)."""

_ELSEWHERE = re.compile(r"leg|thigh|knee|shank|shin|ankle|foot|hip|trunk|chest|torso|upper_?arm")
_UPPER = re.compile(r"(?:^|_)(?:high(?!_g|_range)|upper|proximal|acc[a-z]*(?:_[xyz])?_?2)(?:_|$)")
_SIDE_COLUMNS = ("wrist", "side", "arm", "hand")
_NAMES = {"gyro": "gyroscope", "acc": "accelerometer"}


def read_wrists(
    path: Path, sensor: Sensor, options: ReadOptions, wrist: Side | None, notes: list[str]
) -> Wrists:
    """`wrist` picks one of two wrists, and names the one in a file that does not say."""
    header = _header(path, options)
    chosen = options.gyro_columns if sensor == "gyro" else options.acc_columns
    own = [column for column in header if column.sensor == sensor]
    several = not chosen and any(column.side or _UPPER.search(column.key) for column in own)
    in_rows = any(column.key in _SIDE_COLUMNS for column in header)
    others = [column for column in header if column.sensor in _NAMES and column.side]
    if (own and (several or in_rows)) or (others and not own and not chosen):
        return _from_table(path, sensor, options, wrist, notes)
    try:
        return _from_recording(path, sensor, options, wrist, notes)
    except InputError:
        # These methods ask less than `analyze`: neither a second sensor, nor gravity.
        sensors = {column.sensor for column in header}
        alone = not sensors & {"acc", "gravity", "linear"} or (chosen and not options.acc_columns)
        if not header or not (alone if sensor == "gyro" else own or chosen):
            raise
    return _from_table(path, sensor, options, wrist, notes)


def _header(path: Path, options: ReadOptions) -> Sequence[ColumnName]:
    try:
        return open_sheet(Source.of(path), options).columns
    except InputError:  # a folder, a zip or a device's own format
        return ()


def _unnamed_side(wrist: Side | None, notes: list[str]) -> Side:
    if wrist is None:
        notes.append("the file names no wrist, and was taken as the left: add --wrist")
    return wrist or "left"


def _from_recording(
    path: Path, sensor: Sensor, options: ReadOptions, wrist: Side | None, notes: list[str]
) -> Wrists:
    recording = open_recording(path, options)
    if sensor == "gyro" and not recording.has_gyro:
        raise InputError(f"{path.name} has no gyroscope; `armswing lab accel` needs none")
    samples = Samples.concat(list(recording.chunks()))
    notes += [warning for warning in recording.warnings if "--timezone" not in warning]
    time_s, side = (samples.time_us - samples.time_us.min()) / US_PER_S, _unnamed_side(wrist, notes)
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
    sides_of_rows = _sides_of_rows(table)
    found: Wrists = {}
    units: dict[tuple[Side, str], ColumnName] = {}
    for (named, role), (columns, axes) in _groups(table, sensor, options).items():
        values, time_s = triple(table, columns, axes), table_times(table, options, named)
        if named or not sides_of_rows:
            parts = {named or _unnamed_side(wrist, notes): np.ones(len(table), bool)}
        else:
            parts = sides_of_rows
        for side, rows in parts.items():
            if wrist in (None, side):
                clock = time_s[: rows.sum()] if options.rate_hz else time_s[rows]
                found[side, role], units[side, role] = Channel(clock, values[rows]), columns[0]
    if not any(role == sensor for _, role in found):
        raise InputError(
            f"{table.name} has no {_NAMES[sensor]} on {f'the {wrist}' if wrist else 'a'} wrist; "
            f"it has {listed(table.columns)}"
        )
    # One arm may be still, so the livelier one speaks for the gyroscopes' unit.
    scales = {}
    for key, channel in found.items():
        name, unit = units[key].text, units[key].unit
        if key[1] == "gyro":
            alike = [k for k in units if k[1] == "gyro" and units[k].unit == unit]
            peak = max(usual_peak(found[k].values) for k in alike)
            scales[key] = dps_per_unit(name, options.gyro_unit or unit, peak)
        else:
            scales[key] = m_s2_per_unit(name, options.acc_unit or unit, channel.values, notes)
    return {key: Channel(c.time_s, c.values * scales[key]) for key, c in found.items()}


def _groups(
    table: Table, sensor: Sensor, options: ReadOptions
) -> dict[tuple[Side | None, str], tuple[list[ColumnName], list[str | None]]]:
    """The columns of each sensor on a wrist, and the axis of each."""
    if chosen := options.gyro_columns if sensor == "gyro" else options.acc_columns:
        columns = [table.require(name) for name in chosen]
        return {(_side(columns[0]), sensor): (columns, ["x", "y", "z"])}
    groups: dict[tuple[Side | None, str], list[ColumnName]] = {}
    for column in table.columns:
        if column.sensor in (sensor, "acc") and not _ELSEWHERE.search(column.key):
            upper = bool(_UPPER.search(column.key))
            if sensor == "acc" or not upper:
                role = "upper" if upper else str(column.sensor)
                groups.setdefault((_side(column), role), []).append(column)
    sided = any(side for side, _ in groups)
    return {
        key: (columns, [column.axis for column in columns])
        for key, group in groups.items()
        for columns in [[column for column in group if "wrist" in column.key] or group]
        # With gyroscopes, an accelerometer only hints at the long axis, and may be passed over.
        if (key[0] or not sided) and (sensor == "acc" or key[1] == "gyro" or len(columns) == 3)
    }


def _side(column: ColumnName) -> Side | None:
    return next((side for side in SIDES if side == column.side), None)


def _sides_of_rows(table: Table) -> dict[Side, Mask]:
    """For a table with one row per wrist and instant, and a column that says which."""
    if not (column := table.find(*_SIDE_COLUMNS)):
        return {}
    labels = np.array([text.lower() for text in table.text(column)])
    rows = {side: np.isin(labels, (side, side[0])) for side in SIDES}
    if (unknown := ~(rows["left"] | rows["right"])).any() and len(set(labels)) > 1:
        row = int(unknown.argmax())
        raise InputError(f"{table.where(row, column)}: {labels[row][:40]!r} is not left or right")
    return {side: chosen for side, chosen in rows.items() if chosen.any()}
