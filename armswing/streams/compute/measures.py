"""What is kept of a block. The measures of many blocks are those of each, end to end.

A block is stored, and travels, as the bytes of these arrays. Its tally begins with the number of
their format. Format 1 had no such stamp, and is known by the size of its tally.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from armswing.errors import InputError
from armswing.models.arrays import Spans
from armswing.models.checks.orientation import Posture
from armswing.models.checks.sensor_checks import SENSOR_CHECK
from armswing.models.range_of_motion import SWING, Swings, as_calibrated
from armswing.models.swings.calibrated import CALIBRATED_SWING
from armswing.models.tremor_summary import TREMOR_WINDOW, TremorWindows

FORMAT = 2
DAMAGE = ("lost_samples", "clipped_samples", "disputed_samples")
_FORMAT_1_TALLY = np.dtype(
    [
        ("block", "<i8"),
        *((name, "<i4") for name in DAMAGE),
        ("slow_ticks", "<i4"),
        ("recorded_ticks", "<i4"),
        ("gyro_ticks", "<i4"),
        ("gait_gyro_ticks", "<i4"),
        ("still", "<i4"),
        ("gait_gyro_energy", "<f8"),  # the sum of squared °/s over gait
        *((name, "<f4") for name in Posture._fields),
    ]
)
TALLY = np.dtype(
    [
        ("format", "<i4"),
        *_FORMAT_1_TALLY.descr,
        ("too_fast_samples", "<i4"),
        ("fragment_ticks", "<i4"),  # in stretches too short to find gait in
        ("gaps", "<i4"),  # beside those
        ("gap_ticks", "<i4"),
        ("sensors", SENSOR_CHECK),
    ]
)
"""A block's counts and sums, from which its day's wear and quality follow."""
Tallies = NDArray[Any]

_TYPES: dict[str, np.dtype[Any]] = {
    "tallies": TALLY,
    "gait": np.dtype(("<i8", 2)),
    "free": np.dtype(("<i8", 2)),
    "unfiltered": SWING,
    "filtered": SWING,
    "calibrated_unfiltered": CALIBRATED_SWING,
    "calibrated_filtered": CALIBRATED_SWING,
    "tremor": TREMOR_WINDOW,
}
COLUMNS = tuple(_TYPES)
_NO_GAIT = {name: np.empty(0, _TYPES[name]) for name in COLUMNS[1:-1]}


@dataclass(frozen=True)
class Measures:
    """In time order, with ticks on the recording's clock."""

    tallies: Tallies
    """One TALLY for each block that holds samples."""
    gait: Spans
    """Cut at block edges, as is `free`."""
    free: Spans
    unfiltered: Swings
    """A swing across an edge appears in both blocks, in all four tables. The day keeps one."""
    filtered: Swings
    calibrated_unfiltered: Swings
    calibrated_filtered: Swings
    tremor: TremorWindows

    @classmethod
    def without_gait(cls, tallies: Tallies, tremor: TremorWindows) -> Self:
        """The measures of blocks in which nobody walks."""
        return cls(tallies=tallies, tremor=tremor, **_NO_GAIT)

    def to_bytes(self) -> dict[str, bytes]:
        """The content of each of COLUMNS."""
        return {name: getattr(self, name).tobytes() for name in COLUMNS}

    @classmethod
    def from_bytes(cls, blocks: Sequence[Sequence[bytes]]) -> Self:
        """Join any number of blocks, each given as the values of `to_bytes` in any format.

        Raises:
            InputError: a block is of a later format than this version knows.
        """
        current = [_in_current_layout(block) for block in blocks]
        arrays = {}
        for index, name in enumerate(COLUMNS):
            arrays[name] = _joined(name, [block[index] for block in current])
        return cls(**arrays)

    @classmethod
    def concat(cls, blocks: Sequence[Self]) -> Self:
        """Join measures that are in time order."""
        arrays = {}
        for name in COLUMNS:
            arrays[name] = _joined(name, [getattr(block, name).tobytes() for block in blocks])
        return cls(**arrays)


def has_format_1(tallies: Tallies) -> bool:
    """Whether any block was computed before there were tremor and the checks of the sensors."""
    return bool((tallies["format"] == 1).any())


def is_all_format_1(tallies: Tallies) -> bool:
    """Whether every block was computed so."""
    return bool((tallies["format"] == 1).all())


def method_of(measures: Measures, current: str) -> str:
    """The method to store a block's result under: an earlier version may have sent it.

    Args:
        current: the name of this version's pipeline, with the same classifiers.
    """
    if not has_format_1(measures.tallies):
        return current
    _, classifiers = current.split("-", 1)
    return f"v1-{classifiers}"


def read_tally(content: bytes) -> Tallies:
    """One block's TALLY, from its bytes in any format.

    Raises:
        InputError: it is of a later format than this version knows.
    """
    return np.frombuffer(_tally_in_current_layout(content), TALLY)


def _joined(column: str, parts: Sequence[bytes]) -> NDArray[Any]:
    return np.frombuffer(b"".join(parts), _TYPES[column])


def _tally_in_current_layout(content: bytes) -> bytes:
    if not content:  # all of the block's samples were set aside
        return content
    if len(content) == _FORMAT_1_TALLY.itemsize:
        return ((1).to_bytes(4, "little") + content).ljust(TALLY.itemsize, b"\0")
    stamp = int.from_bytes(content[:4], "little")
    if stamp > FORMAT or len(content) != TALLY.itemsize:
        raise InputError(f"a block's result is of format {stamp}, and this version reads {FORMAT}")
    return content


def _in_current_layout(block: Sequence[bytes]) -> Sequence[bytes]:
    """Format 1 has no tremor, and its calibrated ranges lie on the paper's swings."""
    tally = _tally_in_current_layout(block[0])
    if tally is block[0]:
        return block
    gait, free, unfiltered, filtered = block[1:5]
    calibrated = [_calibrated_of_format_1(swings) for swings in (unfiltered, filtered)]
    return [tally, gait, free, unfiltered, filtered, *calibrated, b""]


def _calibrated_of_format_1(swings: bytes) -> bytes:
    return as_calibrated(np.frombuffer(swings, SWING)).tobytes() if swings else b""
