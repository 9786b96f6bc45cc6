"""Endpoints as one long table, after the Basic Data Structure of CDISC's ADaM.

A study with visit windows has a row for each expected visit, and any other a row for each week.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from sqlalchemy import Connection, select

from armswing.columns import Column
from armswing.models.calendar import ONE_DAY
from armswing.models.signal.placement import Wrist
from armswing.registry import settings
from armswing.registry.clinical.events import Event, events_of
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.registry.study_lock import record_time
from armswing.store.schema.response_tables import weekly_responses
from armswing.trial.reports import endpoint_values, parameters, pooling, visits
from armswing.trial.reports.observations import Change, Observation, change_from
from armswing.trial.reports.parameters import Parameter
from armswing.trial.reports.visits import Visit
from armswing.trial.reports.weeks import Course, courses, week_number
from armswing.trial.response import estimates, fitting


@dataclass(frozen=True, kw_only=True)
class EndpointRow:
    STUDYID: Annotated[str, Column("Name of the study.")]
    USUBJID: Annotated[str, Column("Pseudonym.")]
    SITEID: Annotated[str | None, Column("Study site on the date ADT.")]
    TRT01P: Annotated[str | None, Column("Study arm. Absent for those who are blinded.")]
    PARAMCD: Annotated[str, Column("The endpoint's code, such as ROMMED.")]
    PARAM: Annotated[str, Column("The endpoint in words.")]
    LAT: Annotated[str, Column("Wrist: LEFT or RIGHT.")]
    AVISIT: Annotated[str, Column("The visit's name, or the study week in words.")]
    AVISITN: Annotated[int, Column("The visit's number from 0, or the study week from 1.")]
    ADT: Annotated[date | None, Column("First date of the visit's window, or the week's Monday.")]
    AVAL: Annotated[float | None, Column("The value of the visit or week.")]
    AVALU: Annotated[str, Column("Unit of AVAL, BASE and CHG.")]
    ABLFL: Annotated[str | None, Column("Y on the baseline of that parameter and wrist.")]
    BASE: Annotated[float | None, Column("The baseline's value.")]
    CHG: Annotated[float | None, Column("AVAL minus BASE, after the baseline.")]
    ANL01FL: Annotated[str | None, Column("Y where there is a valid value.")]
    ANL02FL: Annotated[str | None, Column("Y where it is also of the wrist fixed at baseline.")]
    REASND: Annotated[str | None, Column("Why there is no value.")]
    RANDDT: Annotated[date | None, Column("Date of randomisation.")]
    ADY: Annotated[int | None, Column("Study day of ADT. Day 1 is that of randomisation.")]
    AWLO: Annotated[int | None, Column("First study day of the visit's window.")]
    AWHI: Annotated[int | None, Column("Last study day of the visit's window.")]
    AWOPENFL: Annotated[str | None, Column("Y until the visit's window has ended.")]
    METHOD: Annotated[str | None, Column("Version of the algorithm and classifiers of AVAL.")]
    BASEMETH: Annotated[str | None, Column("The same of BASE.")]
    CHGREAS: Annotated[str | None, Column("Why a value after the baseline has no CHG.")]
    EVENTS: Annotated[
        str | None, Column("The events up to the period's last day, separated by spaces.")
    ]
    ANL03FL: Annotated[
        str | None, Column("Y where ANL02FL is, and none of EVENTS is one that censors.")
    ]


@dataclass(frozen=True)
class _Period:
    """A week or a visit."""

    name: str
    number: int
    first: date | None
    last: date | None
    first_day: int | None = None
    last_day: int | None = None
    is_open: bool = False


_Series = dict[_Period, Observation]
"""In time order."""
_AllSeries = dict[tuple[Parameter, str], _Series]
"""By parameter and wrist."""


def endpoint_rows(db: Connection, person: Participant) -> Iterator[EndpointRow]:
    """By parameter, wrist and time. A period without a value has a row with the reason."""
    study = settings.current(db)[1]
    (course,) = courses(db, [person], study.endpoint)
    by_visit = study.visits.baseline is not None
    found = _by_visit(db, person, study) if by_visit else _by_week(db, course, study)
    events = events_of(db, person)
    codes = list(dict.fromkeys(parameter for parameter, _ in found))
    for parameter, wrist in sorted(found, key=lambda key: (codes.index(key[0]), key[1])):
        series = found[parameter, wrist]
        with_value = (period for period, seen in series.items() if seen.value is not None)
        baseline_period = next(iter(series) if by_visit else with_value, None)
        yield from _rows(course, study, parameter, wrist, series, baseline_period, events)


def _rows(
    course: Course,
    study: Settings,
    parameter: Parameter,
    wrist: str,
    series: _Series,
    baseline_period: _Period | None,
    events: list[Event],
) -> Iterator[EndpointRow]:
    person = course.person
    baseline = None
    for period, seen in series.items():
        is_valid = seen.value is not None
        is_baseline = period == baseline_period
        if is_baseline and is_valid:
            baseline = seen
        change = Change(None) if is_baseline else change_from(baseline, seen)
        day = period.first
        so_far = [each.event for each in events if period.last and each.date <= period.last]
        counts = is_valid and wrist == course.wrist
        yield EndpointRow(
            STUDYID=study.name,
            USUBJID=person.id,
            SITEID=person.site_on(day) if day else person.site,
            TRT01P=person.arm,
            PARAMCD=parameter.code,
            PARAM=parameter.words,
            LAT=wrist.upper(),
            AVISIT=period.name,
            AVISITN=period.number,
            ADT=day,
            AVAL=seen.value,
            AVALU=parameter.unit,
            ABLFL=_flag(is_baseline and is_valid),
            BASE=baseline.value if baseline else None,
            CHG=change.value,
            ANL01FL=_flag(is_valid),
            ANL02FL=_flag(counts),
            REASND=seen.reason or None,
            RANDDT=person.randomised,
            ADY=visits.study_day(day, person.randomised) if day and person.randomised else None,
            AWLO=period.first_day,
            AWHI=period.last_day,
            AWOPENFL=_flag(period.is_open),
            METHOD=seen.method or None,
            BASEMETH=baseline.method if baseline else None,
            CHGREAS=change.reason or None,
            EVENTS=" ".join(dict.fromkeys(so_far)) or None,
            ANL03FL=_flag(counts and set(so_far).isdisjoint(study.events.censor)),
        )


def _flag(holds: bool) -> str | None:
    return "Y" if holds else None


def _by_week(db: Connection, course: Course, study: Settings) -> _AllSeries:
    person = course.person
    found: _AllSeries = defaultdict(dict)
    methods: dict[tuple[date, str], str] = {}
    for endpoint in pooling.endpoints_of(study):
        parameter = parameters.parameter_of(endpoint)
        for (_, wrist), weekly in endpoint_values.by_week(db, [person], endpoint).items():
            for monday, seen in weekly.items():
                methods.setdefault((monday, wrist), seen.method)
                if _took_part_in_week(person, monday):
                    found[parameter, wrist][_week(course, monday)] = seen

    query = select(weekly_responses).filter_by(participant=person.id)
    for row in db.execute(query.order_by(weekly_responses.c.date)):
        method = methods.get((row.date, row.wrist), "")
        seen = Observation(row.response_deg, study.endpoint.measure, method)
        found[parameters.window_response_parameter(study), row.wrist][_week(course, row.date)] = (
            seen
        )

    for estimate in estimates.read_estimates(db, person, "week"):
        if not estimate.valid:
            continue
        for field, parameter in parameters.estimate_parameters(study).items():
            series = found[parameter, estimate.wrist]
            series[_week(course, estimate.date)] = parameters.estimate_observed(estimate, field)
    return found


def _week(course: Course, monday: date) -> _Period:
    number = week_number(monday, course.first_monday)
    return _Period(f"Week {number}", number, monday, monday + 6 * ONE_DAY)


def _took_part_in_week(person: Participant, monday: date) -> bool:
    if person.enrolled_stated and monday + 6 * ONE_DAY < person.enrolled:
        return False
    return person.last_day is None or monday <= person.last_day


def _by_visit(db: Connection, person: Participant, study: Settings) -> _AllSeries:
    today = person.calendar.date_of(record_time(db).timestamp())
    found: _AllSeries = defaultdict(dict)
    wrists = sorted({placement.wrist for history in person.watches for _, placement in history})
    for visit in visits.visits_of(person, study):
        first, last = visit.dates or (None, None)
        is_open = last is not None and last >= today
        period = _Period(
            visit.name, visit.number, first, last, visit.first_day, visit.last_day, is_open
        )
        observed = _observed_at(db, person, visit, study)
        for wrist in wrists:
            nothing = Observation(None, reason=_why_empty(person, visit, wrist, today))
            for parameter in _visit_parameters(study):
                found[parameter, wrist][period] = observed.get((parameter, wrist), nothing)
    return found


def _visit_parameters(study: Settings) -> list[Parameter]:
    ranges = map(parameters.parameter_of, pooling.endpoints_of(study))
    return [*ranges, *parameters.estimate_parameters(study).values(), parameters.REST_TREMOR]


def _observed_at(
    db: Connection, person: Participant, visit: Visit, study: Settings
) -> dict[tuple[Parameter, Wrist], Observation]:
    if visit.span is None:
        return {}
    wrists = pooling.pooled(db, person, [visit.span], study)[visit.span]
    if not wrists:  # an estimate reads all earlier days, and would find nothing
        return {}
    found = {}
    estimated = fitting.estimate_between(db, person, visit.span.first, visit.span.last)
    by_wrist = {each.wrist: each for each in estimated}
    for wrist, pooled in wrists.items():
        for endpoint in pooling.endpoints_of(study):
            found[parameters.parameter_of(endpoint), wrist] = pooled[endpoint.code]
        found[parameters.REST_TREMOR, wrist] = pooled[pooling.REST_TREMOR]

        for field, parameter in parameters.estimate_parameters(study).items():
            if wrist in by_wrist:
                found[parameter, wrist] = parameters.estimate_observed(by_wrist[wrist], field)
            else:
                invalid = pooled[study.endpoint.of("median").code].reason
                reason = invalid or "no day has both gait and doses"
                found[parameter, wrist] = Observation(None, reason=reason)
    return found


def _why_empty(person: Participant, visit: Visit, wrist: Wrist, today: date) -> str:
    if visit.dates is None:
        return "not randomised"
    first, last = visit.dates
    left_out = person.why_left_out(first, wrist)
    if left_out and person.why_left_out(last, wrist):
        return left_out
    if first > today:
        return f"the window opens on {first}"
    if person.watch_on(first, wrist) is None:
        return "no watch was worn on this wrist"
    return "no data in the window"
