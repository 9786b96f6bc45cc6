"""TSDF: a JSON description beside files of packed numbers.

The `tsdf` package needs pandas, and applies neither scale factors nor time differences.
"""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings.cells.names import ColumnName, column_name, unit_of
from armswing.recordings.cells.time_units import FIRST_UNIX_S
from armswing.recordings.cells.zones import parse_time
from armswing.recordings.options import (
    DPS_PER_GYRO_UNIT,
    G_PER_ACC_UNIT,
    US_PER_TIME_UNIT,
    ReadOptions,
)
from armswing.recordings.reading import HEAD_ROWS, Notes, Reading, absent
from armswing.recordings.source import Source
from armswing.recordings.tables import large_table

_LARGEST_DESCRIPTION = 1 << 24
_KINDS = {"int": "i", "uint": "u", "float": "f"}


@dataclass(frozen=True)
class _Channel:
    name: ColumnName
    unit: str
    scale: float
    source: Source
    row_type: np.dtype[Any]
    at: int
    """Its place in a row."""
    fields: dict[str, Any]
    """Its file's description, as the JSON has it."""


@dataclass(frozen=True)
class _Segment:
    """Files whose rows belong together."""

    time: _Channel
    acc: list[_Channel]
    gyro: list[_Channel]


def read_tsdf(source: Source, beside: Callable[[str], Source], options: ReadOptions) -> Reading:
    """Read the files that a description names.

    Args:
        source: The JSON description.
        beside: Finds another file of the same folder, by its name.
        options: Channels and units in place of the described ones.

    Raises:
        InputError: The description is invalid, has no acceleration, or names a missing file.
    """
    try:
        segments = _segments(json.loads(source.head(_LARGEST_DESCRIPTION)), beside, options)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{source.name} is not a valid TSDF description: {problem}") from None
    with_acc = [s for s in segments if s.acc]
    with_gyro = [s for s in segments if s.gyro]
    if not with_acc:
        raise InputError(f"{source.name} describes no TSDF file with time and acceleration")
    acc = [c for s in segments for c in s.acc]
    gyro = [c for s in segments for c in s.gyro]
    gyro_is_apart = any(not segment.acc for segment in with_gyro)
    return Reading(
        format="tsdf",
        rows=sum(int(segment.time.fields["rows"]) for segment in with_acc),
        clock="unix",
        track=partial(_all_chunks, with_acc, options),
        gyro_track=partial(_all_chunks, with_gyro, options) if gyro_is_apart else None,
        has_gyro=bool(with_gyro),
        time_unit=_time_unit(with_acc[0].time, options),
        acc_unit=options.acc_unit or _unit(acc, G_PER_ACC_UNIT, "--acc-unit"),
        gyro_unit=options.gyro_unit or _unit(gyro, DPS_PER_GYRO_UNIT, "--gyro-unit"),
    )


def _files(node: Any, inherited: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Each file's fields: its own, and those of the levels above it."""
    if isinstance(node, list):
        for child in node:
            yield from _files(child, inherited)
    elif isinstance(node, dict):
        fields = inherited | node
        if "file_name" in node:
            yield fields
        for child in node.values():
            yield from _files(child, fields)


def _segments(root: Any, beside: Callable[[str], Source], options: ReadOptions) -> list[_Segment]:
    groups: dict[tuple[str, int], list[_Channel]] = {}
    given = {"acc": options.acc_columns or (), "gyro": options.gyro_columns or ()}
    for fields in _files(root, {}):
        names = [column_name(text) for text in fields.get("quantities") or fields["channels"]]
        if not any(n.sensor or n.text in chain(*given.values()) for n in names):
            continue
        order = ">" if fields["endianness"] == "big" else "<"
        kind = _KINDS[fields.get("datatype") or fields["data_type"]]
        row_type = np.dtype((f"{order}{kind}{int(fields['bits']) // 8}", (len(names),)))
        scales = fields.get("scale_factors") or [1]
        scales = scales * len(names) if len(scales) == 1 else scales
        source = beside(fields["file_name"])
        groups.setdefault((str(fields["start_iso8601"]), int(fields["rows"])), []).extend(
            _Channel(
                name, str(fields["units"][at]), float(scales[at]), source, row_type, at, fields
            )
            for at, name in enumerate(names)
        )
    segments = []
    for channels in groups.values():
        acc = _triple(channels, "acc", given["acc"])
        gyro = _triple(channels, "gyro", given["gyro"])
        times = [channel for channel in channels if channel.name.sensor == "time"]
        if (acc or gyro) and not times:
            raise ValueError("it gives no time channel for the sensors")
        if acc or gyro:
            segments.append(_Segment(times[0], acc, gyro))
    return segments


def _triple(channels: list[_Channel], sensor: str, given: tuple[str, ...]) -> list[_Channel]:
    if given:
        found = [c for name in given for c in channels if c.name.is_called(name)]
    else:
        found = [
            c for axis in "xyz" for c in channels if (c.name.sensor, c.name.axis) == (sensor, axis)
        ]
    if len(found) not in (0, 3):
        names = ", ".join(channel.name.text for channel in found)
        raise InputError(f"of the channels {names}, name one x, y and z with --{sensor}-columns")
    return found


def _unit(channels: list[_Channel], known: dict[str, float], flag: str) -> str | None:
    units = {unit_of(channel.unit) or channel.unit for channel in channels}
    if len(units) > 1 or not units <= set(known):
        raise InputError(f"the channels are in {' and '.join(sorted(units))}: add {flag}")
    return units.pop() if units else None


def _time_unit(time: _Channel, options: ReadOptions) -> str:
    units = [options.time_unit, *map(unit_of, re.split("[_ ]", time.unit))]
    for unit in units:
        if unit in US_PER_TIME_UNIT:
            return unit
    raise InputError(f"the time channel is in {time.unit!r}: add --time-unit")


def _holds_differences(time: _Channel, first: Floats) -> bool:
    """Whether each value is the time since the row before: as described, else as it looks."""
    said = f"{time.unit} {time.fields.get('compression')} {time.fields.get('time_encode')}"
    if re.search("delta|diff", said):
        return True
    return not re.search("relative|absolute", said) and bool((np.diff(first) > 0).mean() < 0.7)


def _blocks(channels: list[_Channel], rows: int, size: int) -> Iterator[Floats]:
    """(n, channels) float64, scaled."""
    for start in range(0, rows, size):
        count = min(size, rows - start)
        files: dict[str, Any] = {}
        block = np.empty((count, len(channels)))
        for column, channel in enumerate(channels):
            if channel.source.name not in files:
                with channel.source.open_stored() as stream:
                    stream.seek(start * channel.row_type.itemsize)
                    content = stream.read(count * channel.row_type.itemsize)
                files[channel.source.name] = np.frombuffer(content, channel.row_type)
            with np.errstate(invalid="ignore", over="ignore"):
                block[:, column] = files[channel.source.name][:, channel.at]
                block[:, column] *= channel.scale
        yield block


def _all_chunks(segments: list[_Segment], options: ReadOptions, notes: Notes) -> Iterator[Samples]:
    for segment in segments:
        yield from _chunks(segment, options, notes)


def _chunks(segment: _Segment, options: ReadOptions, notes: Notes) -> Iterator[Samples]:
    time = segment.time
    channels = [segment.time, *segment.acc, *segment.gyro]
    stated = int(time.fields["rows"])
    stored = [channel.source.size // channel.row_type.itemsize for channel in channels]
    if max(stored) > stated:
        longest = channels[int(np.argmax(stored))].source.name
        raise InputError(f"{longest} is longer than its description's rows, bits and channels say")
    rows = min(stored)
    notes.add("The binary files are cut short. Rows missing at the end: {}", stated - rows)
    first = next(_blocks([time], rows, HEAD_ROWS), np.zeros((1, 1)))[:, 0]
    differences = _holds_differences(time, first)
    scale = US_PER_TIME_UNIT[_time_unit(time, options)]
    start_us = 0
    if not first[0] * scale > FIRST_UNIX_S * US_PER_S:
        start_us = round(parse_time(str(time.fields["start_iso8601"]), options.timezone) * US_PER_S)
    total = 0.0
    for block in _blocks(channels, rows, large_table.CHUNK_ROWS):
        elapsed = block[:, 0]
        if differences:
            elapsed[0] += total
            elapsed = elapsed.cumsum()
            total = elapsed[-1]
        if not (np.abs(elapsed) < 7e15 / scale).all():
            raise InputError(f"{time.source.name} holds a time that is NaN or out of range")
        acc = block[:, 1:4] if segment.acc else absent(len(block))
        gyro = block[:, -3:] if segment.gyro else absent(len(block))
        yield Samples(start_us + np.rint(elapsed * scale).astype(np.int64), acc, gyro)
