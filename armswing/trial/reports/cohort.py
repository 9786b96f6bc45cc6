"""The job that computes the cohort's figures, and keeps them with small groups suppressed."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime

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
from armswing.trial.reports import endpoint_values
from armswing.trial.reports.cohort_points import project_figures
from armswing.trial.reports.cohort_weeks import GroupedWeeks
from armswing.trial.reports.figures import (
    AS_JSON,
    GROUPINGS,
    STORED_AS,
    UNASSIGNED,
    EndpointWeek,
    Figures,
    GroupCounts,
    Grouping,
    GroupWeek,
    ListedEndpoint,
    group_of,
)
from armswing.trial.reports.progress import person_weeks
from armswing.trial.reports.suppression import hides_each_arm, shown_groups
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
        endpoint_values.keep_ended(store, person, study)
    with store.read() as db:
        everyone = courses(db, people, study.endpoint)
        counts = _counts(db, everyone)
        weeks = person_weeks(db, everyone, study)
    smallest = study.access.smallest_group
    groupings = [by for by in GROUPINGS if by == "all" or any(getattr(p, by) for p in people)]
    groups = [row for by in groupings for row in _groups(by, people, counts, smallest)]
    codes = [endpoint.code for endpoint in study.endpoints]
    group_weeks: list[GroupWeek] = []
    endpoint_weeks: list[EndpointWeek] = []
    for by in groupings:
        withheld = {row.group for row in groups if row.by == by and row.suppressed}
        grouped = GroupedWeeks.of(by, weeks, smallest, withheld)
        group_weeks += grouped.group_weeks(codes)
        for code in codes:
            endpoint_weeks += grouped.endpoint_weeks(code)
    found = Figures(
        computed_at=datetime.now(UTC).isoformat(timespec="seconds"),
        measure=study.endpoint.measure,
        smallest_group=smallest,
        groups=tuple(groups),
        weeks=tuple(group_weeks),
        endpoints=tuple(ListedEndpoint(e.code, e.title, e.unit) for e in study.endpoints),
        endpoint_weeks=tuple(endpoint_weeks),
    )
    row = {"name": STORED_AS, "figures": AS_JSON.dump_python(found, mode="json")}
    with store.write() as db:
        hold_lock(db, "settings")  # so that the study cannot be blinded between look and write
        upsert(db, cohort, [row])
        project_figures(db)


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
    members: dict[str, list[Counter[str]]] = defaultdict(list)
    for person in people:
        members[group_of(person, by)].append(counts[person.id])
    shown = shown_groups({group: len(own) for group, own in members.items()}, smallest)
    names = list(counts[people[0].id]) if people else []
    if by == "arm":
        arms = [own for arm, own in members.items() if arm != UNASSIGNED]
        names = [name for name in names if _may_show_by_arm(name, arms, smallest)]
    for group, own in sorted(members.items()):
        if group in shown:
            totals = {name: sum(person[name] for person in own) for name in names}
            yield GroupCounts(by=by, group=group, suppressed=False, **totals)
        else:
            yield GroupCounts(by=by, group=group, suppressed=True)


def _may_show_by_arm(name: str, arms: Sequence[list[Counter[str]]], smallest: int) -> bool:
    """Neither the people who add to that count may be few, nor those who do not."""
    if name == "enrolled":
        return True
    adding = [sum(person[name] > 0 for person in arm) for arm in arms]
    others = [len(arm) - count for arm, count in zip(arms, adding, strict=True)]
    return hides_each_arm(adding, smallest) and hides_each_arm(others, smallest)
