"""How well a week repeats the one before, against its days of wear."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import date

import numpy as np
from sqlalchemy import Connection

from armswing.models.calendar import ONE_DAY, monday_of
from armswing.models.statistics.icc import icc
from armswing.registry import settings
from armswing.registry.clinical.events import events_of, first_of
from armswing.registry.settings import Settings
from armswing.registry.settings.endpoints import Prespecified
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.values import current_values
from armswing.trial.reports.observations import Observation, change_from, observed_in
from armswing.trial.reports.weeks import Course, courses

FEWEST_PEOPLE = 5
_MDC_IN_SEMS = 1.959964 * math.sqrt(2)

_DaysByWeek = dict[date, list[Observation]]
_Pair = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Reliability:
    """Null with too few people. `sem` and `mdc` are in the endpoint's unit."""

    days: int
    people: int
    icc: float | None = None
    icc_low: float | None = None
    icc_high: float | None = None
    sem: float | None = None
    """The standard error of measurement."""
    mdc: float | None = None
    """The minimal detectable change: 95 % of differences between two weeks are smaller."""
    mdc_percent: float | None = None
    """Of the mean value."""


def reliability_by_days(db: Connection, user: User, endpoint: Prespecified) -> list[Reliability]:
    """For 1 to 7 days, over each person's first two weeks in a row with so many valid days.

    A week's value is here the median of its first valid days' values.
    """
    user.require("review")
    study = settings.current(db)[1]
    everyone = courses(db, access.visible(db, user), study.endpoint)
    valid_days = [_valid_days(db, course, study, endpoint) for course in everyone]
    return [
        _reliability(days, [pair for own in valid_days if (pair := _first_pair(own, days))])
        for days in range(1, 8)
    ]


def _valid_days(
    db: Connection, course: Course, study: Settings, endpoint: Prespecified
) -> _DaysByWeek:
    """Those from before any censoring."""
    censoring = first_of(events_of(db, course.person), study.events.censor)
    rows = current_values(
        db,
        "day",
        participant=course.person.id,
        gait=endpoint.gait,
        bouts=endpoint.bouts,
        last=censoring.date - ONE_DAY if censoring else date.max,
    )
    by_week = defaultdict(list)
    for row in rows:
        seen = observed_in(row, endpoint)
        if row.wrist == course.wrist and seen.value is not None:
            by_week[monday_of(row.date)].append(seen)
    return dict(by_week)


def _first_pair(by_week: _DaysByWeek, days: int) -> _Pair | None:
    for monday, week in by_week.items():
        both = week[:days] + by_week.get(monday + 7 * ONE_DAY, [])[:days]
        is_comparable = all(change_from(week[0], seen).value is not None for seen in both)
        if len(both) == 2 * days and is_comparable:
            values = np.array([seen.value for seen in both], float)
            return float(np.median(values[:days])), float(np.median(values[days:]))
    return None


def _reliability(days: int, pairs: list[_Pair]) -> Reliability:
    if len(pairs) < FEWEST_PEOPLE:
        return Reliability(days=days, people=len(pairs))
    weeks = np.array(pairs)
    value, interval = icc(weeks)
    low, high = interval or (None, None)
    sem = math.sqrt(np.square(np.diff(weeks)).mean() / 2)
    mean = float(weeks.mean())
    return Reliability(
        days=days,
        people=len(pairs),
        icc=value,
        icc_low=low,
        icc_high=high,
        sem=sem,
        mdc=_MDC_IN_SEMS * sem,
        mdc_percent=100 * _MDC_IN_SEMS * sem / mean if mean else None,
    )
