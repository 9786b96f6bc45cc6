"""Extents: where frames lie in the archive. A block keeps those of its samples as packed bytes."""

import hashlib
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from armswing.errors import InputError
from armswing.models.calendar import ONE_DAY
from armswing.models.signal.samples import Samples
from armswing.store.archive.files import Archive
from armswing.streams.compute.blocks import BLOCK_S, BLOCK_US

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
        return self.first_us // BLOCK_US

    def overlaps(self, other: "Extent") -> bool:
        return self.first_us <= other.last_us and other.first_us <= self.last_us


def extent_of(frame: bytes, samples: Samples) -> Extent:
    """The extent of a frame that is not in the archive yet, so with an offset of zero.

    Args:
        samples: What the frame holds.

    Raises:
        InputError: The frame crosses the edge of a block.
    """
    first_us = int(samples.time_us.min())
    last_us = int(samples.time_us.max())
    if first_us // BLOCK_US != last_us // BLOCK_US or not 0 < first_us < 2**53:
        raise InputError("a frame's samples do not lie in one block of a possible clock")
    return Extent(0, len(frame), first_us, last_us, hashlib.sha256(frame).digest()[:16])


def place_of(archive: Archive, participant: str, watch: int, extent: Extent) -> tuple[Path, int]:
    """The file that holds a frame, and its offset there in bytes."""
    path = archive.path(participant, watch, utc_day(extent.block))
    if extent.offset < IN_REPACKED_FILE:
        return path, extent.offset
    return repacked_path(path), extent.offset - IN_REPACKED_FILE


def repacked_path(path: Path) -> Path:
    """The second file of that day."""
    return path.with_suffix(".repacked.frames")


def utc_day(block: int) -> date:
    """The day of the archive's file that holds the block."""
    return date(1970, 1, 1) + block * BLOCK_S // 86_400 * ONE_DAY


def pack(extents: Iterable[Extent]) -> bytes:
    """The bytes that the store keeps of those extents."""
    return np.array(list(extents), EXTENT).tobytes()


def unpack(packed: bytes) -> list[Extent]:
    """The extents in bytes from `pack`, or in several such joined."""
    return list(map(Extent._make, np.frombuffer(packed, EXTENT).tolist()))
