"""The tasks that turn stored blocks into daily and weekly values."""

from collections.abc import Mapping, Sequence
from datetime import date

from sqlalchemy import Connection, bindparam, func, select

from armswing.models.calendar import ONE_DAY, monday_of
from armswing.models.period_values import Period, Values
from armswing.models.signal.placement import WRISTS, Wrist
from armswing.registry import settings
from armswing.registry.people.participants import Participant
from armswing.registry.validity import Validity
from armswing.store.database import Store
from armswing.store.schema import value_tables
from armswing.store.schema.work_tables import blocks
from armswing.store.values import revise
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.compute.days import Day, blocks_needed, blocks_of, join_day
from armswing.streams.compute.values import daily_values, weekly_values
from armswing.streams.work.block_rows import HAS_SAMPLES, RESULT, read_results
from armswing.streams.work.scheduling import tasks
from armswing.streams.work.values.pairs import with_two_wrist_values

_WEEK_DELAY_S = 900
_RESULTS = (
    select(blocks.c.block, blocks.c.method, *RESULT)
    .where(
        blocks.c.participant == bindparam("participant"),
        blocks.c.watch == bindparam("watch"),
        blocks.c.block.between(bindparam("first"), bindparam("last")),
        blocks.c.result_revision > 0,
        HAS_SAMPLES,
    )
    .order_by(blocks.c.block)
    .execution_options(mostly_bytes=True)
)


def load_day(db: Connection, owner: Participant, day: date, validity: Validity) -> dict[Wrist, Day]:
    """A participant's local day, for each wrist that has data on it.

    This is the one place where days are left out: one that is excluded, or outside the
    enrolment, comes back with its reason and without bouts, swings or tremor.
    """
    needed = blocks_needed(day, owner.calendar)
    own = blocks_of(day, owner.calendar)
    days = {}
    for watch, placement in owner.placements(day).items():
        bounds = {"participant": owner.id, "watch": watch, "first": needed[0], "last": needed[-1]}
        rows = db.execute(_RESULTS, bounds).all()
        methods = {row[1] for row in rows if row[0] in own}
        if not methods:
            continue
        joined = join_day(
            read_results([row[2:] for row in rows]),
            day,
            calendar=owner.calendar,
            placement=placement,
            validity=validity,
            method=" ".join(sorted(methods)),
        )
        reason = owner.why_left_out(day, placement.wrist)
        days[placement.wrist] = joined if reason is None else joined.leave_out(reason)
    return days


def compute_day(_: Store, db: Connection, owner: Participant, key: str) -> None:
    """The task that revises the values of the day `key`, an ISO date, and schedules its week."""
    day = date.fromisoformat(key)
    version, study = settings.current(db)
    wrists = load_day(db, owner, day, study.validity)
    values = {wrist: daily_values(joined, study.validity) for wrist, joined in wrists.items()}
    _revise(db, owner, "day", day, with_two_wrist_values(db, owner, [wrists], values), version)
    tasks.schedule(db, owner.id, tasks.WEEK, [monday_of(day)], delay_s=_WEEK_DELAY_S)


def compute_week(_: Store, db: Connection, owner: Participant, key: str) -> None:
    """The task that revises the values of the week whose Monday is `key`, an ISO date."""
    monday = date.fromisoformat(key)
    version, study = settings.current(db)
    week = [load_day(db, owner, monday + n * ONE_DAY, study.validity) for n in range(7)]
    values = {}
    for wrist in WRISTS:
        days = [wrists[wrist] for wrists in week if wrist in wrists]
        if days:
            values[wrist] = weekly_values(days, study.validity)
    _revise(db, owner, "week", monday, with_two_wrist_values(db, owner, week, values), version)


def recompute_days(db: Connection, owner: Participant, since: date | None = None) -> None:
    """Join the days again from their blocks, after a change of settings, zone or exclusions.

    Args:
        since: the first local date that changed. None: all.
    """
    quarter = blocks.c.block - blocks.c.block % (900 // BLOCK_S)  # no midnight lies inside one
    recorded = select(func.distinct(quarter)).where(blocks.c.participant == owner.id)
    days = {owner.calendar.date_of(block * BLOCK_S) for block in db.scalars(recorded)}
    stored = value_tables.values.c
    days.update(db.scalars(select(stored.date).where(stored.participant == owner.id).distinct()))
    if since is not None:
        # A new zone moves the end of the day before.
        days = {day for day in days if day + 2 * ONE_DAY >= since}
    tasks.schedule(db, owner.id, tasks.DAY, sorted(days))


def _revise(
    db: Connection,
    owner: Participant,
    period: Period,
    day: date,
    values: Mapping[Wrist, Sequence[Values]],
    version: int,
) -> None:
    for wrist in WRISTS:
        revise(db, owner.id, period, day, wrist, values.get(wrist, ()), settings_version=version)
