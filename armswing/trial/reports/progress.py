"""Each participant's weeks in the study: the values, and their change from baseline."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection, Select, select

from armswing.models.calendar import monday_of
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.store.schema.response_tables import response_estimates, weekly_responses
from armswing.trial.reports import visits
from armswing.trial.reports.observations import change_from
from armswing.trial.reports.weeks import STATISTICS, Course, Week, week_number

Responses = dict[tuple[str, str], dict[date, float]]
"""In degrees: by participant and wrist, and then by Monday."""


@dataclass(frozen=True)
class PersonWeek:
    person: Participant
    monday: date
    number: int
    values: dict[str, float]
    """In degrees, by the name of a cohort measure. One that was not measured is absent."""


def person_weeks(db: Connection, everyone: Sequence[Course], study: Settings) -> list[PersonWeek]:
    """Every study week in which someone has a value, of the wrist that counts.

    With visit windows, weeks count from randomisation, and only the randomised have any.
    """
    responses = {"response": window_responses(db), "response_estimate": estimated_responses(db)}
    found = []
    for course in everyone:
        person = course.person
        if study.visits.baseline is None:
            first_monday = course.first_monday
        elif person.randomised:
            first_monday = monday_of(person.randomised)
        else:
            continue
        by_monday: dict[date, dict[str, float]] = defaultdict(dict)
        for monday, measure, value in _ranges_and_changes(db, course, study):
            by_monday[monday][measure] = value
        for measure, by_wrist in responses.items():
            for monday, value in by_wrist.get((person.id, course.wrist), {}).items():
                by_monday[monday][measure] = value
        found += [
            PersonWeek(person, monday, week_number(monday, first_monday), values)
            for monday, values in sorted(by_monday.items())
            if monday >= first_monday
        ]
    return found


def window_responses(db: Connection) -> Responses:
    """The weekly medians of the daily responses in fixed windows."""
    columns = weekly_responses.c["participant", "wrist", "date", "response_deg"]
    return _by_wrist(db, select(*columns))


def estimated_responses(db: Connection) -> Responses:
    """The weekly responses as estimated from every bout."""
    columns = response_estimates.c["participant", "wrist", "date", "response_deg"]
    return _by_wrist(db, select(*columns).filter_by(period="week", valid=True))


def _by_wrist(db: Connection, query: Select[str, str, date, float]) -> Responses:
    found: Responses = defaultdict(dict)
    for participant, wrist, monday, response_deg in db.execute(query):
        found[participant, wrist][monday] = response_deg
    return dict(found)


def _ranges_and_changes(
    db: Connection, course: Course, study: Settings
) -> Iterator[tuple[date, str, float]]:
    if not course.weeks:
        return
    baseline, baseline_ends = _baseline(db, course, study)
    for monday, week in course.weeks.items():
        for statistic, seen in week.items():
            if seen.value is not None:
                yield monday, f"rom_{statistic}", seen.value
            change = change_from(baseline.get(statistic), seen)
            if monday > baseline_ends and change.value is not None:
                yield monday, f"rom_{statistic}_change", change.value


def _baseline(db: Connection, course: Course, study: Settings) -> tuple[Week, date]:
    """The baseline, and a date after which a week must begin to have a change from it."""
    windows = visits.visits_of(course.person, study)
    if not windows:
        first = min(course.weeks)
        return course.weeks[first], first
    pooled = visits.values_in(db, course.person, windows[0], study).get(course.wrist)
    if pooled is None or windows[0].dates is None:
        return {}, date.max
    baseline = {each: visits.range_observed(pooled, each, study) for each in STATISTICS}
    return baseline, windows[0].dates[1]
