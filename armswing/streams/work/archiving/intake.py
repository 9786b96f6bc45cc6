"""Samples into the archive, and the blocks they touch marked as pending, in one transaction.

Samples can be moved aside and back. Only their extents move: the archive is never rewritten.
"""

import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, select

from armswing.errors import InputError
from armswing.registry import study_lock
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant, SetAside
from armswing.store.archive import extents
from armswing.store.archive.extents import Extent
from armswing.store.archive.files import Archive
from armswing.store.archive.place import Place
from armswing.store.database import upsert
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import reach_us
from armswing.streams.work.archiving import aside, repair
from armswing.streams.work.archiving.reading import touched_by
from armswing.streams.work.archiving.uploads import Frame, Upload
from armswing.streams.work.block_rows import BlockKey, read_by_keys, select_by_keys

_LONGEST_WAIT_S = 250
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

    Samples that the archive has lost are taken again.
    What was sent before its days were set aside goes aside too, however late it is delivered.

    Args:
        quiet_s: How long a block that may get more samples waits before it is computed.

    Raises:
        InputError: A watch is not enrolled.
        LockedError: The study is locked, and an upload holds something new.
        UnavailableError: The archive cannot be written, or is not this store's.
    """
    owners = participants.lock_batch(db, (upload.participant for upload in uploads))
    uploads = [each for each in uploads if _is_wanted(each, owners.get(each.participant))]
    if not uploads:
        return
    place = archive.place_to_write(db)
    is_frozen = study_lock.is_frozen(db)
    keys = {_key(upload, number) for upload in uploads for number in upload.blocks_touched}
    near = _read_keys(db, keys)
    changed: set[BlockKey] = set()
    for upload in uploads:
        owner = owners[upload.participant]
        lost = _lost_frames(place, upload, near)
        new = _new_frames(db, owner, upload, near, lost)
        if new and is_frozen:
            study_lock.require_unlocked(db)
        touched = _enter(db, owner, upload, _append(place, upload, new), near)
        if lost:
            touched |= _drop_made_good(db, place, upload, lost, near)
        for key in touched:
            is_covered = upload.newest_us >= reach_us(key.block)[1]
            near[key].mark_pending(0 if is_covered else quiet_s)
        changed |= touched
    _save_blocks(db, [near[key] for key in sorted(changed)])
    archive.place(db)  # a disk that was unmounted meanwhile may have taken none of it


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


def _is_wanted(upload: Upload, owner: Participant | None) -> bool:
    """Not if its sender has been erased. Raises InputError if the watch is not enrolled."""
    if owner and owner.status == "erased":
        return False
    if owner is None or not 1 <= upload.watch <= len(owner.watches):
        raise InputError(f"watch {upload.watch} of {upload.participant!r} is not enrolled")
    return True


def _key(upload: Upload, block: int) -> BlockKey:
    return BlockKey(upload.participant, upload.watch, block)


def _lost_frames(place: Place, upload: Upload, near: dict[BlockKey, _Block]) -> set[Extent]:
    """Those in use that the upload overlaps, which is rare, and that cannot be read."""
    overlapped = {
        stored
        for frame in upload.frames
        if (block := near.get(_key(upload, frame.extent.block)))
        for stored in extents.unpack(block.extents)
        if stored.overlaps(frame.extent)
    }
    found = repair.read_back(place, upload.participant, upload.watch, overlapped)
    return {extent for extent, samples in found.items() if samples is None}


def _drop_made_good(
    db: Connection, place: Place, upload: Upload, lost: set[Extent], near: dict[BlockKey, _Block]
) -> set[BlockKey]:
    """Forget lost frames whose samples are back, and return the blocks that needed them."""
    touched: set[BlockKey] = set()
    for number in {extent.block for extent in lost}:
        block = near[_key(upload, number)]
        # A frame that came again may have landed on its old offset, and is then listed twice.
        in_use = list(dict.fromkeys(extents.unpack(block.extents)))
        dropped = repair.made_good(repair.read_back(place, block.participant, block.watch, in_use))
        block.extents = extents.pack(extent for extent in in_use if extent not in dropped)
        for extent in dropped:
            touched.update(_key(upload, each) for each in touched_by(extent))
    near |= _read_keys(db, touched - near.keys())
    return touched & near.keys()


def _new_frames(
    db: Connection,
    owner: Participant,
    upload: Upload,
    near: dict[BlockKey, _Block],
    lost: set[Extent],
) -> list[Frame]:
    lost_digests = {extent.digest for extent in lost}
    new = {}
    for frame in upload.frames:
        extent = frame.extent
        block = near.get(_key(upload, extent.block))
        in_use = block.extents if block else b""
        if extent.digest in in_use:
            is_new = extent.digest in lost_digests
        else:
            is_new = not aside.stays_out(db, owner, upload.watch, extent, in_use, upload.sent_at)
        if is_new:
            new[extent.digest] = frame
    return list(new.values())


def _append(place: Place, upload: Upload, new: Iterable[Frame]) -> list[Extent]:
    """Write the frames, each day's at once, and return where they lie."""
    by_file = defaultdict(list)
    for frame in new:
        by_file[extents.key_of(upload.participant, upload.watch, frame.extent.block)].append(frame)
    written = []
    for key, of_day in by_file.items():
        offset = place.append(key, b"".join(frame.content for frame in of_day))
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
            touched.update(touched_by(extent))
    return {_key(upload, number) for number in touched} & near.keys()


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


def _read_keys(db: Connection, keys: Collection[BlockKey]) -> dict[BlockKey, _Block]:
    return {key: _Block(*row) for key, row in read_by_keys(db, _BY_KEYS, keys).items()}


def _read_blocks(db: Connection, participant: str, watch: int, numbers: range) -> dict[int, _Block]:
    span = {"participant": participant, "watch": watch, "first": numbers[0], "last": numbers[-1]}
    return {row.block: _Block(**row._asdict()) for row in db.execute(_IN_RANGE, span)}


def _save_blocks(db: Connection, changed: Iterable[_Block]) -> None:
    upsert(db, blocks, [vars(block) for block in changed])
