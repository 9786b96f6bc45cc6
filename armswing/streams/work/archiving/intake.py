"""Samples into the archive, and the blocks they touch marked as pending, in one transaction.

Samples can be moved aside and back. Only their extents move: the archive is never rewritten.
"""

import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection, bindparam, select

from armswing.errors import ArmswingError, InputError
from armswing.models.signal.samples import Samples
from armswing.registry import study_lock
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant, SetAside
from armswing.store.archive.files import Archive
from armswing.store.database import upsert
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S, blocks_touched, reach_us
from armswing.streams.compute.stages import Piece, window
from armswing.streams.work.archiving import aside, extents
from armswing.streams.work.archiving.extents import Extent
from armswing.streams.work.archiving.uploads import Frame, Upload
from armswing.streams.work.block_rows import BlockKey, read_by_keys, select_by_keys

_LONGEST_WAIT_S = 250
_NO_SAMPLES = Samples(np.empty(0, np.int64), *np.empty((2, 0, 3), np.float32))
_COLUMNS = blocks.c["extents", "revision", "result_revision", "pending_since"]
_BY_KEYS = select_by_keys(*_COLUMNS)
_IN_RANGE = select(*blocks.primary_key, *_COLUMNS).where(
    blocks.c.participant == bindparam("participant"),
    blocks.c.watch == bindparam("watch"),
    blocks.c.block.between(bindparam("first"), bindparam("last")),
)


@dataclass
class _Block:
    """The columns of a row of `blocks` that change when its samples do."""

    participant: str
    watch: int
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


def take_in(db: Connection, archive: Archive, uploads: Sequence[Upload], *, quiet_s: float) -> None:
    """Archive uploads in order, durably once the write ends. A frame that is there changes nothing.

    What was sent before its days were set aside goes aside too, however late it is delivered.

    Args:
        quiet_s: How long a block that may get more samples waits before it is computed.

    Raises:
        InputError: A watch is not enrolled.
        LockedError: The study is locked, and an upload holds something new.
        UnavailableError: The archive cannot be written.
    """
    owners = participants.lock_batch(db, (upload.participant for upload in uploads))
    uploads = [each for each in uploads if _is_wanted(each, owners.get(each.participant))]
    is_frozen = study_lock.is_frozen(db)
    keys = {_key(upload, number) for upload in uploads for number in upload.blocks_touched}
    near = {key: _Block(*row) for key, row in read_by_keys(db, _BY_KEYS, keys).items()}
    changed: set[BlockKey] = set()
    for upload in uploads:
        owner = owners[upload.participant]
        new = _new_frames(db, owner, upload, near)
        if new and is_frozen:
            study_lock.require_unlocked(db)
        touched = _enter(db, owner, upload, _append(archive, upload, new), near)
        for key in touched:
            is_covered = upload.newest_us >= reach_us(key.block)[1]
            near[key].mark_pending(0 if is_covered else quiet_s)
        changed |= touched
    _save_blocks(db, [near[key] for key in sorted(changed)])


def move_aside(
    db: Connection, participant: str, entry: SetAside, *, only: Collection[bytes] | None = None
) -> bool:
    """Take the samples of those blocks out of use. False if there are none.

    The caller holds the participant's lock.

    Args:
        only: The digests of the frames to move, if the blocks' other frames are to stay in use.
    """
    near = _blocks_near(db, participant, entry)
    moved = {}
    for number, block in near.items():
        in_use = extents.unpack(block.extents)
        leaving = [each for each in in_use if only is None or each.digest in only]
        if leaving and entry.first_block <= number <= entry.last_block:
            moved[number] = extents.pack(leaving)
            block.extents = extents.pack(each for each in in_use if each not in leaving)
    aside.keep(db, participant, entry, moved)
    _compute_again(db, near, moved)
    return bool(moved)


def move_back(db: Connection, participant: str, entry: SetAside) -> None:
    """Undo `move_aside`. The caller holds the participant's lock."""
    near = _blocks_near(db, participant, entry)
    moved = aside.take_out(db, participant, entry)
    for number, packed in moved.items():
        block = near.setdefault(number, _Block(participant, entry.watch, number))
        absent = [each for each in extents.unpack(packed) if each.digest not in block.extents]
        block.extents += extents.pack(absent)
    _compute_again(db, near, moved)


def extents_in_use(db: Connection, participant: str, watch: int, numbers: range) -> list[Extent]:
    """Those of the blocks of these numbers, which must not be empty."""
    found = _read_blocks(db, participant, watch, numbers)
    return extents.unpack(b"".join(found[number].extents for number in sorted(found)))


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


def _is_wanted(upload: Upload, owner: Participant | None) -> bool:
    """Not if its sender has been erased. Raises InputError if the watch is not enrolled."""
    if owner and owner.status == "erased":
        return False
    if owner is None or not 1 <= upload.watch <= len(owner.watches):
        raise InputError(f"watch {upload.watch} of {upload.participant!r} is not enrolled")
    return True


def _key(upload: Upload, block: int) -> BlockKey:
    return BlockKey(upload.participant, upload.watch, block)


def _new_frames(
    db: Connection, owner: Participant, upload: Upload, near: dict[BlockKey, _Block]
) -> list[Frame]:
    new = {}
    for frame in upload.frames:
        extent = frame.extent
        block = near.get(_key(upload, extent.block))
        in_use = block.extents if block else b""
        if extent.digest in in_use:
            continue
        if not aside.stays_out(db, owner, upload.watch, extent, in_use, upload.sent_at):
            new[extent.digest] = frame
    return list(new.values())


def _append(archive: Archive, upload: Upload, new: Iterable[Frame]) -> list[Extent]:
    """Write the frames, each day's at once, and return where they lie."""
    by_day = defaultdict(list)
    for frame in new:
        by_day[extents.utc_day(frame.extent.block)].append(frame)
    written = []
    for day, of_day in by_day.items():
        path = archive.path(upload.participant, upload.watch, day)
        offset = archive.append(path, b"".join(frame.content for frame in of_day))
        for frame in of_day:
            written.append(frame.extent._replace(offset=offset))
            offset += len(frame.content)
    return written


def _enter(
    db: Connection,
    owner: Participant,
    upload: Upload,
    written: Iterable[Extent],
    near: dict[BlockKey, _Block],
) -> set[BlockKey]:
    """Add the extents to their blocks in `near`, and return the blocks whose results may change."""
    touched: set[int] = set()
    for extent in written:
        packed = extents.pack([extent])
        overtaken_by = aside.overtaken_by(owner, upload.watch, extent, upload.sent_at)
        if overtaken_by:
            aside.keep(db, owner.id, overtaken_by, {extent.block: packed})
        else:
            key = _key(upload, extent.block)
            near.setdefault(key, _Block(*key)).extents += packed
            touched.update(blocks_touched(extent.first_us, extent.last_us))
    return {_key(upload, number) for number in touched} & near.keys()


def _read_reach(
    db: Connection, archive: Archive, participant: str, watch: int, block: int
) -> Samples:
    stored = extents_in_use(db, participant, watch, range(block - 1, block + 2))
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


def _compute_again(db: Connection, near: dict[int, _Block], moved: Iterable[int]) -> None:
    """Save the blocks whose samples moved, and their neighbours, as pending."""
    touched = {number + step for number in moved for step in (-1, 0, 1)}
    changed = [near[number] for number in sorted(touched & near.keys())]
    for block in changed:
        block.mark_pending()
    _save_blocks(db, changed)


def _read_blocks(db: Connection, participant: str, watch: int, numbers: range) -> dict[int, _Block]:
    span = {"participant": participant, "watch": watch, "first": numbers[0], "last": numbers[-1]}
    return {row.block: _Block(**row._asdict()) for row in db.execute(_IN_RANGE, span)}


def _save_blocks(db: Connection, changed: Iterable[_Block]) -> None:
    upsert(db, blocks, [vars(block) for block in changed])
