"""The job that computes the oversight figures, for the pages, the export and InfluxDB."""

from datetime import UTC, datetime

from armswing.registry import settings
from armswing.registry.people import participants
from armswing.registry.study_lock import record_time
from armswing.store.database import Store, upsert
from armswing.store.schema.report_tables import cohort
from armswing.trial.reports.oversight.attention import find_concerns
from armswing.trial.reports.oversight.people import follow, recent_days
from armswing.trial.reports.oversight.points import project_oversight
from armswing.trial.reports.oversight.records import AS_JSON, STORED_AS, Oversight, Recent, Window
from armswing.trial.reports.oversight.weeks import Weeks
from armswing.trial.reports.oversight.windows import windows_of

JOB = "oversight"
EVERY_S = 3600
_CHASE_UNDER_VALID_PERCENT = 75
_CHASE_UNDER_DOSES_PERCENT = 50


def compute_oversight(store: Store) -> None:
    """Follow everyone, each in a short read of their own. Time stands still in a locked study."""
    with store.read() as db:
        study = settings.current(db)[1]
        people = participants.everyone(db)
        now = record_time(db)
    weeks = Weeks(study.enrolment)
    recents: list[Recent] = []
    closing: list[Window] = []
    for person in people:
        with store.read() as db:
            followed = follow(db, person, study, now)
            windows = list(windows_of(db, followed, study))
        if followed.stay.first_day > followed.stay.today:
            continue
        weeks.add(followed, windows)
        closing += [window for window in windows if window.state == "closing"]
        if recent := recent_days(followed):
            recents.append(recent)
    study_weeks, site_weeks = weeks.rows()
    to_chase = sorted(filter(_needs_chasing, recents), key=lambda each: each.percent_valid)
    found = Oversight(
        computed_at=datetime.now(UTC).isoformat(timespec="seconds"),
        study_weeks=tuple(study_weeks),
        site_weeks=tuple(site_weeks),
        concerns=tuple(find_concerns(recents)),
        people_to_chase=tuple(to_chase),
        windows_to_chase=tuple(sorted(closing, key=lambda window: window.last)),
    )
    row = {"name": STORED_AS, "figures": AS_JSON.dump_python(found, mode="json")}
    with store.write() as db:
        upsert(db, cohort, [row])
        project_oversight(db, found.for_sponsors(settings.current(db)[1].access.smallest_group))


def _needs_chasing(recent: Recent) -> bool:
    doses_percent = recent.percent_doses_reported
    return (
        recent.percent_valid < _CHASE_UNDER_VALID_PERCENT
        or (doses_percent is not None and doses_percent < _CHASE_UNDER_DOSES_PERCENT)
        or recent.alerts_awaiting_note > 0
    )
