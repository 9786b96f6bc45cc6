"""Daily and weekly values in the store: the current ones, and every revision."""

import time
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, Literal

from sqlalchemy import Connection, and_, bindparam, delete, insert, select

from armswing.store.database import upsert
from armswing.store.influx.projection import date_time_s, project
from armswing.store.schema.value_tables import revisions, values

Period = Literal["day", "week"]
MEASUREMENTS = {"day": "armswing_daily", "week": "armswing_weekly"}
_PLACE = ("participant", "period", "date", "wrist")
_CLASS = ("gait", "bouts")
_FIELDS = [column.name for column in values.c if column.name not in (*_PLACE, "revision")]

_LATEST = (
    select(revisions.c.revision, revisions.c.rows)
    .where(*(revisions.c[name] == bindparam(name) for name in _PLACE))
    .order_by(revisions.c.revision.desc())
    .limit(1)
)
_REMOVE = delete(values).where(and_(*(values.c[name] == bindparam(name) for name in _PLACE)))


def revise(
    db: Connection,
    participant: str,
    period: Period,
    day: date,
    wrist: str,
    rows: Sequence[dict[str, Any]],
) -> bool:
    """Make `rows` current, as a new revision if they differ. No rows: that wrist has no data."""
    place = dict(zip(_PLACE, (participant, period, day, wrist), strict=True))
    rows = [{name: row.get(name) for name in _FIELDS} for row in rows]
    latest = db.execute(_LATEST, place).first()
    if rows == (latest.rows if latest else []):
        return False
    revision = {"revision": latest.revision + 1 if latest else 1}
    db.execute(insert(revisions), place | revision | {"computed_at": time.time(), "rows": rows})
    upsert(db, values, [place | row | revision for row in rows])
    if not rows:
        db.execute(_REMOVE, place)
    group = [
        (
            {name: row[name] for name in _CLASS},
            {name: row[name] for name in _FIELDS if name not in _CLASS}
            | revision
            | {"date": str(day)},
        )
        for row in rows
    ]
    tags = {"participant": participant, "wrist": wrist}
    project(db, MEASUREMENTS[period], tags, date_time_s(day), group)
    return True


def read_values(
    db: Connection,
    period: Period,
    *,
    participant: str | None = None,
    gait: str | None = "filtered",
    bouts: str | None = "all",
) -> Iterator[dict[str, Any]]:
    """Current rows by participant, date and wrist. None selects every one of a kind."""
    wanted = {"period": period, "participant": participant, "gait": gait, "bouts": bouts}
    query = select(*(column for column in values.c if column.name != "period")).where(
        *(values.c[name] == value for name, value in wanted.items() if value is not None)
    )
    return map(dict, db.execute(query.order_by(*values.primary_key)).mappings())
