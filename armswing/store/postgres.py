"""Connections to PostgreSQL that outlast a hang at either end.

A frozen process keeps its locks, since its kernel keeps its connections open. So each process
sends a heartbeat on its open transactions, and workers end the sessions of one that has fallen
silent. A frozen server never answers, so a process that finds it so cuts its own connections.
"""

import logging
import math
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, Engine, create_engine, event, text

from armswing.store.open_writes import OpenWrite, registered

log = logging.getLogger(__name__)
SILENCE_S = 30
"""A session that holds locks and says nothing for this long belongs to a frozen process."""

_HEARTBEAT_S = 5
_LONGEST_HEARTBEAT_S = 120  # so that a thread which hangs in a write loses its locks too
_CONNECT_TIMEOUT_S = 5
_SLOW_S = 3

# PostgreSQL's own idle_in_transaction_session_timeout misses a client that freezes in the middle
# of a batch or of a result. All sessions of the process go together, or each that was waiting for
# a lock would take it and hold it for another SILENCE_S.
_END_FROZEN = text("""
    WITH ours AS (
        SELECT * FROM pg_stat_activity
        WHERE datname = current_database() AND usename = session_user
          AND application_name LIKE 'armswing-%' AND pid <> pg_backend_pid()
    ), frozen AS MATERIALIZED (
        SELECT pid FROM ours WHERE application_name IN (
            SELECT application_name FROM ours
            WHERE wait_event_type = 'Client'
              AND state_change < now() - make_interval(secs => :silence_s)
              AND (backend_xid IS NOT NULL
                   OR pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory'))
        )
    )
    SELECT count(pg_terminate_backend(pid)) FROM frozen
""")


@dataclass(eq=False)
class _Transaction:
    connection: Any
    began_at: float
    longest_s: float
    is_open: bool = True
    turn: threading.Lock = field(default_factory=threading.Lock)
    """Keeps a heartbeat from following the commit, where it would begin a new transaction."""


def _choose_format(cursor: Any, _: str, __: object, context: Any) -> None:
    """A query with the option `mostly_bytes` gets them as they are, and not as hexadecimal text."""
    if context.execution_options.get("mostly_bytes"):
        cursor.format = psycopg.pq.Format.BINARY


def _drop_if_read_only(context: Any) -> None:
    """A session can stay read-only for good, while a new one reaches a server that takes writes."""
    if isinstance(context.original_exception, psycopg.errors.ReadOnlySqlTransaction):
        context.is_disconnect = True


def _cancel_and_cut(connection: Any) -> None:
    """The server notices a closed socket only once its statement has ended."""
    with suppress(psycopg.Error):
        connection.cancel_safe(timeout=_SLOW_S)
    _cut(connection)


def _cut(connection: Any) -> None:
    """Close the socket under a connection that another thread is using."""
    with suppress(OSError, psycopg.Error):
        link = socket.socket(fileno=os.dup(connection.fileno()))
        with link:
            link.shutdown(socket.SHUT_RDWR)


class Postgres:
    """One process's connections, with the two threads that watch over them until `close`."""

    def __init__(self, url: URL) -> None:
        self._url = url.set(drivername="postgresql+psycopg")
        self._options = {
            "application_name": f"armswing-{secrets.token_hex(4)}",
            "connect_timeout": _CONNECT_TIMEOUT_S,
            "tcp_user_timeout": 30_000,
            # A host that vanished after it took a statement is otherwise waited for two hours.
            "keepalives_idle": 10,
            "keepalives_interval": 5,
            "keepalives_count": 3,
        }
        self._in_use_since: dict[Any, float] = {}
        self._in_use_lock = threading.Lock()
        self._transactions: set[_Transaction] = set()
        self._timed_out_at = -math.inf
        self._closed = threading.Event()
        # No overflow: it would open and close a connection for each use, just when all are busy.
        self.engine = self._new_engine(pool_size=12, max_overflow=0)
        self.read_engine = self._new_engine(
            pool_size=10, max_overflow=0, isolation_level="AUTOCOMMIT"
        )
        """Apart, so that reads neither wait for writes nor switch a connection's mode."""
        self.lock_engine = self._new_engine(pool_size=3, max_overflow=-1)
        """Apart, so that named locks neither use up the pool nor wait for it."""
        for step, every_s in ((self._send_heartbeats, _HEARTBEAT_S), (self._cut_if_frozen, 1)):
            threading.Thread(target=self._repeat, args=(step, every_s), daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        for engine in (self.engine, self.read_engine, self.lock_engine):
            engine.dispose()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, which `open_writes.abandon` can end."""
        with self.engine.begin() as db, self.heartbeat(db, longest_s=_LONGEST_HEARTBEAT_S):
            write = OpenWrite(partial(_cancel_and_cut, db.connection.driver_connection))
            with registered(write):
                yield db

    def is_read_only(self) -> bool:
        with self.read_engine.connect() as db:
            is_read_only: bool = db.scalar(text("SHOW transaction_read_only")) == "on"
            if is_read_only:
                db.invalidate()  # for the reason that `_drop_if_read_only` gives
        return is_read_only

    @contextmanager
    def heartbeat(self, db: Connection, *, longest_s: float = math.inf) -> Iterator[None]:
        """Show that this transaction's process lives, for at most `longest_s`."""
        transaction = _Transaction(db.connection.driver_connection, time.monotonic(), longest_s)
        self._transactions.add(transaction)
        try:
            yield
        finally:
            self._transactions.discard(transaction)
            with transaction.turn:
                transaction.is_open = False

    def end_frozen_sessions(self) -> None:
        """Roll back what frozen processes hold. Once thawed, they see an outage and reconnect."""
        with self.lock_engine.begin() as db:
            ended = db.scalar(_END_FROZEN, {"silence_s": SILENCE_S})
        if ended:
            log.warning("ended %d sessions of a process that held locks and was silent", ended)

    def _new_engine(self, **pool: Any) -> Engine:
        engine = create_engine(
            self._url, connect_args=self._options, pool_timeout=10, pool_use_lifo=True, **pool
        )
        event.listen(engine, "do_connect", self._connect)
        event.listen(engine, "do_execute", _choose_format)
        event.listen(engine, "handle_error", _drop_if_read_only)
        event.listen(engine, "checkout", self._note_taken)
        event.listen(engine, "checkin", self._note_returned)
        return engine

    def _connect(self, dialect: Any, _: object, arguments: Any, options: Any) -> Any:
        """For a second after a timeout, others fail at once, so queued requests get an answer."""
        if time.monotonic() - self._timed_out_at < 1:
            raise psycopg.OperationalError("it has just failed to answer")
        try:
            return dialect.connect(*arguments, **options)
        except psycopg.errors.ConnectionTimeout:
            self._timed_out_at = time.monotonic()
            raise

    def _note_taken(self, _: object, record: Any, __: object) -> None:
        with self._in_use_lock:
            self._in_use_since[record] = time.monotonic()

    def _note_returned(self, _: object, record: Any) -> None:
        with self._in_use_lock:
            self._in_use_since.pop(record, None)

    def _repeat(self, step: Callable[[], None], every_s: float) -> None:
        while not self._closed.wait(every_s):
            step()

    def _send_heartbeats(self) -> None:
        for transaction in self._transactions.copy():
            if not 1 < time.monotonic() - transaction.began_at < transaction.longest_s:
                continue
            with transaction.turn, suppress(psycopg.Error):  # its owner will meet the error too
                status = transaction.connection.info.transaction_status
                if transaction.is_open and status == psycopg.pq.TransactionStatus.INTRANS:
                    transaction.connection.execute("SELECT 1", prepare=False)

    def _cut_if_frozen(self) -> None:
        """A statement may be slow for a good reason, so only a silent server ends it."""
        if not self._awaiting_answers(_SLOW_S) or self._server_answers():
            return
        log.warning("PostgreSQL does not answer: giving up the statements that wait for it")
        for connection in self._awaiting_answers(0):
            _cut(connection)

    def _awaiting_answers(self, in_use_s: float) -> list[Any]:
        taken_by = time.monotonic() - in_use_s
        with self._in_use_lock:
            records = [record for record, at in self._in_use_since.items() if at <= taken_by]
        connections = [record.dbapi_connection for record in records]
        active = psycopg.pq.TransactionStatus.ACTIVE
        return [each for each in connections if each and each.info.transaction_status == active]

    def _server_answers(self) -> bool:
        _, address = self.engine.dialect.create_connect_args(self._url)
        try:
            psycopg.connect(**{**address, **self._options}).close()
        except psycopg.Error as error:  # a refusal is an answer
            return not isinstance(error, psycopg.errors.ConnectionTimeout)
        return True
