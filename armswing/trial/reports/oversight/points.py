"""The oversight figures as the sponsors' InfluxDB holds them."""

from collections import defaultdict

from sqlalchemy import Connection

from armswing.columns import cells_of
from armswing.store.influx.projection import Point, date_time_s
from armswing.trial.reports.cohort_points import Place, replace_measurements
from armswing.trial.reports.oversight.records import Oversight

SITES = "armswing_oversight"
STUDY = "armswing_oversight_study"
CONCERNS = "armswing_oversight_concerns"


def project_oversight(db: Connection, shown: Oversight) -> None:
    """A week stands at its Monday, and the concerns at Unix time 0.

    Args:
        shown: What a sponsor may see.
    """
    wanted: dict[Place, list[Point]] = defaultdict(list)
    for row in shown.site_weeks:
        fields = cells_of(row) | {"week": row.week.isoformat()}
        tags = {"site": fields.pop("site")}
        wanted[Place(SITES, (), date_time_s(row.week))].append((tags, fields))
    for week in shown.study_weeks:
        fields = cells_of(week) | {"week": week.week.isoformat()}
        wanted[Place(STUDY, (), date_time_s(week.week))].append(({}, fields))
    for concern in shown.concerns:
        tags = {"site": concern.site, "measure": concern.measure}
        wanted[Place(CONCERNS, (), 0)].append((tags, {"why": concern.sentence}))
    replace_measurements(db, (SITES, STUDY, CONCERNS), wanted)
