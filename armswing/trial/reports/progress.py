"""Each participant's weeks in the study: the values, and their change from baseline."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import Connection, Select, select

from armswing.models.calendar import monday_of
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.registry.settings.endpoints import Prespecified
from armswing.registry.study_lock import record_time
from armswing.store.schema.response_tables import response_estimates, weekly_responses
from armswing.trial.reports import endpoint_values
from armswing.trial.reports.endpoint_values import Weekly
from armswing.trial.reports.observations import Observation, change_from
from armswing.trial.reports.visits import visits_of
from armswing.trial.reports.weeks import STATISTICS, Course, week_number

Responses = dict[tuple[str, str], dict[date, float]]
"""In degrees: by participant and wrist, and then by Monday."""


@dataclass(frozen=True)
class PersonWeek:
    person: Participant
    monday: date
    number: int
    values: dict[str, float]
    """By a cohort measure's name or a listed endpoint's code. What was not measured is absent."""

    @property
    def has_withdrawn(self) -> bool:
        """Whether they had, before this week."""
        return (self.person.withdrawn or date.max) < self.monday


def person_weeks(db: Connection, everyone: Sequence[Course], study: Settings) -> list[PersonWeek]:
    """Each study week that someone has reached, or would have but for withdrawing.

    Its values are of the wrist that counts. With visit windows, weeks count from randomisation,
    and only the randomised have any.
    """
    measured: dict[str, dict[date, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    for pseudonym, monday, measure, value in _all_values(db, everyone, study):
        measured[pseudonym][monday][measure] = value
    now_s = record_time(db).timestamp()
    found = []
    for course in everyone:
        person = course.person
        if study.visits.baseline is None:
            first_monday = course.first_monday
        elif person.randomised:
            first_monday = monday_of(person.randomised)
        else:
            continue
        own = measured[person.id]
        last_day = max([person.completed or person.calendar.date_of(now_s), *own])
        for number in range(1, week_number(monday_of(last_day), first_monday) + 1):
            monday = first_monday + timedelta(weeks=number - 1)
            found.append(PersonWeek(person, monday, number, own.get(monday, {})))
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


def _all_values(
    db: Connection, everyone: Sequence[Course], study: Settings
) -> Iterator[tuple[str, date, str, float]]:
    """Each as a pseudonym, a Monday, a measure and a value."""
    responses = {"response": window_responses(db), "response_estimate": estimated_responses(db)}
    for measure, by_wrist in responses.items():
        for course in everyone:
            for monday, value in by_wrist.get((course.person.id, course.wrist), {}).items():
                yield course.person.id, monday, measure, value
    endpoints = {f"rom_{statistic}": study.endpoint.of(statistic) for statistic in STATISTICS}
    endpoints |= {endpoint.code: endpoint for endpoint in study.endpoints}
    for measure, endpoint in endpoints.items():
        weekly = endpoint_values.by_week(db, [course.person for course in everyone], endpoint)
        for course in everyone:
            weeks = weekly.get((course.person.id, course.wrist), {})
            baseline, baseline_ends = _baseline(db, course, weeks, endpoint, study)
            for monday, seen in weeks.items():
                if seen.value is not None:
                    yield course.person.id, monday, measure, seen.value
                change = change_from(baseline, seen)
                if monday > baseline_ends and change.value is not None:
                    yield course.person.id, monday, f"{measure}_change", change.value


def _baseline(
    db: Connection, course: Course, weeks: Weekly, endpoint: Prespecified, study: Settings
) -> tuple[Observation | None, date]:
    """The baseline, and a date after which a week must begin to have a change from it."""
    first = next((monday for monday, seen in weeks.items() if seen.value is not None), None)
    if first is None:
        return None, date.max
    windows = visits_of(course.person, study)
    if not windows:
        return weeks[first], first
    at_baseline = endpoint_values.at_visit(db, course.person, windows[0], endpoint)
    return at_baseline.get(course.wrist), course.baseline_ends or date.max
