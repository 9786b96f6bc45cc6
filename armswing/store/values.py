"""Daily and weekly values in the store: the current ones, and their revisions."""

import time
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Any

from sqlalchemy import Connection, and_, bindparam, delete, insert, select

from armswing.columns import cells_of, columns_of
from armswing.models.period_values import BoutClass, Gait, Period, PeriodValues, Revision, Values
from armswing.models.signal.placement import Wrist
from armswing.store import passing_steps
from armswing.store.database import upsert
from armswing.store.influx.projection import Point, date_time_s, project
from armswing.store.schema.value_tables import revisions, values

MEASUREMENTS = {"day": "armswing_daily", "week": "armswing_weekly"}
_PLACE = ("participant", "period", "date", "wrist")
_CLASS = ("gait", "bouts")
_NO_DATA = {"valid": False, "reason": "a correction left no data"}

_LATEST = (
    select(*revisions.c["revision", "computed_at", "rows"])
    .where(*(revisions.c[name] == bindparam(name) for name in _PLACE))
    .order_by(revisions.c.revision.desc())
    .limit(1)
)
_DROP_REVISION = delete(revisions).where(
    *(column == bindparam(column.name) for column in revisions.primary_key)
)
_REMOVE = delete(values).where(and_(*(values.c[name] == bindparam(name) for name in _PLACE)))
_CURRENT = select(*(values.c[column.name] for column in columns_of(PeriodValues))).order_by(
    *values.primary_key
)


def revise(
    db: Connection,
    participant: str,
    period: Period,
    day: date,
    wrist: Wrist,
    computed: Sequence[Values],
    *,
    settings_version: int,
) -> None:
    """Make values current, in SQL and for InfluxDB, as a new revision if they differ.

    The revision before is kept, unless it was one of the `passing_steps`.

    Args:
        day: the local date; of a week, its Monday.
        computed: one for each class of gait, or none if that wrist has no data.
    """
    place = {"participant": participant, "period": period, "date": day, "wrist": wrist}
    rows = [{**cells_of(each), "settings_version": settings_version} for each in computed]
    latest = db.execute(_LATEST, place).first()
    if _measured(rows) == _measured(latest.rows if latest else []):
        return
    revision = latest.revision + 1 if latest else 1
    now = time.time()
    if (
        latest
        and passing_steps.is_growth(
            period, day, latest.rows, rows, old_at=latest.computed_at, now=now
        )
        and not passing_steps.may_be_relied_on(db, participant, latest.computed_at)
    ):
        db.execute(_DROP_REVISION, {**place, "revision": latest.revision})
    db.execute(insert(revisions), {**place, "revision": revision, "computed_at": now, "rows": rows})
    if rows:
        upsert(db, values, [{**place, **row, "revision": revision} for row in rows])
    else:
        db.execute(_REMOVE, place)
    tags = {"participant": participant, "wrist": wrist}
    points = [_point(row, day, revision) for row in rows]
    project(db, MEASUREMENTS[period], tags, date_time_s(day), points)


def current_values(
    db: Connection,
    period: Period,
    *,
    participant: str | None = None,
    gait: Gait | None = "filtered",
    bouts: BoutClass | None = "all",
    first: date = date.min,
    last: date = date.max,
) -> Iterator[PeriodValues]:
    """The current values, by participant, date and wrist.

    Args:
        participant: a pseudonym. None selects every one, as it does for `gait` and `bouts`.
        first: the earliest date. A week's date is its Monday.
        last: the latest date.
    """
    query = _CURRENT.where(values.c.period == period, values.c.date.between(first, last))
    for name, wanted in (("participant", participant), ("gait", gait), ("bouts", bouts)):
        if wanted is not None:
            query = query.where(values.c[name] == wanted)
    return (PeriodValues(**row._asdict()) for row in db.execute(query))


def read_revisions(db: Connection, participant: str) -> Iterator[Revision]:
    """Every kept value of a participant, by period, date, wrist and revision."""
    query = select(revisions).where(revisions.c.participant == participant)
    for stored in db.execute(query.order_by(*revisions.primary_key)):
        for row in stored.rows or [_NO_DATA]:
            yield Revision(
                participant=participant,
                period=stored.period,
                date=stored.date,
                wrist=stored.wrist,
                revision=stored.revision,
                computed_at=datetime.fromtimestamp(stored.computed_at, UTC),
                **row,
            )


def _measured(rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Without the nulls, so that a column added since the last revision is no difference."""
    return [{name: cell for name, cell in row.items() if cell is not None} for row in rows]


def _point(row: Mapping[str, Any], day: date, revision: int) -> Point:
    tags = {name: row[name] for name in _CLASS}
    fields = {name: cell for name, cell in row.items() if name not in _CLASS}
    return tags, {**fields, "revision": revision, "date": str(day)}
