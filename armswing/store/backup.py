"""Backups. One is an embedded data folder, whichever database it was made from.

An incremental backup is as whole as any other: the files of samples that an earlier backup already
has are hard links to those, and take no more space.
"""

import json
import os
import shutil
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from sqlalchemy import Connection, insert, select, update

from armswing.errors import InputError
from armswing.store.database import ARCHIVE_FOLDER, Store
from armswing.store.schema import metadata
from armswing.store.schema.work_tables import points

MANIFEST = "backup.json"
ARCHIVE_LOCK = "archive"
"""Held by whatever copies or checks the whole archive, and by whatever moves its frames."""
_FORMAT = 1
_TAIL_BYTES = 2**16


@dataclass
class Transfer:
    """What became of the archive's files."""

    copied_bytes: int = 0
    linked_bytes: int = 0
    unlinkable_files: int = 0
    """Unchanged, but copied because the file system would not link them."""


def back_up(store: Store, folder: Path, *, base: Path | None = None) -> Transfer:
    """Copy the store and the archive to a new folder, while the study runs.

    That is safe because the archive's files only grow, and are copied after the store's snapshot.

    Args:
        base: An earlier backup on the same file system, with which to share unchanged files.

    Raises:
        InputError: The folder is not empty, or `base` is not a finished backup.
    """
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty: give a new folder")
    if folder.resolve().is_relative_to(store.archive.root.resolve()):
        raise InputError("a backup cannot lie inside the archive")
    if base:
        _require_finished(base)
    with closing(Store.open(folder, create=True)) as copy, store.exclusive(ARCHIVE_LOCK, wait=True):
        with store.engine.connect() as source, copy.write() as target:
            if store.is_sqlite:
                source.exec_driver_sql("BEGIN")
            else:
                source.execution_options(isolation_level="REPEATABLE READ")
            _copy_tables(source, target)
        earlier = base / ARCHIVE_FOLDER if base else None
        transfer = _copy_archive(store.archive.root, copy.archive.root, earlier)
    made = {"format": _FORMAT, "armswing": version("armswing"), "at": datetime.now(UTC).isoformat()}
    (folder / MANIFEST).write_text(json.dumps(made))
    return transfer


def restore(store: Store, folder: Path) -> None:
    """Fill an empty store. If that is interrupted, the store is still empty: run it again.

    Raises:
        InputError: The folder is not a finished backup, or the store is not empty.
    """
    _require_finished(folder)
    with closing(Store.open(folder)) as copy, copy.read() as source:
        with store.read() as db:
            _require_empty(db)
        _copy_archive(copy.archive.root, store.archive.root, None)
        with store.write() as target:
            _require_empty(target)
            _copy_tables(source, target)
            target.execute(update(points).where(points.c.pending.is_(None)).values(pending="write"))


def _require_finished(folder: Path) -> None:
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder} is not a finished backup: it has no {MANIFEST}")


def _require_empty(db: Connection) -> None:
    for table in metadata.sorted_tables:
        if db.execute(select(table).limit(1)).first():
            raise InputError("the store is not empty: restore into a new one, services stopped")


def _copy_tables(source: Connection, target: Connection) -> None:
    for table in metadata.sorted_tables:
        rows = source.execute(select(table).execution_options(yield_per=500))
        for batch in rows.mappings().partitions():
            target.execute(insert(table), [dict(row) for row in batch])


def _copy_archive(source: Path, target: Path, earlier: Path | None) -> Transfer:
    transfer = Transfer()
    for file in source.rglob("*.frames"):
        name = file.relative_to(source)
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):  # erased meanwhile
            _transfer(file, target / name, earlier / name if earlier else None, transfer)
    return transfer


def _transfer(file: Path, place: Path, earlier: Path | None, transfer: Transfer) -> None:
    if earlier and earlier.is_file() and _ending(earlier) == _ending(file):
        try:
            place.hardlink_to(earlier)
        except OSError:
            transfer.unlinkable_files += 1
        else:
            transfer.linked_bytes += place.stat().st_size
            return
    shutil.copyfile(file, place)
    transfer.copied_bytes += place.stat().st_size


def _ending(path: Path) -> tuple[int, bytes]:
    """Its size and last bytes. Files only grow, so two that end alike are the same."""
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - _TAIL_BYTES, 0))
        return size, file.read(_TAIL_BYTES)
