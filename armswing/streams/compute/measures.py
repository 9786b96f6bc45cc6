"""What is kept of a block. The measures of many blocks are those of each, end to end.

A block travels as the bytes of COLUMNS, and is stored so unless it is packed: see `packing`. The
layout of the arrays is that of the tally's format. Every other measure is one of the named `parts`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Mask, Spans
from armswing.models.range_of_motion import SWING, Swings, as_calibrated
from armswing.models.swings.calibrated import CALIBRATED_SWING
from armswing.models.tremor_summary import TREMOR_WINDOW, TremorWindows
from armswing.streams.compute.parts import Part, Records, StoredParts, read_parts
from armswing.streams.compute.tally import TALLY, Tallies, format_of, widened

DECIMALS = 4
"""Those of a swing's measures, and of all values."""

_OF_GAIT: dict[str, np.dtype[Any]] = {
    "gait": np.dtype(("<i8", 2)),
    "free": np.dtype(("<i8", 2)),
    "unfiltered": SWING,
    "filtered": SWING,
    "calibrated_unfiltered": CALIBRATED_SWING,
    "calibrated_filtered": CALIBRATED_SWING,
}
_ARRAYS = {"tallies": TALLY, **_OF_GAIT, "tremor": TREMOR_WINDOW}
_NO_GAIT = {name: np.empty(0, record) for name, record in _OF_GAIT.items()}
COLUMNS = (*_ARRAYS, "parts")

_Stored = Mapping[str, bytes]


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
    parts: Sequence[bytes]
    """For each of `tallies`, its named parts as they are stored."""

    @classmethod
    def without_gait(cls, tallies: Tallies, tremor: TremorWindows, parts: Sequence[bytes]) -> Self:
        """The measures of blocks in which nobody walks."""
        return cls(tallies=tallies, tremor=tremor, parts=parts, **_NO_GAIT)

    def part(self, part: Part, blocks: Mask) -> Records | None:
        """That part's records in the chosen ones of `tallies`. None if any of them lacks it."""
        contents = []
        for stored in compress(self._stored_parts, blocks.tolist()):
            version, content = stored.get(part.name, (None, b""))
            if version != part.version:
                return None
            contents.append(content)
        return np.frombuffer(b"".join(contents), part.record)

    @cached_property
    def _stored_parts(self) -> list[StoredParts]:
        return list(map(read_parts, self.parts))

    def to_bytes(self) -> dict[str, bytes]:
        """The content of each of COLUMNS, for one block."""
        arrays = {name: getattr(self, name).tobytes() for name in _ARRAYS}
        return arrays | {"parts": b"".join(self.parts)}

    @classmethod
    def from_bytes(cls, blocks: Sequence[Sequence[bytes | None]]) -> Self:
        """Join any number of blocks, each given as the values of COLUMNS in any format.

        Raises:
            InputError: a block is of a later format than this version knows.
        """
        named = [_by_name(block) for block in blocks]
        with_samples = [_in_current_layout(block) for block in named if block["tallies"]]
        arrays = {name: _joined(name, [block[name] for block in with_samples]) for name in _ARRAYS}
        return cls(**arrays, parts=[block["parts"] for block in with_samples])

    @classmethod
    def concat(cls, blocks: Sequence[Self]) -> Self:
        """Join measures that are in time order."""
        arrays = {}
        for name in _ARRAYS:
            arrays[name] = _joined(name, [getattr(block, name).tobytes() for block in blocks])
        return cls(**arrays, parts=[stored for block in blocks for stored in block.parts])


def measures_in(swings: Swings) -> list[str]:
    """The fields of those swings or strides that hold a range or a velocity."""
    return [name for name in swings.dtype.names or () if name.endswith(("_deg", "_dps"))]


def _joined(column: str, contents: Sequence[bytes]) -> NDArray[Any]:
    return np.frombuffer(b"".join(contents), _ARRAYS[column])


def _by_name(block: Sequence[bytes | None]) -> _Stored:
    """A column that is younger than the block is null."""
    return {name: content or b"" for name, content in zip(COLUMNS, block, strict=True)}


def _in_current_layout(block: _Stored) -> _Stored:
    if format_of(block["tallies"]) > 1:
        return block
    # Format 1 has a shorter tally, and its calibrated ranges lie on the paper's swings.
    return {
        **block,
        "tallies": widened(block["tallies"]),
        "calibrated_unfiltered": _as_calibrated(block["unfiltered"]),
        "calibrated_filtered": _as_calibrated(block["filtered"]),
    }


def _as_calibrated(swings: bytes) -> bytes:
    return as_calibrated(np.frombuffer(swings, SWING)).tobytes()
