"""The tasks that turn stored blocks into daily and weekly values."""

from collections.abc import Mapping
from datetime import date

from sqlalchemy import Connection, bindparam, func, select

from armswing.models.calendar import ONE_DAY, monday_of
from armswing.models.signal.placement import WRISTS, Placement, Wrist
from armswing.registry import settings
from armswing.registry.participants import Participant
from armswing.registry.validity import Validity
from armswing.store.database import Store
from armswing.store.schema import value_tables
from armswing.store.schema.work_tables import blocks
from armswing.store.values import Period, revise
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.compute.days import Day, blocks_needed, join_day
from armswing.streams.compute.measures import COLUMNS, Measures
from armswing.streams.compute.values import Row, daily_values, weekly_values
from armswing.streams.work import tasks
from armswing.streams.work.pairs import two_wrist_values

_WEEK_DELAY_S = 900
_RESULTS = (
    select(blocks.c.block, blocks.c.method, *blocks.c[COLUMNS])
    .where(
        blocks.c.participant == bindparam("participant"),
        blocks.c.watch == bindparam("watch"),
        blocks.c.block.between(bindparam("first"), bindparam("last")),
        blocks.c.result_revision > 0,
    )
    .order_by(blocks.c.block)
)

WristDay = tuple[Day, Placement, set[str]]
"""A day, how the watch was worn, and the methods that its blocks were computed with."""


def load_day(
    db: Connection, owner: Participant, day: date, validity: Validity
) -> dict[Wrist, WristDay]:
    """The wrists that have data on that day."""
    needed, found = blocks_needed(day, owner.calendar), {}
    for watch, placement in owner.placements(day).items():
        bounds = {"participant": owner.id, "watch": watch, "first": needed[0], "last": needed[-1]}
        rows = db.execute(_RESULTS, bounds).all()
        measures = Measures.from_bytes([row[2:] for row in rows])
        joined = join_day(measures, day, owner.calendar, validity)
        if len(own := joined.tallies["block"].tolist()):
            methods = {row[1] for row in rows if own[0] <= row[0] <= own[-1]}
            found[placement.wrist] = (joined, placement, methods)
    return found


def compute_day(_: Store, db: Connection, owner: Participant, key: str) -> None:
    day, (version, study) = date.fromisoformat(key), settings.current(db)
    rows = {
        wrist: _traced(daily_values(joined, placement, study.validity), methods, version)
        for wrist, (joined, placement, methods) in load_day(db, owner, day, study.validity).items()
    }
    _revise(db, owner, "day", day, day, rows)
    tasks.schedule(db, owner.id, tasks.WEEK, [monday_of(day)], delay_s=_WEEK_DELAY_S)


def compute_week(_: Store, db: Connection, owner: Participant, key: str) -> None:
    monday, (version, study) = date.fromisoformat(key), settings.current(db)
    week = [load_day(db, owner, monday + n * ONE_DAY, study.validity) for n in range(7)]
    rows = {}
    for wrist in WRISTS:
        if days := [day[wrist] for day in week if wrist in day]:
            pooled = weekly_values([day[:2] for day in days], study.validity)
            rows[wrist] = _traced(pooled, set().union(*(day[2] for day in days)), version)
    _revise(db, owner, "week", monday, monday + 6 * ONE_DAY, rows)


def recompute_days(db: Connection, owner: Participant, since: date | None = None) -> None:
    """Join the days again from their blocks, after a change of settings or of time zone."""
    quarter = blocks.c.block - blocks.c.block % (900 // BLOCK_S)  # no midnight lies inside one
    recorded = select(func.distinct(quarter)).where(blocks.c.participant == owner.id)
    days = {owner.calendar.date_of(block * BLOCK_S) for block in db.scalars(recorded)}
    stored = value_tables.values.c
    days.update(db.scalars(select(stored.date).where(stored.participant == owner.id).distinct()))
    first = since - 2 * ONE_DAY if since else date.min  # a new zone moves the day before's end
    tasks.schedule(db, owner.id, tasks.DAY, sorted(day for day in days if day >= first))


def _traced(rows: list[Row], methods: set[str], version: int) -> list[Row]:
    return [
        row | {"method": " ".join(sorted(methods)), "settings_version": version} for row in rows
    ]


def _revise(
    db: Connection,
    owner: Participant,
    period: Period,
    first: date,
    last: date,
    rows: Mapping[Wrist, list[Row]],
) -> None:
    if len(rows) == len(WRISTS):
        rows = two_wrist_values(db, owner, first, last, rows)
    for wrist in WRISTS:
        revise(db, owner.id, period, first, wrist, rows.get(wrist, ()))
