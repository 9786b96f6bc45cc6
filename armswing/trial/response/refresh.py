"""Keep a participant's stored estimates, and their points in InfluxDB, up to date."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import date

from pydantic_core import to_jsonable_python
from sqlalchemy import Connection, delete, select

from armswing.columns import cells_of
from armswing.registry import settings
from armswing.registry.people.participants import Participant
from armswing.store.database import upsert
from armswing.store.influx.projection import Point, date_time_s, project
from armswing.store.schema.response_tables import alert_readiness, response_estimates
from armswing.trial.response import fitting
from armswing.trial.response.dosed_days import WristBouts
from armswing.trial.response.estimates import read_estimates
from armswing.trial.response.records import AlertReadiness, ResponseEstimate
from armswing.trial.response.runs import FollowedRun

_TAGS = ("participant", "wrist", "period")
_Place = tuple[str, str, date]
"""An estimate's wrist and period, and the date at which it stands in InfluxDB."""


def refresh_estimates(
    db: Connection,
    owner: Participant,
    wrists: Sequence[WristBouts],
    followed: Sequence[FollowedRun],
) -> None:
    """Store the estimates of the weeks, the baseline and the latest days, and the readiness.

    Args:
        wrists: The bouts of all whole days.
        followed: Their runs.
    """
    version, study = settings.current(db)
    rule = study.alerts.rule
    current = {each.source.wrist: each for each in followed if each.run.ended is None}
    old = read_estimates(db, owner)
    known = {estimate.digest: estimate for estimate in old}
    new: list[ResponseEstimate] = []
    for source in wrists:
        new += fitting.weekly(owner, source, study.doses.measure, version, known)
    for each in current.values():
        new += fitting.usual_and_recent(owner, each, rule, version)
    _save_estimates(db, owner, old, new)

    is_on = study.alerts.response or study.alerts.wearing_off
    worn = [placement.wrist for placement in owner.placements(owner.today).values()]
    ready = [fitting.readiness(owner, w, current.get(w), rule, is_on=is_on) for w in worn]
    _save_readiness(db, owner, ready)


def _save_estimates(
    db: Connection,
    owner: Participant,
    old: Sequence[ResponseEstimate],
    new: Sequence[ResponseEstimate],
) -> None:
    for estimate in set(old) - set(new):
        this = {"wrist": estimate.wrist, "period": estimate.period, "date": estimate.date}
        db.execute(delete(response_estimates).filter_by(participant=owner.id, **this))
    upsert(db, response_estimates, [asdict(estimate) for estimate in set(new) - set(old)])
    before = _by_place(old)
    after = _by_place(new)
    for place in before.keys() | after.keys():
        if before.get(place) != after.get(place):
            _project(db, owner, place, after.get(place))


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


def _save_readiness(db: Connection, owner: Participant, new: Sequence[AlertReadiness]) -> None:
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


def _point(record: ResponseEstimate | AlertReadiness) -> Point:
    fields = {name: cell for name, cell in cells_of(record).items() if name not in _TAGS}
    return {}, to_jsonable_python(fields)


def _curve_points(estimate: ResponseEstimate) -> Iterator[Point]:
    for minutes, rom_deg in estimate.curve:
        yield {"step": f"{minutes:03d}"}, {"minutes": minutes, "rom_deg": rom_deg}
