"""Extents: where frames lie in the archive. A block keeps those of its samples as packed bytes."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np

from armswing.models.calendar import ONE_DAY

BLOCKS_A_DAY = 480
"""Files are laid out by this, so it is part of the stored format."""
_BLOCK_US = 86_400_000_000 // BLOCKS_A_DAY

EXTENT = np.dtype(
    [
        ("offset", "<i8"),
        ("length", "<i4"),
        ("first_us", "<i8"),
        ("last_us", "<i8"),
        ("digest", "V16"),
    ]
)
"""How an `Extent` is stored."""

IN_REPACKED_FILE = 1 << 62
"""Added to the offset of a frame that `repack` has moved to its day's second file."""


class Extent(NamedTuple):
    """One frame: its bytes in its day's file, and the Unix microseconds of its samples."""

    offset: int
    length: int
    first_us: int
    last_us: int
    digest: bytes

    @property
    def block(self) -> int:
        return self.first_us // _BLOCK_US

    def overlaps(self, other: "Extent") -> bool:
        return self.first_us <= other.last_us and other.first_us <= self.last_us


def key_of(participant: str, watch: int, block: int, *, repacked: bool = False) -> str:
    """The key of the file for that block's UTC day, or of that day's second file."""
    day = date(1970, 1, 1) + block // BLOCKS_A_DAY * ONE_DAY
    return f"{participant}/watch{watch}/{day}{'.repacked' if repacked else ''}.frames"


def pack(extents: Iterable[Extent]) -> bytes:
    """The bytes that the store keeps of those extents."""
    return np.array(list(extents), EXTENT).tobytes()


def unpack(packed: bytes) -> list[Extent]:
    """The extents in bytes from `pack`, or in several such joined."""
    return list(map(Extent._make, np.frombuffer(packed, EXTENT).tolist()))
