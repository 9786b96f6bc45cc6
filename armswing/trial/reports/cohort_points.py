"""The cohort's figures as the sponsors' InfluxDB holds them."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, select

from armswing.columns import cells_of
from armswing.registry import settings
from armswing.store.influx.projection import Point, project
from armswing.store.schema.work_tables import points
from armswing.trial.reports.figures import EndpointWeek, GroupCounts, GroupWeek, stored_figures

_GROUPS = "armswing_cohort_groups"
_WEEKS = "armswing_cohort_weeks"
_ENDPOINTS = "armswing_cohort_endpoints"
_WEEK_S = 7 * 86_400


class Place(NamedTuple):
    """Of a group of points that is replaced whole."""

    measurement: str
    tags: tuple[tuple[str, str], ...]
    time_s: int


def project_figures(db: Connection) -> None:
    """Make the sponsors' database follow the stored figures and the blinding.

    Study week n stands n weeks after Unix time 0.
    """
    study = settings.current(db)[1]
    hides_values = study.blinded and "sponsors" in study.access.hide_values_from
    figures = stored_figures(db).limited(with_arms=not study.blinded, with_values=not hides_values)
    about = {
        "study": study.name,
        "signals": "SIMULATED" if study.simulated else "Recorded",
        "measure": figures.measure,
        "computed_at": figures.computed_at,
    }
    project(db, "armswing_study", {}, 0, [({}, about)], cohort=True)

    wanted: dict[Place, list[Point]] = defaultdict(list)
    for group in figures.groups:
        wanted[Place(_GROUPS, (("by", group.by),), 0)].append(_point(group))
    for week in figures.weeks:
        wanted[Place(_WEEKS, (("by", week.by),), week.week * _WEEK_S)].append(_point(week))
    for row in figures.endpoint_weeks:
        wanted[Place(_ENDPOINTS, (("by", row.by),), row.week * _WEEK_S)].append(_point(row))
    replace_measurements(db, (_GROUPS, _WEEKS, _ENDPOINTS), wanted)


def replace_measurements(
    db: Connection, measurements: Sequence[str], wanted: Mapping[Place, list[Point]]
) -> None:
    """Make those measurements of the sponsors' database hold these points and no others."""
    query = select(*points.c["measurement", "series", "time_s"]).where(
        points.c.participant == "", points.c.measurement.in_(measurements)
    )
    held = [
        Place(row.measurement, tuple(json.loads(row.series).items()), row.time_s)
        for row in db.execute(query)
    ]
    for place in dict.fromkeys([*held, *wanted]):
        own = wanted.get(place, [])
        project(db, place.measurement, dict(place.tags), place.time_s, own, cohort=True)


def _point(row: GroupCounts | GroupWeek | EndpointWeek) -> Point:
    fields = cells_of(row)
    del fields["by"]
    return {tag: fields.pop(tag) for tag in ("group", "code") if tag in fields}, fields
