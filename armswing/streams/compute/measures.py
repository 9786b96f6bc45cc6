"""What is kept of a block. The measures of many blocks are those of each, end to end."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Spans
from armswing.models.range_of_motion import SWING, Swings
from armswing.models.signal.orientation import Posture

DAMAGE = ("lost_samples", "clipped_samples", "disputed_samples")
TALLY = np.dtype(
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
Tallies = NDArray[Any]
_TYPES: dict[str, Any] = {
    "tallies": TALLY,
    "gait": np.dtype(("<i8", 2)),
    "free": np.dtype(("<i8", 2)),
    "unfiltered": SWING,
    "filtered": SWING,
}


@dataclass(frozen=True)
class Measures:
    """In time order, with ticks on the recording's clock."""

    tallies: Tallies
    """One TALLY for each block."""
    gait: Spans
    """Cut at block edges, as is `free`."""
    free: Spans
    unfiltered: Swings
    """A swing across an edge appears in both blocks, as in `filtered`. The day keeps one."""
    filtered: Swings

    def to_bytes(self) -> dict[str, bytes]:
        return {field.name: getattr(self, field.name).tobytes() for field in fields(self)}

    @classmethod
    def from_bytes(cls, blocks: Sequence[Sequence[bytes]]) -> Self:
        """Join the values of `to_bytes` of any number of blocks."""
        columns = zip(*blocks, strict=True) if blocks else [()] * len(_TYPES)
        pairs = zip(columns, _TYPES.values(), strict=True)
        return cls(*(np.frombuffer(b"".join(column), dtype) for column, dtype in pairs))

    @classmethod
    def concat(cls, blocks: Sequence[Self]) -> Self:
        return cls.from_bytes([list(block.to_bytes().values()) for block in blocks])


COLUMNS = tuple(_TYPES)
