"""Fill an empty store from a backup. No byte that an archive already holds is overwritten."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, select, update

from armswing.errors import InputError
from armswing.store import backup_layout as layout
from armswing.store.archive.identity import WrongArchiveError
from armswing.store.archive.place import Place
from armswing.store.archive.stored_frames import frames_of, watch_days
from armswing.store.backup.rows import copy_rows, tables_of_the_study
from armswing.store.database import ARCHIVE_FOLDER, DATABASE_FILE, Store
from armswing.store.schema.registry_tables import participants
from armswing.store.schema.work_tables import blocks, points
from armswing.store.sqlite import url_of

_BYTES_AT_ONCE = 64 * 2**20
_TAIL_BYTES = 4096


def restore(store: Store, folder: Path, *, keep_archive: bool = False) -> list[str]:
    """Returns the keys of files that lack samples. If it is interrupted, run it again.

    Args:
        keep_archive: The archive has outlived its store. Take it over, and add what it lacks.

    Raises:
        InputError: The folder is no whole backup, the store is not empty, or the archive is
            another store's.
    """
    manifest = layout.manifest_of(folder)
    with store.read() as db:
        _require_empty(db)
    with _opened(folder) as copy, copy.read() as source:
        samples = copy.archive.configured(source) if keep_archive else _samples_of(copy, source)
        with store.write() as db:
            if keep_archive:
                store.archive.take_over(db, source, manifest.store)
            else:
                _claim_archive(store, db)
        lacking = [] if keep_archive else list(manifest.lacking)
        for participant in source.scalars(select(participants.c.id)).all():
            for key, size in samples.sizes(participant).items():
                _extend(store, samples, key, size)
            lacking += _lacking(store, source, participant)
        with store.write() as target:
            store.archive.place(target, afresh=True)
            _require_empty(target)
            for table in tables_of_the_study():
                copy_rows(source, target, table)
            target.execute(update(points).where(points.c.pending.is_(None)).values(pending="write"))
    return sorted(set(lacking))


@contextmanager
def _opened(folder: Path) -> Iterator[Store]:
    """Its pieces are put together beside it, since no other disk is known to have the room."""
    with TemporaryDirectory(prefix="restoring-", dir=folder) as scratch:
        database = folder / DATABASE_FILE
        if not database.exists():
            database = Path(scratch, DATABASE_FILE)
            layout.assemble(folder, database)
        with closing(Store(url_of(database), folder / ARCHIVE_FOLDER)) as copy:
            yield copy


def _samples_of(copy: Store, source: Connection) -> Place:
    try:
        return copy.archive.place(source)
    except WrongArchiveError as error:
        raise InputError(
            f"the backup does not hold its samples: {error.cause}. If the study's own archive is "
            "still there, add --keep-archive"
        ) from error


def _claim_archive(store: Store, db: Connection) -> None:
    try:
        store.archive.place_to_write(db)
    except WrongArchiveError as error:
        raise InputError(
            f"nothing was restored: {error.cause}. Name an empty folder or prefix in "
            "ARMSWING_ARCHIVE or, if this store replaces a lost one, add --keep-archive"
        ) from error


def _require_empty(db: Connection) -> None:
    for table in tables_of_the_study():
        if db.execute(select(table).limit(1)).first():
            raise InputError("the store is not empty: restore into a new one, services stopped")


def _extend(store: Store, samples: Place, key: str, size: int) -> None:
    """Append what the archive's file lacks of the backup's."""
    with store.read() as db:
        place = store.archive.place(db)
        present = min(size, place.size(key))
        tail = max(0, present - _TAIL_BYTES), min(present, _TAIL_BYTES)
        if place.read(key, *tail) != samples.read(key, *tail):
            raise InputError(f"{place.name(key)} differs from the backup's: move it away first")
    for offset in range(present, size, _BYTES_AT_ONCE):
        with store.write() as db:
            content = samples.read(key, offset, _BYTES_AT_ONCE)
            store.archive.place_to_write(db).append_in_bulk(key, content)


def _lacking(store: Store, source: Connection, participant: str) -> list[str]:
    with store.read() as db:
        sizes = store.archive.place(db).sizes(participant)
    short = {
        frame.key
        for day in watch_days(source, participant)
        for frame in frames_of(source, day, [blocks])
        if frame.end > sizes.get(frame.key, 0)
    }
    return sorted(short)
