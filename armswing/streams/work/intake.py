"""Samples into the archive, and the blocks they touch marked as pending, in one transaction.

Samples can be moved aside and back. Only their extents move: the archive is never rewritten.
"""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection, bindparam, select

from armswing.errors import ArmswingError, InputError
from armswing.models.signal.samples import Samples
from armswing.registry import participants, study_lock
from armswing.registry.participants import Participant, SetAside
from armswing.store.archive import frames
from armswing.store.archive.files import Archive
from armswing.store.database import upsert
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S, blocks_touched, reach_us, split
from armswing.streams.compute.stages import Piece, window
from armswing.streams.work import aside, extents
from armswing.streams.work.extents import Extent

_LONGEST_WAIT_S = 250
_NO_SAMPLES = Samples(np.empty(0, np.int64), *np.empty((2, 0, 3), np.float32))
_BLOCKS = select(
    *blocks.c["block", "extents", "revision", "result_revision", "pending_since"]
).where(
    blocks.c.participant == bindparam("participant"),
    blocks.c.watch == bindparam("watch"),
    blocks.c.block.between(bindparam("first"), bindparam("last")),
)


@dataclass
class _Block:
    """The columns of a row of `blocks` that change when its samples do."""

    block: int
    extents: bytes = b""
    revision: int = 0
    result_revision: int = 0
    pending_since: float | None = None
    due_at: float | None = None

    def mark_pending(self, wait_s: float = 0) -> None:
        now = time.time()
        self.revision += 1
        self.pending_since = self.pending_since or now
        self.due_at = min(now + wait_s, self.pending_since + _LONGEST_WAIT_S)


@dataclass(frozen=True)
class _Frame:
    """A frame as it arrived."""

    content: bytes
    samples: Samples
    extent: Extent


def to_frames(samples: Samples) -> Iterator[bytes]:
    """Frames in time order, none of which crosses a block's edge."""
    for _, part in split(samples):
        for first in range(0, len(part), frames.MAX_ROWS):
            yield frames.encode(part[first : first + frames.MAX_ROWS])


def take_in(
    db: Connection,
    archive: Archive,
    participant: str,
    watch: int,
    content: Sequence[bytes],
    *,
    quiet_s: float,
    sent_at: float | None = None,
) -> None:
    """Archive an upload, durably once the write ends. A frame that is there changes nothing.

    Args:
        content: Frames, as from `to_frames`.
        quiet_s: How long a block that may get more samples waits before it is computed.
        sent_at: When the gateway took the upload, in Unix seconds; None is now. What was sent
            before its days were set aside goes aside too, however late or often it is delivered.

    Raises:
        InputError: A frame is damaged, or the watch is not enrolled.
        LockedError: The study is locked, and the upload holds something new.
        UnavailableError: The archive cannot be written.
    """
    if not content:
        raise InputError("there are no samples")
    incoming = [_decoded(frame) for frame in content]
    owner = participants.lock(db, participant)
    if owner and owner.status == "erased":
        return
    if owner is None or not 1 <= watch <= len(owner.watches):
        raise InputError(f"watch {watch} of {participant!r} is not enrolled")

    oldest_us = min(frame.extent.first_us for frame in incoming)
    newest_us = max(frame.extent.last_us for frame in incoming)
    near = _read_blocks(db, participant, watch, blocks_touched(oldest_us, newest_us))
    new: dict[bytes, _Frame] = {}
    for frame in incoming:
        extent = frame.extent
        in_use = near[extent.block].extents if extent.block in near else b""
        if extent.digest in in_use:
            continue
        if not aside.stays_out(db, owner, watch, extent, in_use, sent_at):
            new[extent.digest] = frame
    if new and study_lock.is_frozen(db):
        study_lock.require_unlocked(db)

    touched: set[int] = set()
    for extent in _append(archive, participant, watch, new.values()):
        overtaken_by = aside.overtaken_by(owner, watch, extent, sent_at)
        if overtaken_by:
            aside.keep(db, participant, overtaken_by, {extent.block: extents.pack([extent])})
        else:
            near.setdefault(extent.block, _Block(extent.block)).extents += extents.pack([extent])
            touched.update(blocks_touched(extent.first_us, extent.last_us))
    changed = [near[number] for number in sorted(touched & near.keys())]
    for block in changed:
        is_covered = newest_us >= reach_us(block.block)[1]
        block.mark_pending(0 if is_covered else quiet_s)
    _save_blocks(db, participant, watch, changed)


def move_aside(db: Connection, participant: str, entry: SetAside) -> bool:
    """Take the samples of those blocks out of use. False if there are none.

    The caller holds the participant's lock.
    """
    near = _blocks_near(db, participant, entry)
    moved = {}
    for number, block in near.items():
        if block.extents and entry.first_block <= number <= entry.last_block:
            moved[number] = block.extents
            block.extents = b""
    aside.keep(db, participant, entry, moved)
    _compute_again(db, participant, entry.watch, near, moved)
    return bool(moved)


def move_back(db: Connection, participant: str, entry: SetAside) -> None:
    """Undo `move_aside`. The caller holds the participant's lock."""
    near = _blocks_near(db, participant, entry)
    moved = aside.take_out(db, participant, entry)
    for number, packed in moved.items():
        block = near.setdefault(number, _Block(number))
        absent = [each for each in extents.unpack(packed) if each.digest not in block.extents]
        block.extents += extents.pack(absent)
    _compute_again(db, participant, entry.watch, near, moved)


def samples_in_reach(
    db: Connection, archive: Archive, participant: str, watch: int, block: int
) -> Samples:
    """All samples in use that the block's result depends on, in time order.

    Raises:
        ArmswingError: The archive is damaged, or cannot be read.
    """
    try:
        return _read_reach(db, archive, participant, watch, block)
    except ArmswingError:  # a repack may have moved the frames since their extents were read
        return _read_reach(db, archive, participant, watch, block)


def window_from_archive(
    db: Connection, archive: Archive, owner: Participant, watch: int, block: int
) -> Piece:
    """The first stage of a block, as the watch was worn that day. Raises as `samples_in_reach`."""
    placement = owner.placements(owner.calendar.date_of(block * BLOCK_S))[watch]
    return window(samples_in_reach(db, archive, owner.id, watch, block), block, placement)


def _decoded(content: bytes) -> _Frame:
    samples = frames.decode(content)
    return _Frame(content, samples, extents.extent_of(content, samples))


def _append(archive: Archive, participant: str, watch: int, new: Iterable[_Frame]) -> list[Extent]:
    """Write the frames in their smallest form, each day's at once, and return where they lie.

    The digest stays that of the frame as it arrived, so that it is known if it comes again.
    """
    by_day = defaultdict(list)
    for frame in new:
        by_day[extents.utc_day(frame.extent.block)].append(frame)
    written = []
    for day, of_day in by_day.items():
        stored = [frames.smallest(frame.content, frame.samples) for frame in of_day]
        offset = archive.append(archive.path(participant, watch, day), b"".join(stored))
        for frame, content in zip(of_day, stored, strict=True):
            written.append(frame.extent._replace(offset=offset, length=len(content)))
            offset += len(content)
    return written


def _read_reach(
    db: Connection, archive: Archive, participant: str, watch: int, block: int
) -> Samples:
    near = _read_blocks(db, participant, watch, range(block - 1, block + 2))
    stored = extents.unpack(b"".join(each.extents for each in near.values()))
    start_us, end_us = reach_us(block)
    parts = []
    for extent in sorted(stored, key=lambda extent: extent.first_us):
        if extent.last_us >= start_us and extent.first_us < end_us:
            path, offset = extents.place_of(archive, participant, watch, extent)
            parts.append(archive.read(path, offset, extent.length))
    if not parts:  # they were set aside
        return _NO_SAMPLES
    return Samples.concat(parts).in_time_order().between(start_us, end_us)


def _blocks_near(db: Connection, participant: str, entry: SetAside) -> dict[int, _Block]:
    numbers = range(entry.first_block - 1, entry.last_block + 2)
    return _read_blocks(db, participant, entry.watch, numbers)


def _compute_again(
    db: Connection, participant: str, watch: int, near: dict[int, _Block], moved: Iterable[int]
) -> None:
    """Save the blocks whose samples moved, and their neighbours, as pending."""
    touched = {number + step for number in moved for step in (-1, 0, 1)}
    changed = [near[number] for number in sorted(touched & near.keys())]
    for block in changed:
        block.mark_pending()
    _save_blocks(db, participant, watch, changed)


def _read_blocks(db: Connection, participant: str, watch: int, numbers: range) -> dict[int, _Block]:
    span = {"participant": participant, "watch": watch, "first": numbers[0], "last": numbers[-1]}
    return {row.block: _Block(*row) for row in db.execute(_BLOCKS, span)}


def _save_blocks(db: Connection, participant: str, watch: int, changed: Iterable[_Block]) -> None:
    rows = [{"participant": participant, "watch": watch, **vars(block)} for block in changed]
    upsert(db, blocks, rows)
