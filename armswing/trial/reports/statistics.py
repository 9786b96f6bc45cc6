"""Cohort statistics as in Post 2025. Each participant gives one value to each comparison."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from statistics import median
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from armswing.models.calendar import ONE_DAY
from armswing.models.signal.placement import other_wrist
from armswing.models.statistics.icc import icc
from armswing.models.statistics.rank_tests import Difference, rank_sum, signed_rank
from armswing.registry import access, settings
from armswing.registry.access import User
from armswing.store.schema.response_tables import weekly_responses
from armswing.trial.reports.cohort import SMALLEST_GROUP
from armswing.trial.reports.weeks import Course, Week, courses

COLUMNS = (
    "comparison",
    "measure",
    "test",
    "n",
    "n_other",
    "estimate",
    "low",
    "high",
    "p",
    "reason",
)
Row = dict[str, Any]
Weeks = dict[Any, Week]


def cohort_statistics(db: Connection, user: User) -> list[Row]:
    user.require("review")
    people, endpoint = access.visible(db, user), settings.current(db)[1].endpoint
    by_gait = {g: courses(db, people, endpoint.changed(gait=g)) for g in ("filtered", "unfiltered")}
    everyone, responses = by_gait[endpoint.gait], defaultdict(list)
    for week in db.execute(select(weekly_responses)):
        responses[week.participant, week.wrist].append(week.response_deg)
    response = {c.person.id: median(r) for c in everyone if (r := responses[c.person.id, c.wrist])}
    with_arms = access.sees_arms(db, user)
    rows = [_paired("after less before a dose", "response_deg", list(response.values()))]
    if with_arms:
        rows += _between_arms(everyone, "response_deg", response)
    for at, measure in enumerate(map(endpoint.column, ("median", "p95"))):
        gaits = [
            (a.weeks, b.wrists.get(a.wrist, {})) for a, b in zip(*by_gait.values(), strict=True)
        ]
        rows.append(_paired("filtered less unfiltered", measure, _differences(gaits, at)))
        sides = [
            (c.wrists.get(side, {}), c.wrists.get(other_wrist(side), {}))
            for c in everyone
            if (side := c.person.affected_side)
        ]
        rows.append(_paired("most less least affected side", measure, _differences(sides, at)))
        change = {
            c.person.id: c.weeks[max(c.weeks)][at] - c.weeks[min(c.weeks)][at]
            for c in everyone
            if len(c.weeks) > 1
        }
        rows.append(_paired("latest less first valid week", measure, list(change.values())))
        if with_arms:
            rows += _between_arms(everyone, f"change in {measure}", change)
        rows.append(_week_to_week(everyone, measure, at))
    return [{name: _rounded(row.get(name)) for name in COLUMNS} for row in rows]


def _differences(pairs: Sequence[tuple[Weeks, Weeks]], at: int) -> list[float]:
    """For each person, the median over the weeks that both sides have."""
    each = ([a[week][at] - b[week][at] for week in a.keys() & b.keys()] for a, b in pairs)
    return [median(own) for own in each if own]


def _paired(comparison: str, measure: str, differences: Sequence[float]) -> Row:
    row = {
        "comparison": comparison,
        "measure": measure,
        "test": "signed-rank",
        "n": len(differences),
    }
    enough = len(differences) >= SMALLEST_GROUP
    return row | _result(signed_rank(np.array(differences)) if enough else None)


def _between_arms(everyone: Sequence[Course], measure: str, of: dict[str, float]) -> Iterator[Row]:
    arms = defaultdict(list)
    for person in (course.person for course in everyone):
        if person.arm and person.id in of:
            arms[person.arm].append(of[person.id])
    for (one, first), (other, second) in combinations(sorted(arms.items()), 2):
        row = {"comparison": f"arm {one} less arm {other}", "measure": measure, "test": "rank-sum"}
        enough = min(len(first), len(second)) >= SMALLEST_GROUP
        found = rank_sum(np.array(first), np.array(second)) if enough else None
        yield row | {"n": len(first), "n_other": len(second)} | _result(found)


def _week_to_week(everyone: Sequence[Course], measure: str, at: int) -> Row:
    """Over each person's first two valid weeks in a row."""
    pairs = []
    for weeks in (course.weeks for course in everyone):
        if first := next((monday for monday in weeks if monday + 7 * ONE_DAY in weeks), None):
            pairs.append((weeks[first][at], weeks[first + 7 * ONE_DAY][at]))
    row: Row = {
        "comparison": "week to week",
        "measure": measure,
        "test": "ICC(2,1)",
        "n": len(pairs),
    }
    if len(pairs) < SMALLEST_GROUP:
        return row | _result(None)
    value, interval = icc(np.array(pairs))
    return row | {"estimate": value} | dict(zip(("low", "high"), interval or (), strict=False))


def _result(found: Difference | None) -> Row:
    return vars(found) if found else {"reason": f"fewer than {SMALLEST_GROUP} participants"}


def _rounded(value: Any) -> Any:
    return float(f"{value:.5g}") if isinstance(value, float) else value
