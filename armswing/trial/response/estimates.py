"""The stored estimates of the dose response, and their points in InfluxDB."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import date

import numpy as np
from pydantic_core import to_jsonable_python
from sqlalchemy import Connection, delete, select

from armswing.columns import cells_of
from armswing.models.arrays import Floats
from armswing.models.response.windows import minutes_since
from armswing.registry.people.participants import Participant
from armswing.store.database import upsert
from armswing.store.influx.projection import Point, date_time_s, project
from armswing.store.schema.response_tables import alert_readiness, response_estimates
from armswing.trial.response.records import AlertReadiness, EstimatePeriod, ResponseEstimate

_TAGS = ("participant", "wrist", "period")
_Place = tuple[str, str, date]
"""An estimate's wrist and period, and the date at which it stands in InfluxDB."""


def read_estimates(
    db: Connection, owner: Participant, period: EstimatePeriod | None = None
) -> list[ResponseEstimate]:
    """A participant's estimates by wrist, period and date; of one period, if it is given."""
    table = response_estimates
    query = select(table).where(table.c.participant == owner.id).order_by(*table.primary_key)
    if period:
        query = query.where(table.c.period == period)
    found = []
    for row in db.execute(query):
        cells = row._asdict()
        cells["curve"] = tuple(map(tuple, row.curve))
        found.append(ResponseEstimate(**cells))
    return found


def read_readiness(db: Connection, owner: Participant) -> list[AlertReadiness]:
    """One for each wrist that is worn or has days on record."""
    query = select(alert_readiness).where(alert_readiness.c.participant == owner.id)
    by_wrist = {row.wrist: AlertReadiness(**row._asdict()) for row in db.execute(query)}
    for placement in owner.placements(date.max).values():
        if placement.wrist not in by_wrist:
            by_wrist[placement.wrist] = AlertReadiness(
                participant=owner.id,
                wrist=placement.wrist,
                active=False,
                reason="no whole day has been reviewed yet",
            )
    return [by_wrist[wrist] for wrist in sorted(by_wrist)]


def expected_range_deg(estimate: ResponseEstimate, time_s: Floats, doses_s: Floats) -> Floats:
    """The range of motion that a valid estimate expects of a one-minute bout.

    Args:
        estimate: Usually the baseline's.
        time_s: (n,) Unix seconds.
        doses_s: The intakes around those times, in Unix seconds, rising.

    Returns:
        (n,) degrees. Where two doses overlap, the stronger effect holds.
    """
    minutes, range_deg = np.transpose(estimate.curve)
    trough_deg = range_deg[0]
    expected = np.full(len(time_s), trough_deg)
    for dose_s in doses_s:
        since = minutes_since(time_s, np.array([dose_s]))
        own = np.interp(since, minutes, range_deg, right=trough_deg)
        stronger = np.abs(own - trough_deg) > np.abs(expected - trough_deg)
        expected[stronger] = own[stronger]
    return expected


def save_estimates(
    db: Connection,
    owner: Participant,
    old: Sequence[ResponseEstimate],
    new: Sequence[ResponseEstimate],
) -> None:
    """Replace the estimates that were read, `old`, writing only what differs."""
    for estimate in set(old) - set(new):
        this = {"wrist": estimate.wrist, "period": estimate.period, "date": estimate.date}
        db.execute(delete(response_estimates).filter_by(participant=owner.id, **this))
    upsert(db, response_estimates, [asdict(estimate) for estimate in set(new) - set(old)])
    before = _by_place(old)
    after = _by_place(new)
    for place in before.keys() | after.keys():
        if before.get(place) != after.get(place):
            _project(db, owner, place, after.get(place))


def save_readiness(db: Connection, owner: Participant, new: Sequence[AlertReadiness]) -> None:
    """Replace what is stored for all of the participant's wrists."""
    stored = db.execute(select(alert_readiness).filter_by(participant=owner.id))
    old = {AlertReadiness(**row._asdict()) for row in stored}
    if old == set(new):
        return
    db.execute(delete(alert_readiness).filter_by(participant=owner.id))
    upsert(db, alert_readiness, [asdict(each) for each in new])
    before = {(each.wrist, each.baseline_from) for each in old}
    after = {(each.wrist, each.baseline_from): [_point(each)] for each in new}
    for wrist, day in before | after.keys():
        tags = {"participant": owner.id, "wrist": wrist}
        points = after.get((wrist, day), [])
        if day:
            project(db, "armswing_alert_readiness", tags, date_time_s(day), points)


def _by_place(estimates: Sequence[ResponseEstimate]) -> dict[_Place, ResponseEstimate]:
    """The recent estimate stands at its baseline's date, so that each day overwrites one point."""
    starts = {each.wrist: each.date for each in estimates if each.period == "baseline"}
    return {
        (each.wrist, each.period, each.date if each.period == "week" else starts[each.wrist]): each
        for each in estimates
    }


def _project(
    db: Connection, owner: Participant, place: _Place, estimate: ResponseEstimate | None
) -> None:
    wrist, period, day = place
    tags = {"participant": owner.id, "wrist": wrist, "period": period}
    points = [_point(estimate)] if estimate else []
    project(db, "armswing_response_estimate", tags, date_time_s(day), points)
    if period != "week":
        steps = list(_curve_points(estimate)) if estimate else []
        project(db, "armswing_response_curve", tags, date_time_s(day), steps)


def _point(record: ResponseEstimate | AlertReadiness) -> Point:
    fields = {name: cell for name, cell in cells_of(record).items() if name not in _TAGS}
    return {}, to_jsonable_python(fields)


def _curve_points(estimate: ResponseEstimate) -> Iterator[Point]:
    for minutes, rom_deg in estimate.curve:
        yield {"step": f"{minutes:03d}"}, {"minutes": minutes, "rom_deg": rom_deg}
