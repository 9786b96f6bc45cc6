"""The samples that a block depends on, out of the archive."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np
from sqlalchemy import Connection, bindparam, select

from armswing.models.signal.samples import Samples
from armswing.registry.people.participants import Participant
from armswing.store.archive import extents
from armswing.store.archive.extents import Extent
from armswing.store.archive.files import Archive
from armswing.store.archive.place import ArchiveFileError
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S, blocks_touched, reach_us
from armswing.streams.compute.stages import Piece, window

_BLOCKS_A_READ = 12
_NO_SAMPLES = Samples(np.empty(0, np.int64), *np.empty((2, 0, 3), np.float32))
_EXTENTS = (
    select(blocks.c.extents)
    .where(
        blocks.c.participant == bindparam("participant"),
        blocks.c.watch == bindparam("watch"),
        blocks.c.block.between(bindparam("first"), bindparam("last")),
    )
    .order_by(blocks.c.block)
)


def extents_in_use(db: Connection, participant: str, watch: int, numbers: range) -> list[Extent]:
    """Those of the blocks of these numbers, which must not be empty."""
    span = {"participant": participant, "watch": watch, "first": numbers[0], "last": numbers[-1]}
    return extents.unpack(b"".join(db.scalars(_EXTENTS, span)))


def samples_in_reach(
    db: Connection, archive: Archive, participant: str, watch: int, block: int
) -> Samples:
    """All samples in use that the block's result depends on, in time order.

    Raises:
        ArmswingError: The archive is damaged, or cannot be read.
    """
    ((_, samples),) = reaches(db, archive, participant, watch, [block])
    return samples


def reaches(
    db: Connection, archive: Archive, participant: str, watch: int, numbers: Iterable[int]
) -> Iterator[tuple[int, Samples]]:
    """Each of some nearby blocks in order, with its `samples_in_reach`. A frame is decoded once."""
    ordered = sorted(numbers)
    decoded: dict[Extent, Samples] = {}
    for first in range(0, len(ordered), _BLOCKS_A_READ):
        some = ordered[first : first + _BLOCKS_A_READ]
        try:
            decoded = _read_near(db, archive, participant, watch, some, decoded)
        except ArchiveFileError:  # a repack may have moved the frames since their extents were read
            decoded = _read_near(db, archive, participant, watch, some, decoded)
        for number in some:
            yield number, _within_reach(number, decoded)


def windows_from_archive(
    db: Connection, archive: Archive, owner: Participant, watch: int, numbers: Iterable[int]
) -> Iterator[tuple[int, Piece]]:
    """The first stage of each block, as the watch was worn that day. Raises as `reaches`."""
    placements = cache(owner.placements)
    for number, samples in reaches(db, archive, owner.id, watch, numbers):
        placement = placements(owner.calendar.date_of(number * BLOCK_S))[watch]
        yield number, window(samples, number, placement)


def window_from_archive(
    db: Connection, archive: Archive, owner: Participant, watch: int, block: int
) -> Piece:
    """As `windows_from_archive`, for one block."""
    ((_, piece),) = windows_from_archive(db, archive, owner, watch, [block])
    return piece


def _read_near(
    db: Connection,
    archive: Archive,
    participant: str,
    watch: int,
    numbers: Sequence[int],
    earlier: dict[Extent, Samples],
) -> dict[Extent, Samples]:
    """The frames within reach of those blocks, in time order. Those in `earlier` are not read."""
    stored = extents_in_use(db, participant, watch, range(numbers[0] - 1, numbers[-1] + 2))
    wanted = [each for each in stored if not set(numbers).isdisjoint(touched_by(each))]
    unread = [each for each in wanted if each not in earlier]
    found = earlier | (archive.read(db, participant, watch, unread) if unread else {})
    return {each: found[each] for each in sorted(wanted, key=lambda extent: extent.first_us)}


def _within_reach(block: int, decoded: dict[Extent, Samples]) -> Samples:
    start_us, end_us = reach_us(block)
    parts = [
        samples.in_time_order().between(start_us, end_us)
        for extent, samples in decoded.items()
        if extent.last_us >= start_us and extent.first_us < end_us
    ]
    return Samples.concat(parts).in_time_order() if parts else _NO_SAMPLES  # none: all set aside


def touched_by(extent: Extent) -> range:
    """The blocks whose results depend on that frame."""
    return blocks_touched(extent.first_us, extent.last_us)
