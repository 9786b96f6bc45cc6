"""The SQL store and the archive beside it. One code path serves SQLite and PostgreSQL."""

import re
import threading
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import filelock
from sqlalchemy import URL, Connection, Table, exc, func, make_url, select
from sqlalchemy.dialects import postgresql, sqlite

from armswing.config import StoreConfig, configured
from armswing.errors import InputError, UnavailableError
from armswing.store import backup_layout
from armswing.store.archive import s3
from armswing.store.archive.files import Archive
from armswing.store.migrations import is_current, upgrade
from armswing.store.sqlite import Sqlite, url_of

if TYPE_CHECKING:
    from armswing.store.postgres import Postgres

DATABASE_FILE = "armswing.sqlite"
ARCHIVE_FOLDER = "archive"

_READ_ONLY = "25006"  # the SQLSTATE of a standby, or of a managed server whose disk is full
_IS_READ_ONLY = "the database is read-only: its disk may be full, or it may be a standby"


class LockLostError(UnavailableError):
    """A named lock was taken away while this process was frozen or cut off."""


class _NamedLocks(threading.local):
    """The connections on which the current thread holds named locks."""

    def __init__(self) -> None:
        self.connections: set[Connection] = set()


class Store:
    """All that a deployment remembers. Any use may raise UnavailableError."""

    def __init__(self, url: str, folder: Path | None, bucket: str | None = None) -> None:
        """Connect, and bring the schema up to this release.

        Args:
            folder: That of the archive.
            bucket: The archive's s3:// address, if it is not in the folder.

        Raises:
            InputError: The URL is of no known kind, or the store is of a later release.
        """
        self.archive = Archive(folder, bucket)
        try:
            self.url = make_url(url)
        except (exc.ArgumentError, ValueError):
            raise InputError("ARMSWING_DATABASE_URL is not a database URL") from None
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._named_locks = _NamedLocks()
        self._database = Sqlite(self.url) if self.is_sqlite else _connect_to_postgres(self.url)
        self._postgres = None if isinstance(self._database, Sqlite) else self._database
        self.engine = self._database.engine
        self._read_engine = self._postgres.read_engine if self._postgres else self.engine
        try:
            self._migrate()
            with suppress(UnavailableError):  # whatever needs the archive will say so
                self.label_archive()
        except BaseException:
            self.close()
            raise

    @classmethod
    def open(
        cls, data: Path | None = None, *, create: bool = False, folder_only: bool = False
    ) -> Self:
        """The embedded store in the folder `data`, or else the one that the environment names.

        Args:
            folder_only: Keep an embedded store's samples in its folder, whatever bucket is named.

        Raises:
            InputError: Neither names one, or the folder holds no study and `create` is false.
        """
        config = configured(StoreConfig)
        bucket = None if folder_only and data else _bucket_in(config.archive)
        if data is None and config.database_url:
            if config.archive is None:
                raise InputError("set ARMSWING_ARCHIVE to the folder or bucket for raw samples")
            folder = None if bucket else Path(config.archive)
            return cls(config.database_url.get_secret_value(), folder, bucket)
        data = data or config.data
        if data is None:
            raise InputError("give --data DIR, or set ARMSWING_DATABASE_URL and ARMSWING_ARCHIVE")
        if backup_layout.is_backup(data):
            backup_layout.assemble(data, data / DATABASE_FILE)
            bucket = None  # its samples are its own
        elif backup_layout.is_unfinished(data):
            raise InputError(f"{data} is not a finished backup")
        if not (data / DATABASE_FILE).exists():
            if not create:
                raise InputError(f"{data} holds no study: start one with `enroll` or `serve`")
            data.mkdir(mode=0o700, parents=True, exist_ok=True)
        return cls(url_of(data / DATABASE_FILE), data.resolve() / ARCHIVE_FOLDER, bucket)

    def close(self) -> None:
        if self._postgres:
            self._postgres.close()
        else:
            self.engine.dispose()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Each statement sees what was committed before it."""
        with _explained(), self._read_engine.connect() as db:
            yield db

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, durable once it ends. Never open one inside another.

        Under `exclusive`, it is rolled back with LockLostError if that lock has been lost.
        """
        with _explained(), self._database.write() as db:
            yield db
            self.check_locks()

    def exclusive(self, name: str, *, wait: bool = False) -> AbstractContextManager[bool]:
        """Whether this caller now holds the lock of that name, among all processes."""
        if self._postgres:
            return self._advisory_lock(self._postgres, name, wait)
        return self._file_lock(name, wait)

    def check_locks(self) -> None:
        """Raises LockLostError, once, if this thread has lost a lock from `exclusive`."""
        for holder in self._named_locks.connections.copy():
            try:
                holder.exec_driver_sql("SELECT 1")
            except exc.DBAPIError as error:
                self._named_locks.connections.discard(holder)
                raise LockLostError("the database is unavailable: a lock was lost") from error

    def label_archive(self) -> None:
        """Give an archive from before there were labels its own, if it holds the store's frames."""
        with self.read() as db:
            if not self.archive.needs_label(db):
                return
        with self.write() as db:
            self.archive.place_to_write(db)

    def require_writable(self) -> None:
        """Raises UnavailableError if the server answers, but would refuse a write."""
        with _explained():
            if self._postgres and self._postgres.is_read_only():
                raise UnavailableError(_IS_READ_ONLY)

    def end_frozen_sessions(self) -> None:
        """Free the locks of processes that hang. SQLite offers no way to."""
        if self._postgres:
            with _explained():
                self._postgres.end_frozen_sessions()

    def _migrate(self) -> None:
        with self.read() as db:
            if is_current(db):
                return
        with self.exclusive("migrate", wait=True), self.write() as db:
            upgrade(db)

    @contextmanager
    def _file_lock(self, name: str, wait: bool) -> Iterator[bool]:
        lock = filelock.FileLock(Path(f"{self.url.database}-locks", name))
        try:
            lock.acquire(blocking=wait)
        except filelock.Timeout:
            yield False
            return
        try:
            yield True
        finally:
            lock.release()

    @contextmanager
    def _advisory_lock(self, postgres: "Postgres", name: str, wait: bool) -> Iterator[bool]:
        with _explained(), postgres.lock_engine.connect() as db, postgres.heartbeat(db):
            if wait:
                hold_lock(db, name)
            elif not db.scalar(select(func.pg_try_advisory_xact_lock(_number(name)))):
                yield False
                return
            self._named_locks.connections.add(db)
            try:
                yield True
            finally:
                self._named_locks.connections.discard(db)


def hold_lock(db: Connection, name: str) -> None:
    """Keep out others who ask for that name until this write ends. SQLite has but one writer."""
    if db.dialect.name == "postgresql":
        db.execute(select(func.pg_advisory_xact_lock(_number(name))))


def upsert(db: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert the rows, or set the given columns of those that exist."""
    if rows:
        db.execute(_upsert(db.dialect.name, table, tuple(rows[0])), list(rows))


def insert_for(dialect: str, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An insert that takes `on_conflict_do_update`."""
    return sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)


@cache
def _upsert(dialect: str, table: Table, columns: tuple[str, ...]) -> Any:
    insert = insert_for(dialect, table)
    changes = {name: insert.excluded[name] for name in columns if name not in table.primary_key.c}
    return insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=changes)


def _bucket_in(archive: str | None) -> str | None:
    """Raises InputError for an address that would otherwise become a folder of an odd name."""
    if archive and archive.startswith(s3.SCHEME):
        return archive
    if archive and re.match(r"(?i)[a-z0-9]{2,}:/", archive):
        raise InputError("ARMSWING_ARCHIVE must be a folder, or s3://bucket/prefix")
    return None


def _number(name: str) -> int:
    return zlib.crc32(name.encode()) >> 1


def _connect_to_postgres(url: URL) -> "Postgres":
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError("ARMSWING_DATABASE_URL must begin with postgresql:// or sqlite:///")
    from armswing.store.postgres import Postgres  # its driver is slow to load

    return Postgres(url)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (exc.OperationalError, exc.InterfaceError, exc.TimeoutError) as error:
        cause = str(getattr(error, "orig", error)).splitlines()[0]
        raise UnavailableError(f"the database is unavailable: {cause}") from error
    except exc.InternalError as error:
        if getattr(error.orig, "sqlstate", None) != _READ_ONLY:
            raise
        raise UnavailableError(_IS_READ_ONLY) from error
