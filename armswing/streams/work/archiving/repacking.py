"""Rewrite an archive's frames of format 1 in the smaller format 2, while the study runs.

No byte that the store points to is ever overwritten. A day's frames are appended to a second file,
one transaction points the store there, and only then is the first file deleted. Wherever that is
interrupted, every frame can still be read, and the next run goes on.
"""

from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import Connection, select, update

from armswing.errors import ArmswingError, UnavailableError
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.store.archive import frames
from armswing.store.backup import ARCHIVE_LOCK
from armswing.store.database import Store
from armswing.streams.work.archiving import extents
from armswing.streams.work.archiving.extents import IN_REPACKED_FILE, Extent
from armswing.streams.work.archiving.stored_frames import (
    TABLES_OF_EXTENTS,
    StoredFrame,
    WatchDay,
    frames_of,
    watch_days,
)


@dataclass
class Savings:
    files: int = 0
    bytes_before: int = 0
    bytes_after: int = 0
    left_as_damaged: list[str] = field(default_factory=list)


def repack(store: Store, person: Participant, savings: Savings) -> None:
    """Repack each of a participant's files that would shrink, and add to `savings`.

    Raises:
        UnavailableError: The database or the archive is away. Nothing is lost.
    """
    with store.read() as db:
        days = watch_days(db, person)
    for day in days:
        with store.exclusive(ARCHIVE_LOCK, wait=True):
            try:
                _repack_day(store, day, savings)
            except UnavailableError:
                raise
            except ArmswingError as error:
                savings.left_as_damaged.append(str(error))


def _repack_day(store: Store, day: WatchDay, savings: Savings) -> None:
    path = store.archive.path(day.participant, day.watch, extents.utc_day(day.first_block))
    if not path.exists():
        return
    size = path.stat().st_size
    with store.read() as db:
        old = _in_first_file(store, db, day)
    # The slow part comes before the lock, so that uploads go on meanwhile.
    packed = {frame.extent: _smallest(store, frame) for frame in old}
    if sum(map(len, packed.values())) >= size:
        return
    with store.write() as db:
        if not _lock_unless_erased(db, day):
            return
        for frame in _in_first_file(store, db, day):
            if frame.extent not in packed:
                packed[frame.extent] = _smallest(store, frame)
        _point_to(db, day, _append(store, path, packed))
    with store.write() as db:
        if _lock_unless_erased(db, day) and not _in_first_file(store, db, day):
            savings.files += 1
            savings.bytes_before += path.stat().st_size
            savings.bytes_after += sum(map(len, packed.values()))
            path.unlink()


def _lock_unless_erased(db: Connection, day: WatchDay) -> bool:
    owner = participants.lock(db, day.participant)
    return owner is not None and owner.status != "erased"


def _in_first_file(store: Store, db: Connection, day: WatchDay) -> list[StoredFrame]:
    return [frame for frame in frames_of(store, db, day) if frame.extent.offset < IN_REPACKED_FILE]


def _smallest(store: Store, frame: StoredFrame) -> bytes:
    """The frame as it is to be kept, proved to hold the same bits."""
    old, samples = store.archive.read_frame(frame.path, frame.offset, frame.extent.length)
    if old.startswith(frames.FORMAT_2):
        return old
    new = frames.smallest(old, samples)
    if frames.encode(frames.decode(new)) != frames.encode(samples):
        raise ArmswingError(f"{frame.path} would not be the same at byte {frame.offset}")
    return new


def _append(store: Store, path: Path, packed: dict[Extent, bytes]) -> dict[Extent, Extent]:
    """Write the frames to the day's second file. Returns the new extent of each."""
    if not packed:
        return {}
    offset = store.archive.append(extents.repacked_path(path), b"".join(packed.values()))
    moved = {}
    for extent, frame in packed.items():
        moved[extent] = extent._replace(offset=IN_REPACKED_FILE + offset, length=len(frame))
        offset += len(frame)
    return moved


def _point_to(db: Connection, day: WatchDay, moved: dict[Extent, Extent]) -> None:
    for table in TABLES_OF_EXTENTS:
        rows = db.execute(select(*table.primary_key, table.c.extents).where(day.rows_in(table)))
        for row in rows.mappings().all():
            new = [moved.get(extent, extent) for extent in extents.unpack(row["extents"])]
            this_row = [column == row[column.name] for column in table.primary_key]
            db.execute(update(table).where(*this_row).values(extents=extents.pack(new)))
