"""The job that computes the cohort's figures, and keeps them with small groups suppressed."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import UTC, date, datetime
from typing import Any

from sqlalchemy import Connection, func, select

from armswing.models.calendar import ONE_DAY, monday_of
from armswing.registry import settings
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.study_lock import record_time
from armswing.store.database import Store, hold_lock, upsert
from armswing.store.schema.report_tables import cohort
from armswing.store.schema.response_tables import alerts
from armswing.store.schema.value_tables import values
from armswing.trial.alerts.records import KINDS
from armswing.trial.reports import visits
from armswing.trial.reports.cohort_points import project_figures
from armswing.trial.reports.figures import (
    AS_JSON,
    GROUPINGS,
    MEASURES,
    STORED_AS,
    Figures,
    GroupCounts,
    Grouping,
    GroupWeek,
)
from armswing.trial.reports.progress import PersonWeek, person_weeks
from armswing.trial.reports.suppression import shown_groups, spread_of
from armswing.trial.reports.weeks import Course, courses

JOB = "cohort"
EVERY_S = 900
_ACTIVE_DAYS = 7


def compute_cohort(store: Store) -> None:
    """Compute the figures of everyone, by site and by arm, for the pages and for InfluxDB."""
    with store.read() as db:
        study = settings.current(db)[1]
        people = participants.everyone(db)
    for person in people:
        visits.keep_ended_visits(store, person, study)
    with store.read() as db:
        everyone = courses(db, people, study.endpoint)
        counts = _counts(db, everyone)
        weeks = person_weeks(db, everyone, study)
    smallest = study.access.smallest_group
    groupings = [by for by in GROUPINGS if by == "all" or any(getattr(p, by) for p in people)]
    found = Figures(
        computed_at=datetime.now(UTC).isoformat(timespec="seconds"),
        measure=study.endpoint.measure,
        smallest_group=smallest,
        groups=tuple(row for by in groupings for row in _groups(by, people, counts, smallest)),
        weeks=tuple(row for by in groupings for row in _group_weeks(by, weeks, smallest)),
    )
    row = {"name": STORED_AS, "figures": AS_JSON.dump_python(found, mode="json")}
    with store.write() as db:
        hold_lock(db, "settings")  # so that the study cannot be blinded between look and write
        upsert(db, cohort, [row])
        project_figures(db)


def _group_of(person: Participant, by: Grouping, day: date = date.max) -> str:
    if by == "all":
        return "all"
    return (person.site_on(day) if by == "site" else person.arm) or "(none)"


def _counts(db: Connection, everyone: Sequence[Course]) -> dict[str, Counter[str]]:
    """What each participant adds to each of a group's counts."""
    now = record_time(db)
    counts = _alert_counts(db)
    last_heard = _last_days_with_data(db, since=now.date() - (_ACTIVE_DAYS + 2) * ONE_DAY)
    for course in everyone:
        person = course.person
        today = person.calendar.date_of(now.timestamp())
        was_heard = (today - last_heard.get(person.id, date.min)).days < _ACTIVE_DAYS
        counts[person.id].update(
            enrolled=1,
            withdrawn=int(person.status == "withdrawn"),
            completed=int(person.status == "completed"),
            active=int(was_heard and person.status == "active"),
            valid_this_week=int(monday_of(today) in course.weeks),
            valid_last_week=int(monday_of(today - 7 * ONE_DAY) in course.weeks),
            alerts_raised=0,
            alerts_open=0,
        )
        counts[person.id].update({f"alerts_open_{kind}": 0 for kind in KINDS})
    return counts


def _alert_counts(db: Connection) -> dict[str, Counter[str]]:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    keys = alerts.c["participant", "kind", "status"]
    for row in db.execute(select(*keys, func.count().label("alerts")).group_by(*keys)):
        if row.status != "retracted":
            counts[row.participant]["alerts_raised"] += row.alerts
        if row.status == "open":
            counts[row.participant]["alerts_open"] += row.alerts
            counts[row.participant][f"alerts_open_{row.kind}"] += row.alerts
    return counts


def _last_days_with_data(db: Connection, *, since: date) -> dict[str, date]:
    query = (
        select(values.c.participant, func.max(values.c.date).label("last"))
        .filter_by(period="day", gait="filtered", bouts="all")
        .where(values.c.date >= since)
        .group_by(values.c.participant)
    )
    return {row.participant: row.last for row in db.execute(query)}


def _groups(
    by: Grouping, people: Sequence[Participant], counts: dict[str, Counter[str]], smallest: int
) -> Iterator[GroupCounts]:
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for person in people:
        totals[_group_of(person, by)].update(counts[person.id])
    shown = shown_groups({group: total["enrolled"] for group, total in totals.items()}, smallest)
    for group, total in sorted(totals.items()):
        if group in shown:
            yield GroupCounts(by=by, group=group, suppressed=False, **total)
        else:
            yield GroupCounts(by=by, group=group, suppressed=True)


def _group_weeks(by: Grouping, weeks: Sequence[PersonWeek], smallest: int) -> Iterator[GroupWeek]:
    members: dict[int, dict[str, list[PersonWeek]]] = defaultdict(lambda: defaultdict(list))
    for week in weeks:
        members[week.number][_group_of(week.person, by, week.monday)].append(week)
    for number, groups in sorted(members.items()):
        cells: dict[str, dict[str, Any]] = defaultdict(dict)
        for measure in MEASURES:
            measured = {
                group: [week.values[measure] for week in own if measure in week.values]
                for group, own in groups.items()
            }
            sizes = {group: len(own) for group, own in measured.items()}
            for group in shown_groups(sizes, smallest):
                for name, value in asdict(spread_of(measured[group])).items():
                    cells[group][f"{measure}_{name}"] = value
        for group, own_cells in sorted(cells.items()):
            yield GroupWeek(by=by, group=group, week=number, **own_cells)
