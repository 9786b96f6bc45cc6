"""Send a batch of groups to InfluxDB, find those that it refuses, and note the outcome."""

import json
import logging
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from influxdb_client.client.write.point import Point
from sqlalchemy import Connection, and_, bindparam, delete, update

from armswing.store import dead_letters
from armswing.store.database import LockLostError, Store, insert_for
from armswing.store.influx.client import Database, RefusedError
from armswing.store.influx.projection import ERASURE, REFUSED, REPLACE
from armswing.store.schema.work_tables import points

log = logging.getLogger(__name__)
_IDENTITY = [*points.primary_key, points.c.version]
_THIS_VERSION = and_(*(column == bindparam(f"_{column.name}") for column in _IDENTITY))
_MARK_SENT = update(points).where(_THIS_VERSION).values(pending=None)
_MARK_REFUSED = update(points).where(_THIS_VERSION).values(pending=REFUSED)
_DROP = delete(points).where(_THIS_VERSION)


@dataclass(frozen=True, eq=False)
class Group:
    """A row of the table `points`: see `armswing.store.influx.projection`."""

    participant: str
    measurement: str
    series: str
    time_s: int
    cohort: bool
    content: list[Any]
    version: int
    pending: str

    @property
    def tags(self) -> dict[str, str]:
        return dict(json.loads(self.series))

    @property
    def name(self) -> str:
        """As a dead letter."""
        series = f"{zlib.crc32(self.series.encode()):08x}"
        return f"{dead_letters.POINT}/{self.measurement}/{self.time_s}/{series}"

    def lines(self) -> list[str]:
        """Raises ValueError for a field of a type that InfluxDB does not have."""
        builder: Any = Point
        shared = {"measurement": self.measurement, "time": self.time_s}
        shapes = [shared | {"tags": self.tags | own, "fields": f} for own, f in self.content]
        return [builder.from_dict(s, write_precision="s").to_line_protocol() for s in shapes]


def send_batch(store: Store, database: Database, groups: Sequence[Group]) -> None:
    """Bring InfluxDB up to date with these groups. One that it refuses becomes a dead letter.

    Raises:
        ArmswingError: InfluxDB takes nothing now, or refuses an erasure. All stays pending.
    """
    try:
        try:
            refusals = _send(database, groups)
        finally:
            store.check_locks()
        with store.write() as db:
            _note_outcome(db, groups, refusals)
    except LockLostError:
        # This process was frozen, and may just have overwritten what another sent meanwhile.
        with store.write() as db:
            _distrust(db, groups)
        raise


def _send(database: Database, groups: Sequence[Group]) -> dict[Group, Exception]:
    refusals: dict[Group, Exception] = {}
    for group in groups:
        if group.measurement == ERASURE:
            database.query('DELETE WHERE "participant" = $participant', **group.tags)
        elif group.pending == REPLACE:
            try:
                _delete(database, group)
            except RefusedError as error:
                refusals[group] = error
    return refusals | _write(database, [group for group in groups if group not in refusals])


def _delete(database: Database, group: Group) -> None:
    conditions = [f'"{name}" = ${name}' for name in group.tags]
    where = " AND ".join([*conditions, f"time = {group.time_s}s"])
    database.query(f'DELETE FROM "{group.measurement}" WHERE {where}', **group.tags)


def _write(database: Database, groups: Sequence[Group]) -> dict[Group, Exception]:
    """InfluxDB does not say which point it refused, so a refused batch is halved until it shows."""
    try:
        database.write([line for group in groups for line in group.lines()])
    except (RefusedError, ValueError) as error:
        if len(groups) == 1:
            return {groups[0]: error}
        half = len(groups) // 2
        return _write(database, groups[:half]) | _write(database, groups[half:])
    return {}


def _note_outcome(
    db: Connection, groups: Sequence[Group], refusals: dict[Group, Exception]
) -> None:
    """A group that has changed meanwhile has a new version, and stays pending."""
    sent = [group for group in groups if group not in refusals]
    written = [_identity(group) for group in sent if group.content]
    removed = [_identity(group) for group in sent if not group.content]
    if written:
        db.execute(_MARK_SENT, written)
    if removed:
        db.execute(_DROP, removed)
    for name in dead_letters.ids_from(db, dead_letters.POINT) & {group.name for group in sent}:
        dead_letters.forget(db, name)
    for group, error in refusals.items():
        if db.execute(_MARK_REFUSED, _identity(group)).rowcount:
            _park(db, group, error)


def _park(db: Connection, group: Group, error: Exception) -> None:
    log.error("%s is a dead letter: %s", group.name, error)
    key = {column.name: getattr(group, column.name) for column in points.primary_key}
    dead_letters.keep(
        db,
        group.name,
        source=dead_letters.POINT,
        participant=group.participant or None,
        reason=str(error),
        payload=json.dumps(key).encode(),
    )


def _distrust(db: Connection, groups: Sequence[Group]) -> None:
    """Have them replaced by what the store holds now: nothing, if they have been removed."""
    insert = insert_for(db.dialect.name, points).on_conflict_do_update(
        index_elements=list(points.primary_key),
        set_={"pending": REPLACE, "version": points.c.version + 1},
    )
    db.execute(insert, [asdict(group) | {"content": [], "pending": REPLACE} for group in groups])


def _identity(group: Group) -> dict[str, object]:
    return {f"_{column.name}": getattr(group, column.name) for column in _IDENTITY}
