"""What a backup's folder holds.

Format 1 is an embedded data folder with a manifest. Format 2 keeps the SQL store in pieces, so that
a later backup can share those that have not changed: one file for each participant and week, and
one for the rest. Opening it puts them together, and it is then an embedded data folder too.
"""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import filelock
import msgspec

from armswing.errors import InputError

FORMAT = 2
MANIFEST = "backup.json"
TABLES = "tables"
REST = f"{TABLES}/_rest.sqlite"  # no pseudonym begins with an underscore
INDEX = f"{TABLES}/_index.json"


class Manifest(msgspec.Struct, frozen=True):
    """Written last, so only a finished backup has one."""

    format: int
    armswing: str
    at: str
    store: str | None = None
    """The id of the store that it was made from."""
    schema: str | None = None
    lacking: list[str] = []
    """The keys of files that the archive could not give whole."""


class Piece(msgspec.Struct, frozen=True):
    """One participant's week."""

    fingerprint: str
    """Changes whenever its rows do."""
    files: dict[str, int]
    """The size of each file of samples that they point to, by key."""


def is_backup(folder: Path) -> bool:
    return (folder / MANIFEST).is_file()


def is_unfinished(folder: Path) -> bool:
    return (folder / REST).exists() and not is_backup(folder)


def manifest_of(folder: Path) -> Manifest:
    """Raises InputError unless the folder is a finished backup of a known format."""
    if not is_backup(folder):
        raise InputError(f"{folder} is not a finished backup: it has no {MANIFEST}")
    try:
        manifest = msgspec.json.decode((folder / MANIFEST).read_bytes(), type=Manifest)
    except msgspec.DecodeError as error:
        raise InputError(f"{folder / MANIFEST} is damaged: {error}") from error
    if manifest.format > FORMAT:
        raise InputError(f"{folder} is a backup of format {manifest.format}: upgrade armswing")
    return manifest


def pieces_of(folder: Path) -> dict[str, Piece]:
    """By their paths within the folder. Empty for format 1."""
    if not (folder / INDEX).exists():
        return {}
    try:
        return msgspec.json.decode((folder / INDEX).read_bytes(), type=dict[str, Piece])
    except msgspec.DecodeError as error:
        raise InputError(f"{folder / INDEX} is damaged: {error}") from error


def assemble(folder: Path, database: Path) -> None:
    """Put the pieces together in that file, unless it exists. Raises InputError if one is lost."""
    manifest_of(folder)
    if database.exists():
        return
    with filelock.FileLock(Path(f"{database}-locks", "assemble")):
        if database.exists():
            return
        pieces = pieces_of(folder)
        for name in (INDEX, REST, *pieces):
            if not (folder / name).is_file():
                raise InputError(f"the backup is damaged: {folder / name} is missing")
        draft = database.with_suffix(".draft")
        shutil.copyfile(folder / REST, draft)
        with closing(sqlite3.connect(draft, isolation_level=None)) as db:
            db.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
            for name in pieces:
                _add_piece(db, folder / name)
        draft.replace(database)


def drop_pieces(folder: Path) -> None:
    """Once a backup has been put together and then changed, they hold what it no longer should."""
    if is_backup(folder) and (folder / TABLES).exists():
        shutil.rmtree(folder / TABLES)


def _add_piece(db: sqlite3.Connection, piece: Path) -> None:
    try:
        db.execute("ATTACH ? AS piece", (str(piece),))
        tables = db.execute("SELECT name FROM piece.sqlite_master WHERE type = 'table'").fetchall()
        if not tables:
            raise InputError(f"the backup is damaged: {piece} is empty")
        for (table,) in tables:
            described = db.execute("SELECT name FROM pragma_table_info(?, 'piece')", (table,))
            columns = ", ".join(f'"{name}"' for (name,) in described)
            db.execute(f'INSERT INTO "{table}" ({columns}) SELECT {columns} FROM piece."{table}"')
        db.execute("DETACH piece")
    except sqlite3.DatabaseError as error:
        raise InputError(f"the backup is damaged: {piece}: {error}") from error
