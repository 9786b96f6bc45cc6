"""The SQL store and the archive beside it. One code path serves SQLite and PostgreSQL."""

import threading
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Self

import filelock
from sqlalchemy import Connection, Table, create_engine, event, exc, func, make_url, select
from sqlalchemy.dialects import postgresql, sqlite

from armswing.config import StoreConfig, configured
from armswing.errors import InputError, UnavailableError
from armswing.store.archive.files import Archive
from armswing.store.migrations import is_current, upgrade

DATABASE_FILE, ARCHIVE_FOLDER = "armswing.sqlite", "archive"


class Store:
    def __init__(self, url: str, archive: Path) -> None:
        """Connect, and bring the schema up to this release."""
        self.archive = Archive(archive)
        try:
            self.url = make_url(url)
        except (exc.ArgumentError, ValueError):
            raise InputError("ARMSWING_DATABASE_URL is not a database URL") from None
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._writer = threading.Lock()
        if self.is_sqlite:
            self.engine = create_engine(self.url, connect_args={"timeout": 30}, max_overflow=-1)
            event.listen(self.engine, "connect", _prepare_sqlite)
        elif self.url.get_backend_name() in ("postgresql", "postgres"):
            self.engine = create_engine(
                self.url.set(drivername="postgresql+psycopg"),
                connect_args={"connect_timeout": 5, "tcp_user_timeout": 30_000},
                pool_size=10,
                pool_timeout=10,
            )
        else:
            raise InputError("ARMSWING_DATABASE_URL must begin with postgresql:// or sqlite:///")
        with self.read() as db:
            current = is_current(db)
        if not current:
            with self.exclusive("migrate", wait=True), self.write() as db:
                upgrade(db)

    @classmethod
    def open(cls, data: Path | None = None, *, create: bool = False) -> Self:
        """The embedded store in the folder `data`, or else the one that the environment names."""
        config = configured(StoreConfig)
        if data is None and config.database_url:
            if config.archive is None:
                raise InputError("set ARMSWING_ARCHIVE to the folder for raw samples")
            return cls(config.database_url.get_secret_value(), config.archive)
        if (data := data or config.data) is None:
            raise InputError("give --data DIR, or set ARMSWING_DATABASE_URL and ARMSWING_ARCHIVE")
        if not (data / DATABASE_FILE).exists():
            if not create:
                raise InputError(f"{data} holds no study: start one with `enroll` or `serve`")
            data.mkdir(mode=0o700, parents=True, exist_ok=True)
        url = make_url("sqlite://").set(database=str((data / DATABASE_FILE).resolve()))
        return cls(url.render_as_string(), data.resolve() / ARCHIVE_FOLDER)

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Each statement sees what was committed before it."""
        with _explained(), self.engine.connect() as db:
            yield db if self.is_sqlite else db.execution_options(isolation_level="AUTOCOMMIT")

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, durable once it ends. Never open one inside another."""
        if not self.is_sqlite:
            with _explained(), self.engine.begin() as db:
                yield db
            return
        # Threads queue here, since SQLite makes those that wait for it poll.
        with self._writer, _explained(), self.engine.begin() as db:
            db.exec_driver_sql("BEGIN IMMEDIATE")
            yield db

    def exclusive(self, name: str, *, wait: bool = False) -> AbstractContextManager[bool]:
        """Whether this caller now holds the lock of that name, among all processes."""
        return self._file_lock(name, wait) if self.is_sqlite else self._advisory_lock(name, wait)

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
    def _advisory_lock(self, name: str, wait: bool) -> Iterator[bool]:
        with self.write() as db:
            if wait:
                hold_lock(db, name)
            yield wait or bool(db.scalar(select(func.pg_try_advisory_xact_lock(_number(name)))))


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


def _number(name: str) -> int:
    return zlib.crc32(name.encode()) >> 1


def _prepare_sqlite(connection: Any, _: object) -> None:
    connection.isolation_level = None  # `Store.write` begins transactions, not the driver
    for pragma in ("synchronous = FULL", "secure_delete = ON", "journal_mode = WAL"):
        connection.execute(f"PRAGMA {pragma}")


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (exc.OperationalError, exc.InterfaceError, exc.TimeoutError) as error:
        cause = str(getattr(error, "orig", error)).splitlines()[0]
        raise UnavailableError(f"the database is unavailable: {cause}") from error
