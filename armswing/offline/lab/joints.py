"""Skeleton files: Azure Kinect body-tracking JSON, its joints as 96 columns, and named joints."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.lab.signals import median
from armswing.models.lab.skeleton_passes import JOINTS
from armswing.offline.lab.channels import Channel, in_order, note_gaps, table_times, triple
from armswing.offline.lab.units import m_per_unit
from armswing.recordings import ColumnName, ReadOptions, Table, read_table
from armswing.recordings.source import Source
from armswing.recordings.tables.labels import labels_by_name
from armswing.recordings.tables.selection import chosen_rows

KINECT_RATE_HZ = 30
KINECT_JOINTS = 32
KINECT_INDEX = dict(zip((*JOINTS, "pelvis"), (5, 12, 7, 14, 18, 22, 20, 24, 0), strict=True))
_JOINT_COLUMN = re.compile(
    r"(?:(l|r)(?:eft|ight)?_?)?(shoulder|wrist|hip|ankle|pelvis)(?:_?(l|r)(?:eft|ight)?)?"
    r"(?:_pos(?:ition)?)?_?([xyz])"
)
_NO_TIMES = f"the file has no times: {KINECT_RATE_HZ} frames a second assumed (--rate-hz)"
_JSON_START = re.compile(rb"(\xef\xbb\xbf)?\s*(\{|\[\s*\{)")
_ANKLES = [list(KINECT_INDEX).index(f"ankle_{side}") for side in ("left", "right")]

_Body = dict[int, Floats]
"""(joints, 3) in each frame where a tracker saw this body."""


@dataclass(frozen=True)
class _Tracked:
    """A file's joints as it has them."""

    time_s: Floats
    joints: dict[str, Floats]
    """(n, 3) for each."""
    unit: str | None = None


def read_joints(
    content: bytes, name: str, options: ReadOptions, notes: list[str]
) -> tuple[Floats, dict[str, Floats]]:
    """Rising times (n,) in seconds, and each joint (n, 3) in metres, NaN where it was not tracked.

    Args:
        content: The file.
        name: What messages call it.
        options: What it does not say about itself.
        notes: Receives what was assumed or left out.

    Raises:
        InputError: The file is no skeleton, holds several people's rows, or fits no unit.
    """
    source = Source.of(content, name)
    if _JSON_START.match(source.head(256)):
        tracked = _from_json(b"".join(source.pieces()), name, options, notes)
    else:
        expect = ("hip_left_x", "left_hip_x")
        table = read_table(content, name=name, expect=expect, encoding=options.encoding)
        notes += table.warnings
        tracked = _from_table(chosen_rows(table, options), options, notes)
    positions = np.stack(list(tracked.joints.values()), axis=1)
    at_origin = (positions == 0).all(axis=2)  # what trackers write when they see nobody
    positions[at_origin & (at_origin.sum(axis=1, keepdims=True) > 1)] = np.nan
    rows = in_order(Channel(tracked.time_s, positions.reshape(len(tracked.time_s), -1)))
    if len(rows.time_s) < 2:
        raise InputError(f"{name} shows a body in fewer than two frames")
    note_gaps([rows.time_s], notes)
    joints = dict(zip(tracked.joints, np.hsplit(rows.values, len(tracked.joints)), strict=True))
    size = median(np.linalg.norm(joints["shoulder_left"] - joints["ankle_left"], axis=1))
    scale = m_per_unit(name, tracked.unit, size)
    return rows.time_s, {joint: at * scale for joint, at in joints.items()}


def _from_table(table: Table, options: ReadOptions, notes: list[str]) -> _Tracked:
    named: dict[str, list[ColumnName]] = defaultdict(list)
    for column in table.columns:
        found = _JOINT_COLUMN.fullmatch(column.key)
        if found:
            side = {"l": "_left", "r": "_right", None: ""}[found[1] or found[3]]
            named[found[2] + side].append(column)
    if named:
        return _from_named_columns(table, named, options)
    return _from_kinect_columns(table, options, notes)


def _from_named_columns(
    table: Table, named: dict[str, list[ColumnName]], options: ReadOptions
) -> _Tracked:
    missing = [joint for joint in JOINTS if joint not in named]
    if missing:
        raise InputError(f"{table.name} lacks the joints {', '.join(missing)}")
    joints = {
        joint: triple(table, columns, [column.key[-1] for column in columns])
        for joint, columns in named.items()
    }
    units = {columns[0].unit for columns in named.values()}
    if len(units) > 1:
        raise InputError(f"the joints of {table.name} differ in their unit")
    return _Tracked(table_times(table, options), joints, units.pop())


def _from_kinect_columns(table: Table, options: ReadOptions, notes: list[str]) -> _Tracked:
    labels = [label.column for label in labels_by_name(table.columns)]
    columns = [c for c in table.columns if c.text and c.sensor != "time" and c not in labels]
    if len(columns) != 3 * KINECT_JOINTS:
        raise InputError(
            f"{table.name} is no skeleton: it has {len(table.columns)} columns, neither Azure "
            "Kinect's 96 nor named joints such as wrist_left_x_m"
        )
    joints = {
        joint: np.column_stack([table.numbers(column) for column in columns[3 * at : 3 * at + 3]])
        for joint, at in KINECT_INDEX.items()
    }
    has_time = options.time_column or any(column.sensor == "time" for column in table.columns)
    if has_time or options.rate_hz:
        return _Tracked(table_times(table, options), joints)
    notes.append(_NO_TIMES)
    return _Tracked(np.arange(len(table)) / KINECT_RATE_HZ, joints)


def _from_json(content: bytes, name: str, options: ReadOptions, notes: list[str]) -> _Tracked:
    """The layout of Microsoft's offline_processor sample."""
    try:
        document = msgspec.json.decode(content.removeprefix(b"\xef\xbb\xbf"))
        frames = document if isinstance(document, list) else document["frames"]
        listed = [] if isinstance(document, list) else document.get("joint_names", [])
        names = [joint.lower() for joint in listed]
        index = {j: names.index(j) for j in KINECT_INDEX} if names else KINECT_INDEX
        time_s = _frame_times(frames, options, notes)
        bodies: dict[Any, _Body] = defaultdict(dict)
        for row, frame in enumerate(frames):
            for place, body in enumerate(frame.get("bodies") or ()):
                positions = np.array(body["joint_positions"], np.float64)
                positions = positions.reshape(len(names) or KINECT_JOINTS, 3)
                bodies[body.get("body_id", place)][row] = positions[list(index.values())]
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"{name} is not Azure Kinect body-tracking JSON ({problem}): it needs frames, each "
            "with timestamp_usec and bodies, each with 32 joint_positions"
        ) from None
    if not bodies:
        raise InputError(f"no frame of {name} holds a body")
    walker = _walker(list(bodies.values()), len(frames), notes)
    return _Tracked(time_s, dict(zip(index, walker.swapaxes(0, 1), strict=True)))


def _frame_times(frames: list[Any], options: ReadOptions, notes: list[str]) -> Floats:
    if options.rate_hz is None and all("timestamp_usec" in frame for frame in frames):
        return np.array([frame["timestamp_usec"] for frame in frames], np.float64) / 1e6
    if options.rate_hz is None:
        notes.append(_NO_TIMES)
    numbers = [frame.get("frame_id", row) for row, frame in enumerate(frames)]
    return np.array(numbers, np.float64) / (options.rate_hz or KINECT_RATE_HZ)


def _walker(bodies: list[_Body], frames: int, notes: list[str]) -> Floats:
    """(frames, joints, 3) of the body whose feet pass each other most.

    A tracker that loses someone gives them a new number. A body that is never seen beside the
    walker, and that also steps, is therefore the walker.
    """
    first, *others = sorted(bodies, key=_stepping, reverse=True)
    rows = dict(first)
    pace = _stepping(first) / len(first)
    for body in others:
        if rows.keys().isdisjoint(body) and _stepping(body) / len(body) > 0.3 * pace:
            rows.update(body)
        else:
            notes.append("several people are in view: the one who walks most was measured")
    positions = np.full((frames, len(KINECT_INDEX), 3), np.nan)
    positions[list(rows)] = list(rows.values())
    return positions


def _stepping(body: _Body) -> float:
    """How far the ankles move past each other in all, over every fifth frame."""
    left, right = np.array(list(body.values()))[:, _ANKLES].swapaxes(0, 1)
    return float(np.nansum(np.linalg.norm(np.diff((left - right)[::5], axis=0), axis=1)))
