"""The live check of a watch: do samples arrive, and is it worn the right way round?

The stream's own stages run here on the latest samples, and store nothing. The stream would come
to the same verdict, but up to four minutes later, while the participant stands waiting.
"""

import time
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from fastapi import Query, Response
from sqlalchemy import Connection, select

from armswing.dashboards.pages.rendering import redirect
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visit, Visiting
from armswing.models.calendar import ONE_DAY
from armswing.models.checks.orientation import Posture, fitting_placements, is_judged
from armswing.models.signal.placement import Placement
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.registry import settings
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError
from armswing.store.schema.work_tables import blocks
from armswing.store.values import current_values
from armswing.streams.compute import stages
from armswing.streams.compute.blocks import BLOCK_S, reach_us
from armswing.streams.compute.days import Day, join_day
from armswing.streams.compute.measures import Measures
from armswing.streams.compute.quality import DISQUALIFYING
from armswing.streams.work.archiving.reading import samples_in_reach

router = new_router()
_BLOCKS_CHECKED = 4
_SENSOR_FAULTS = [flag for flag in (*DISQUALIFYING, "slow_rate") if flag != "orientation"]


@dataclass(frozen=True, kw_only=True)
class Check:
    """What the latest samples of one watch show."""

    last_sample_s: float
    age_s: float
    """Negative if the watch's clock is ahead."""
    turned_since: date
    """The first of the latest days on which it was worn otherwise than declared."""
    walked_s: float
    orientation_is_judged: bool
    fits: list[Placement]
    """Those that fit better than the declared one."""
    sensor_faults: list[str]


@router.get("/participants/{pseudonym}/watches/{watch}/check")
def check_page(
    visit: Visiting, pseudonym: str, watch: int, since: Annotated[int, Query(ge=0, lt=2**33)] = 0
) -> Response:
    """Samples from before `since`, in Unix seconds, are passed over."""
    with visit.store.read() as db:
        person = access.participant(db, visit.user, pseudonym)
        if not 1 <= watch <= len(person.watches):
            raise NotFoundError(f"{person.id} has no watch {watch}")
        latest = _latest_samples(db, visit, person, watch, since)
    return visit.page(
        "care/check",
        person=person,
        watch=watch,
        placement=person.placements(person.today)[watch],
        since=since,
        check=_check(visit, person, watch, latest) if latest else None,
    )


@router.get("/participants/{pseudonym}/watches/{watch}/check/restart")
def restart_check(visit: Visiting, pseudonym: str, watch: int) -> Response:
    """The same check, of the samples from now on."""
    with visit.store.read() as db:
        person = access.participant(db, visit.user, pseudonym)
    return redirect(f"/participants/{person.id}/watches/{watch}/check?since={int(time.time())}")


def _latest_samples(
    db: Connection, visit: Visit, person: Participant, watch: int, since_s: int
) -> dict[int, Samples]:
    """By block, rising: all that each block's result depends on."""
    query = (
        select(blocks.c.block)
        .filter_by(participant=person.id, watch=watch)
        .where(blocks.c.block >= since_s // BLOCK_S, blocks.c.extents != b"")
        .order_by(blocks.c.block.desc())
        .limit(_BLOCKS_CHECKED)
    )
    latest = {}
    for block in sorted(db.scalars(query)):
        in_reach = samples_in_reach(db, visit.store.archive, person.id, watch, block)
        samples = in_reach.between(since_s * US_PER_S, reach_us(block)[1])
        if len(samples):
            latest[block] = samples
    return latest


def _check(visit: Visit, person: Participant, watch: int, latest: dict[int, Samples]) -> Check:
    last_sample_s = int(latest[max(latest)].time_us[-1]) / US_PER_S
    day = _measured(visit, person, watch, latest)
    posture = Posture(*(float(day.tallies[name].sum()) for name in Posture._fields))
    faults = [flag for flag in _SENSOR_FAULTS if flag in day.flags]
    return Check(
        last_sample_s=last_sample_s,
        age_s=time.time() - last_sample_s,
        turned_since=_turned_since(visit, person, watch, day.date),
        walked_s=day.walking.gait_ticks / RATE_HZ,
        orientation_is_judged=is_judged(posture),
        fits=fitting_placements(posture, day.placement),
        sensor_faults=[day.flags[flag] for flag in faults],
    )


def _turned_since(visit: Visit, person: Participant, watch: int, latest: date) -> date:
    """A valid day ends the run, and so does a correction. A day without walking tells nothing."""
    placement = person.placements(latest)[watch]
    with visit.store.read() as db:
        rows = list(current_values(db, "day", participant=person.id, last=latest - ONE_DAY))
    since = latest
    for row in sorted(rows, key=lambda row: row.date, reverse=True):
        if row.wrist != placement.wrist:
            continue
        if row.valid or person.placements(row.date)[watch] != placement:
            break
        if "orientation" in row.flags.split():
            since = row.date
    return since


def _measured(visit: Visit, person: Participant, watch: int, latest: dict[int, Samples]) -> Day:
    day = person.calendar.date_of(max(latest) * BLOCK_S)
    placement = person.placements(day)[watch]
    pipeline = settings.pipeline_for(visit.store, visit.study.models)
    measures = [
        stages.finish(stages.window(samples, block, placement), pipeline)
        for block, samples in latest.items()
    ]
    return join_day(
        Measures.concat(measures),
        day,
        calendar=person.calendar,
        placement=placement,
        validity=visit.study.validity,
        method="",
    )
