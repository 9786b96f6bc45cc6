"""The extent of a frame that has just arrived."""

from armswing.errors import InputError
from armswing.models.signal.samples import Samples
from armswing.store.archive import frames
from armswing.store.archive.extents import EXTENT, Extent, pack, unpack
from armswing.streams.compute.blocks import BLOCK_US

__all__ = ["EXTENT", "Extent", "extent_of", "pack", "unpack"]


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
    return Extent(0, len(frame), first_us, last_us, frames.digest(frame))
