"""Connections to SQLite, whose one writer at a time must never be kept by a thread that hangs."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event

from armswing.errors import UnavailableError
from armswing.store.open_writes import OpenWrite, registered

_PATIENCE_S = 30
_STEPS_BETWEEN_CHECKS = 1_000_000  # of SQLite's virtual machine: some milliseconds


class Sqlite:
    def __init__(self, url: URL) -> None:
        self.engine = create_engine(url, connect_args={"timeout": _PATIENCE_S}, max_overflow=-1)
        event.listen(self.engine, "connect", _prepare)
        self._writer = threading.Lock()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, which `open_writes.abandon` can end."""
        with self.engine.connect() as db:
            driver: Any = db.connection.driver_connection
            write = OpenWrite(partial(self._cut_off, driver))
            # Threads queue here, since SQLite makes those that wait for it poll.
            if not self._writer.acquire(timeout=2 * _PATIENCE_S):
                raise UnavailableError("the database is unavailable: another write does not end")
            try:
                driver.set_progress_handler(lambda: write.is_abandoned, _STEPS_BETWEEN_CHECKS)
                with db.begin():
                    db.exec_driver_sql("BEGIN IMMEDIATE")
                    with registered(write):
                        yield db
            finally:
                if write.is_abandoned:
                    db.invalidate()
                else:
                    self._writer.release()

    def _cut_off(self, driver: Any) -> None:
        """The progress handler ends a statement that is running."""
        try:
            driver.execute("PRAGMA query_only = ON")  # or each later statement would commit alone
            driver.rollback()
        finally:
            self._writer.release()


def url_of(file: Path) -> str:
    """The database URL of that file, whatever characters its name has."""
    return URL.create("sqlite", database=str(file.resolve())).render_as_string()


def _prepare(connection: Any, _: object) -> None:
    connection.isolation_level = None  # `write` begins transactions, not the driver
    for pragma in ("synchronous = FULL", "secure_delete = ON", "journal_mode = WAL"):
        connection.execute(f"PRAGMA {pragma}")
