"""Rewrite an archive's frames of format 1 in the smaller format 3, while the study runs.

No byte that the store points to is ever overwritten. A day's frames are appended to a second file,
one transaction points the store there, and only then is the first file deleted. Wherever that is
interrupted, every frame can still be read, and the next run goes on.
"""

from dataclasses import dataclass, field

from sqlalchemy import Connection, select, update

from armswing.errors import ArmswingError, UnavailableError
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.store.archive import extents, frames
from armswing.store.archive.extents import IN_REPACKED_FILE, Extent
from armswing.store.archive.place import Place
from armswing.store.archive.stored_frames import (
    TABLES_OF_EXTENTS,
    Fetched,
    StoredFrame,
    WatchDay,
    fetch,
    frames_of,
    watch_days,
)
from armswing.store.backup import ARCHIVE_LOCK
from armswing.store.database import Store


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
        days = watch_days(db, person.id)
        sizes = store.archive.place(db).sizes(person.id)
    for day in days:
        size = sizes.get(extents.key_of(*day))
        if size is None:
            continue
        with store.exclusive(ARCHIVE_LOCK, wait=True):
            try:
                _repack_day(store, day, size, savings)
            except UnavailableError:
                raise
            except ArmswingError as error:
                savings.left_as_damaged.append(str(error))


def _repack_day(store: Store, day: WatchDay, size: int, savings: Savings) -> None:
    # The slow part comes before the lock, so that uploads go on meanwhile.
    with store.read() as db:
        packed = _packed(store.archive.place(db), _in_first_file(db, day))
    if sum(map(len, packed.values())) >= size:
        return
    with store.write() as db:
        if not _lock_unless_erased(db, day):
            return
        place = store.archive.place_to_write(db)
        packed |= _packed(
            place, [new for new in _in_first_file(db, day) if new.extent not in packed]
        )
        _point_to(db, day, _append(place, day, packed))
        store.archive.place(db)  # it must still be there
    with store.write() as db:
        if _lock_unless_erased(db, day) and not _in_first_file(db, day):
            savings.files += 1
            savings.bytes_before += size
            savings.bytes_after += sum(map(len, packed.values()))
            store.archive.place(db, afresh=True).delete(extents.key_of(*day))


def _lock_unless_erased(db: Connection, day: WatchDay) -> bool:
    owner = participants.lock(db, day.participant)
    return owner is not None and owner.status != "erased"


def _in_first_file(db: Connection, day: WatchDay) -> list[StoredFrame]:
    return [frame for frame in frames_of(db, day) if frame.extent.offset < IN_REPACKED_FILE]


def _packed(place: Place, old: list[StoredFrame]) -> dict[Extent, bytes]:
    return {fetched.frame.extent: _smallest(fetched) for fetched in fetch(place, old)}


def _smallest(old: Fetched) -> bytes:
    """The frame as it is to be kept, proved to hold the same bits."""
    samples = old.samples()
    if not old.content.startswith(frames.FORMAT_1):
        return old.content
    new = frames.smallest(old.content, samples)
    if frames.encode(frames.decode(new)) != frames.encode(samples):
        file = old.place.name(old.frame.key)
        raise ArmswingError(f"{file} would not be the same at byte {old.frame.offset}")
    return new


def _append(place: Place, day: WatchDay, packed: dict[Extent, bytes]) -> dict[Extent, Extent]:
    """Write the frames to the day's second file. Returns the new extent of each."""
    if not packed:
        return {}
    offset = place.append(extents.key_of(*day, repacked=True), b"".join(packed.values()))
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
