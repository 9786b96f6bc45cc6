"""Carry the projection to InfluxDB: participants' values to one database, the cohort's to another.

Grants do not hide one database's series from a user of another. So the cohort's database, which
sponsors read, can lie on a server of its own.
"""

from collections import deque
from typing import Any, NamedTuple

from sqlalchemy import Select, or_, select, update

from armswing.config import InfluxConfig
from armswing.errors import ArmswingError, InputError
from armswing.store import stalls
from armswing.store.database import LockLostError, Store
from armswing.store.influx.batches import Group, send_batch
from armswing.store.influx.client import Database
from armswing.store.influx.projection import ERASURE, REFUSED, REPLACE, WRITE
from armswing.store.schema.work_tables import points

JOB = stalls.PUBLISH_JOB
_BATCH = 500
_PENDING = (
    select(points)
    .where(points.c.pending.is_not(None), points.c.pending.in_((WRITE, REPLACE)))
    .order_by(points.c.time_s.desc())  # today's values go before a backlog
    .limit(_BATCH)
)
_DELETE_OURS = "DELETE FROM /^armswing_/"


class _Lane(NamedTuple):
    """Groups that are sent, and fail, apart from the others."""

    cohort: bool
    pending: Select[Any]


_LANES = (
    _Lane(False, _PENDING.where(points.c.time_s == 0, points.c.measurement == ERASURE)),
    _Lane(True, _PENDING.where(points.c.participant == "", points.c.cohort)),
    _Lane(False, _PENDING.where(~points.c.cohort, points.c.measurement != ERASURE)),
)


class Influx:
    """Both databases. Its calls raise ArmswingError if a server is away or refuses."""

    def __init__(self, config: InfluxConfig) -> None:
        self.config = config
        self.participants = _on_first_server(config, config.database)
        self.cohort = _cohort_database(config)
        self._prepared: set[Database] = set()

    def query(self, statement: str, *, cohort: bool = False, **values: str) -> list[dict[str, Any]]:
        """Rows with their tags. Users' text goes in `values`, as `$name` in the statement."""
        return self._database(cohort).query(statement, **values)

    def publish(self, store: Store) -> None:
        """Send all that is pending. The caller holds the lock named JOB, which keeps the order.

        Erasures go first. A failure of theirs, or of one database, is raised after the rest.
        """
        failures: list[ArmswingError] = []
        turns = deque(_LANES)
        while turns:
            lane = turns.popleft()
            try:
                if self._send_next(store, lane) == _BATCH:
                    turns.append(lane)
            except LockLostError:
                raise
            except ArmswingError as error:
                self._prepared.discard(self._database(lane.cohort))
                failures.append(error)
        if failures:
            raise failures[0]

    def rebuild(self, store: Store) -> None:
        """Drop armswing's measurements, and write them again from the SQL store.

        With a second server, the cohort's figures are also dropped from the first.
        """
        with store.exclusive(JOB, wait=True):
            self.clear_cohort_from_first_server()
            for cohort in (False, True):
                _queue_all(store, cohort)
                self._database(cohort).create()
                self._database(cohort).query(_DELETE_OURS)
            self.publish(store)

    def clear_cohort_from_first_server(self) -> None:
        """With a second server, delete the cohort's figures that were sent before it was there."""
        former = _on_first_server(self.config, self.config.cohort_database)
        if self.config.cohort_url and former.exists():
            former.query(_DELETE_OURS)
            if not former.query("SHOW MEASUREMENTS LIMIT 1"):
                former.query(f'DROP DATABASE "{former.name}"')

    def drop_user(self, name: str) -> bool:
        """Remove a user from the first server. Returns whether it had one of that name.

        Raises:
            InputError: That is armswing's own user.
        """
        if name == self.config.username:
            raise InputError(f"{name} is ARMSWING_INFLUX_USERNAME, which armswing needs")
        if name not in {row["user"] for row in self.query("SHOW USERS")}:
            return False
        quoted = name.replace("\\", "\\\\").replace('"', '\\"')
        self.query(f'DROP USER "{quoted}"')
        return True

    def _database(self, cohort: bool) -> Database:
        return self.cohort if cohort else self.participants

    def _send_next(self, store: Store, lane: _Lane) -> int:
        database = self._database(lane.cohort)
        if database not in self._prepared:
            database.create()
            if not database.query("SHOW MEASUREMENTS LIMIT 1"):  # it is new, or has lost its disk
                _queue_all(store, lane.cohort)
            self._prepared.add(database)
        with store.read() as db:
            groups = [Group(**row._asdict()) for row in db.execute(lane.pending)]
        if groups:
            send_batch(store, database, groups)
        return len(groups)


def _queue_all(store: Store, cohort: bool) -> None:
    settled = or_(points.c.pending.is_(None), points.c.pending == REFUSED)
    with store.write() as db:
        db.execute(update(points).where(points.c.cohort == cohort, settled).values(pending=WRITE))


def _on_first_server(config: InfluxConfig, name: str) -> Database:
    return Database(
        config.url or "",
        name,
        username=config.username,
        password=config.password,
        token=config.token,
    )


def _cohort_database(config: InfluxConfig) -> Database:
    if config.cohort_url is None:
        return _on_first_server(config, config.cohort_database)
    return Database(
        config.cohort_url,
        config.cohort_database,
        username=config.cohort_username,
        password=config.cohort_password,
        token=config.cohort_token,
    )
