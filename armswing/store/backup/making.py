"""Make a backup while the study runs.

First one snapshot of the store is copied, and then the frames that it points to. That is safe
because the archive's files only grow. An incremental backup is as whole as any other: what an
earlier one already has becomes hard links to that, and is not read again.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import groupby
from pathlib import Path

import msgspec
from sqlalchemy import Connection, NullPool, create_engine, select, true

from armswing.errors import InputError
from armswing.store import backup_layout as layout
from armswing.store.archive import identity
from armswing.store.archive.folder import Folder
from armswing.store.archive.place import Place
from armswing.store.archive.stored_frames import StoredFrame, fetch, frames_in
from armswing.store.backup import weeks
from armswing.store.backup.rows import copy_rows, tables_of_the_study
from armswing.store.backup.weeks import SIGNS_OF_CHANGE, Week
from armswing.store.backup_layout import Manifest, Piece
from armswing.store.database import ARCHIVE_FOLDER, Store
from armswing.store.migrations import VERSIONS
from armswing.store.schema import metadata
from armswing.store.schema.registry_tables import erasures, frames_aside
from armswing.store.schema.work_tables import blocks
from armswing.store.sqlite import url_of

ARCHIVE_LOCK = "archive"
"""Held by whatever copies the whole archive, and by whatever moves its frames."""


@dataclass
class Transfer:
    """What became of the samples, and of the store's weeks."""

    copied_bytes: int = 0
    linked_bytes: int = 0
    copied_weeks: int = 0
    linked_weeks: int = 0
    unlinkable_files: int = 0
    """Unchanged, but copied because the file system would not link them."""
    lacking: list[str] = field(default_factory=list)
    """The keys of files whose samples in use the archive could not all give."""


@dataclass(frozen=True)
class _Earlier:
    """A backup with which to share."""

    folder: Path
    pieces: dict[str, Piece]
    lacking: frozenset[str]


def back_up(store: Store, folder: Path, *, base: Path | None = None) -> Transfer:
    """Copy the store and the archive to a new folder.

    Args:
        base: An earlier backup on the same file system, with which to share what is unchanged.

    Raises:
        InputError: The folder is not empty, or `base` is not a finished backup.
        UnavailableError: The archive is away, or is not this study's. The backup is not finished.
    """
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty: give a new folder")
    if store.archive.contains(folder):
        raise InputError("a backup cannot lie inside the archive")
    with store.read() as db:
        store.archive.place(db, afresh=True)
        own = identity.of_store(db).store
    earlier = _earlier(base, own) if base else None
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with store.exclusive(ARCHIVE_LOCK, wait=True):
        copy = _Copy(store, folder, earlier)
        while not copy.make():
            copy = copy.begin_again()
    made = Manifest(
        format=layout.FORMAT,
        armswing=version("armswing"),
        at=datetime.now(UTC).isoformat(),
        store=own,
        schema=VERSIONS[-1],
        lacking=copy.transfer.lacking,
    )
    _write_durably(folder / layout.MANIFEST, msgspec.json.encode(made))
    return copy.transfer


def _earlier(base: Path, store_id: str) -> _Earlier:
    """Fingerprints compare only within one store and schema."""
    manifest = layout.manifest_of(base)
    is_comparable = (manifest.store, manifest.schema) == (store_id, VERSIONS[-1])
    pieces = layout.pieces_of(base) if is_comparable else {}
    return _Earlier(base, pieces, frozenset(manifest.lacking))


@dataclass
class _Copy:
    """One attempt at a backup."""

    store: Store
    folder: Path
    earlier: _Earlier | None
    transfer: Transfer = field(default_factory=Transfer)
    pieces: dict[str, Piece] = field(default_factory=dict)

    def make(self) -> bool:
        """False if someone was erased meanwhile, and so must not be in it."""
        with _snapshot(self.store) as source:
            erased = _erased(source)
            self._copy_the_rest(source)
            changed = {
                week: fingerprint
                for week, fingerprint in weeks.fingerprints(source).items()
                if not self._link_week(week, fingerprint)
            }
            for week in changed:
                self._copy_rows(source, week)
        for week, fingerprint in changed.items():
            self.pieces[_name_of(week)] = Piece(fingerprint, self._copy_samples(week))
        _write_durably(self.folder / layout.INDEX, msgspec.json.encode(self.pieces))
        shutil.rmtree(self._set_aside, ignore_errors=True)
        with self.store.read() as db:
            self.store.archive.place(db, afresh=True)
            return _erased(db) == erased

    def begin_again(self) -> "_Copy":
        """A new attempt, which shares all that it can with this one."""
        self._set_aside.mkdir()
        for name in (layout.TABLES, ARCHIVE_FOLDER):
            (self.folder / name).rename(self._set_aside / name)
        this_one = _Earlier(self._set_aside, self.pieces, frozenset(self.transfer.lacking))
        return _Copy(self.store, self.folder, this_one)

    @property
    def _set_aside(self) -> Path:
        return self.folder / "earlier-attempt"

    def _copy_the_rest(self, source: Connection) -> None:
        file = self.folder / layout.REST
        file.parent.mkdir()
        with (
            closing(Store(url_of(file), self.folder / ARCHIVE_FOLDER)) as copy,
            copy.write() as target,
        ):
            copy.archive.place_to_write(target)
            for table in tables_of_the_study():
                if table not in SIGNS_OF_CHANGE:
                    copy_rows(source, target, table)
        shutil.rmtree(f"{file}-locks")

    def _link_week(self, week: Week, fingerprint: str) -> bool:
        name = _name_of(week)
        piece = self.earlier.pieces.get(name) if self.earlier else None
        if self.earlier is None or piece is None or piece.fingerprint != fingerprint:
            return False
        samples = self.earlier.folder / ARCHIVE_FOLDER
        is_whole = (self.earlier.folder / name).is_file() and all(
            key not in self.earlier.lacking and _size(samples / key) >= size
            for key, size in piece.files.items()
        )
        if not is_whole:
            return False
        self._share(self.earlier, name)
        for key in piece.files:
            self._share_samples(self.earlier, key)
        self.pieces[name] = piece
        self.transfer.linked_weeks += 1
        return True

    def _copy_rows(self, source: Connection, week: Week) -> None:
        watches = weeks.watches_of(source, week.participant)
        with _piece(self.folder / _name_of(week)) as target:
            metadata.create_all(target, list(SIGNS_OF_CHANGE), checkfirst=False)
            for table in SIGNS_OF_CHANGE:
                copy_rows(source, target, table, week.rows_in(table, watches))
        self.transfer.copied_weeks += 1

    def _copy_samples(self, week: Week) -> dict[str, int]:
        """Returns the size of each file."""
        with _piece(self.folder / _name_of(week)) as db:
            in_use, aside = (frames_in(db, each, true()) for each in (blocks, frames_aside))
        sizes = {}
        for key, frames in groupby(sorted(in_use + aside), lambda frame: frame.key):
            wanted = list(frames)
            file = self.folder / ARCHIVE_FOLDER / key
            if self.earlier and _holds(self.earlier, wanted[-1]):
                self._share_samples(self.earlier, key)
            else:
                with self.store.read() as db:
                    absent = _copy_frames(self.store.archive.place(db), wanted, file)
                self.transfer.copied_bytes += _size(file)
                if absent.intersection(in_use):
                    self.transfer.lacking.append(key)
            sizes[key] = _size(file)
        return sizes

    def _share_samples(self, earlier: _Earlier, key: str) -> None:
        name = f"{ARCHIVE_FOLDER}/{key}"
        if self._share(earlier, name):
            self.transfer.linked_bytes += _size(self.folder / name)
        else:
            self.transfer.copied_bytes += _size(self.folder / name)

    def _share(self, earlier: _Earlier, name: str) -> bool:
        """False if it had to be copied."""
        file = self.folder / name
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            file.hardlink_to(earlier.folder / name)
        except OSError:
            self.transfer.unlinkable_files += 1
            _write_durably(file, (earlier.folder / name).read_bytes())
            return False
        return True


@contextmanager
def _snapshot(store: Store) -> Iterator[Connection]:
    with store.engine.connect() as source:
        if store.is_sqlite:
            source.exec_driver_sql("BEGIN")
        else:
            source.execution_options(isolation_level="REPEATABLE READ")
        yield source


@contextmanager
def _piece(file: Path) -> Iterator[Connection]:
    file.parent.mkdir(exist_ok=True)
    with create_engine(url_of(file), poolclass=NullPool).begin() as db:
        db.exec_driver_sql("PRAGMA page_size = 512")  # blocks leave a fifth of a usual page empty
        db.exec_driver_sql("BEGIN")  # or each new table would be a commit of its own
        yield db


def _name_of(week: Week) -> str:
    return f"{layout.TABLES}/{week.participant}/{week.monday}.sqlite"


def _erased(db: Connection) -> set[str]:
    return set(db.scalars(select(erasures.c.pseudonym)))


def _holds(earlier: _Earlier, last: StoredFrame) -> bool:
    """Frames are only ever added at a file's end, so a copy that has the last has them all."""
    (fetched,) = fetch(Folder(earlier.folder / ARCHIVE_FOLDER), [last])
    return last.key not in earlier.lacking and fetched.fault() is None


def _copy_frames(place: Place, wanted: list[StoredFrame], file: Path) -> set[StoredFrame]:
    """Each to the offset that it has in the archive. Returns those that were not there."""
    absent = set()
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("xb") as copy:
        for fetched in fetch(place, wanted):
            if fetched.looks_whole:
                copy.seek(fetched.frame.offset)
                copy.write(fetched.content)
            else:
                absent.add(fetched.frame)
        copy.flush()
        os.fsync(copy.fileno())
    return absent


def _write_durably(file: Path, content: bytes) -> None:
    with file.open("xb") as opened:
        opened.write(content)
        opened.flush()
        os.fsync(opened.fileno())


def _size(file: Path) -> int:
    """-1 if there is no such file."""
    return file.stat().st_size if file.is_file() else -1
