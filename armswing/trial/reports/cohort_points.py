"""The cohort's figures as the sponsors' InfluxDB holds them."""

import json

from sqlalchemy import Connection, select

from armswing.columns import cells_of
from armswing.registry import settings
from armswing.store.influx.projection import Point, project
from armswing.store.schema.work_tables import points
from armswing.trial.reports.figures import GroupCounts, GroupWeek, stored_figures

_GROUPS = "armswing_cohort_groups"
_WEEKS = "armswing_cohort_weeks"
_WEEK_S = 7 * 86_400

_Place = tuple[str, str, int]
"""A measurement, a grouping and a time in Unix seconds."""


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

    wanted: dict[_Place, list[Point]] = {place: [] for place in _places_held(db)}
    for group in figures.groups:
        wanted.setdefault((_GROUPS, group.by, 0), []).append(_point(group))
    for week in figures.weeks:
        wanted.setdefault((_WEEKS, week.by, week.week * _WEEK_S), []).append(_point(week))
    for (measurement, by, time_s), own in wanted.items():
        project(db, measurement, {"by": by}, time_s, own, cohort=True)


def _places_held(db: Connection) -> list[_Place]:
    query = select(*points.c["measurement", "series", "time_s"]).where(
        points.c.participant == "", points.c.measurement.in_((_GROUPS, _WEEKS))
    )
    return [
        (row.measurement, json.loads(row.series)["by"], row.time_s) for row in db.execute(query)
    ]


def _point(row: GroupCounts | GroupWeek) -> Point:
    fields = cells_of(row)
    del fields["by"]
    return {"group": fields.pop("group")}, fields
