"""Backups. One is an embedded data folder, whichever database it was made from."""

import json
import shutil
from contextlib import closing, suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from sqlalchemy import Connection, insert, select, update

from armswing.errors import InputError
from armswing.store.database import Store
from armswing.store.schema import metadata
from armswing.store.schema.work_tables import points

MANIFEST = "backup.json"


def back_up(store: Store, folder: Path) -> None:
    """Safe while the study runs: the archive only grows, and is copied after the snapshot."""
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty: give a new folder")
    if folder.resolve().is_relative_to(store.archive.root.resolve()):
        raise InputError("a backup cannot lie inside the archive")
    with closing(Store.open(folder, create=True)) as copy:
        with store.engine.connect() as source, copy.write() as target:
            if store.is_sqlite:
                source.exec_driver_sql("BEGIN")
            else:
                source.execution_options(isolation_level="REPEATABLE READ")
            _copy_tables(source, target)
        _copy_archive(store, copy)
    made = {"format": 1, "armswing": version("armswing"), "at": datetime.now(UTC).isoformat()}
    (folder / MANIFEST).write_text(json.dumps(made))


def restore(store: Store, folder: Path) -> None:
    """Into an empty store. If it is interrupted, the store is still empty: run it again."""
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder} is not a finished backup: it has no {MANIFEST}")
    with closing(Store.open(folder)) as copy, copy.read() as source, store.write() as target:
        for table in metadata.sorted_tables:
            if target.execute(select(table).limit(1)).first():
                raise InputError("the store is not empty: restore into a new one, services stopped")
        _copy_archive(copy, store)
        _copy_tables(source, target)
        target.execute(update(points).where(points.c.pending.is_(None)).values(pending="write"))


def _copy_tables(source: Connection, target: Connection) -> None:
    for table in metadata.sorted_tables:
        rows = source.execute(select(table).execution_options(yield_per=500))
        for batch in rows.mappings().partitions():
            target.execute(insert(table), [dict(row) for row in batch])


def _copy_archive(source: Store, target: Store) -> None:
    for file in source.archive.root.rglob("*.frames"):
        place = target.archive.root / file.relative_to(source.archive.root)
        place.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):  # erased meanwhile
            shutil.copyfile(file, place)
