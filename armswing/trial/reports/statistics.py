"""Cohort statistics as in Post 2025. Each participant gives one value to each comparison."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from statistics import median
from typing import Annotated

import numpy as np
from sqlalchemy import Connection

from armswing.columns import Column
from armswing.models.calendar import ONE_DAY
from armswing.models.signal.placement import other_wrist
from armswing.registry import settings
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.trial.reports import progress, score_pairs
from armswing.trial.reports.observations import change_from
from armswing.trial.reports.weeks import STATISTICS, Course, Statistic, Weeks, courses

_FEWEST = 5
_TOO_FEW = f"fewer than {_FEWEST} participants"

_ByPerson = dict[str, float]


@dataclass(frozen=True, kw_only=True)
class Comparison:
    comparison: Annotated[str, Column("What is compared with what.")]
    measure: Annotated[str, Column("In which value.")]
    test: Annotated[str, Column("signed-rank, rank-sum, ICC(2,1) or Spearman.")]
    n: Annotated[int, Column("Participants; between arms, those of the first.")]
    n_other: Annotated[int | None, Column("Participants of the second arm.")] = None
    estimate: Annotated[float | None, Column("Hodges-Lehmann difference, ICC or rho.")] = None
    low: Annotated[float | None, Column("Lower end of its 95 % interval.")] = None
    high: Annotated[float | None, Column("Upper end of that interval.")] = None
    p: Annotated[float | None, Column("Two-sided, not adjusted for multiplicity.")] = None
    reason: Annotated[str | None, Column("Why there is no estimate.")] = None


def cohort_statistics(db: Connection, user: User) -> list[Comparison]:
    """Every comparison that the user may see. Those between arms are left out while blinded.

    Raises:
        ForbiddenError: The role may not see statistics.
    """
    user.require("review")
    people = access.visible(db, user)
    endpoint = settings.current(db)[1].endpoint
    filtered = courses(db, people, endpoint.changed(gait="filtered"))
    unfiltered = courses(db, people, endpoint.changed(gait="unfiltered"))
    everyone = filtered if endpoint.gait == "filtered" else unfiltered
    in_arms = everyone if access.sees_arms(db, user) else []

    response = _usual(everyone, progress.window_responses(db))
    found = [_paired("after less before a dose", "response_deg", response)]
    found += _between_arms(in_arms, "response_deg", response)
    for statistic in STATISTICS:
        measure = endpoint.column(statistic)
        filtering = _filtering_effect(filtered, unfiltered, statistic)
        change = _latest_change(everyone, statistic)
        found += [
            _paired("filtered less unfiltered", measure, filtering),
            _paired("most less least affected side", measure, _side_effect(everyone, statistic)),
            _paired("latest less first valid week", measure, change),
            *_between_arms(in_arms, f"change in {measure}", change),
            _week_to_week(everyone, measure, statistic),
        ]
    estimated = _usual(everyone, progress.estimated_responses(db))
    found.append(_paired("full effect less trough", "response_estimate_deg", estimated))
    found += _between_arms(in_arms, "response_estimate_deg", estimated)
    return found + list(_with_scores(db, everyone))


def _with_scores(db: Connection, everyone: Sequence[Course]) -> Iterator[Comparison]:
    from armswing.models.statistics.rank_tests import rank_correlation

    for each in score_pairs.paired_with_weeks(db, everyone):
        row = Comparison(
            comparison=f"with {each.score}",
            measure=each.measure,
            test="Spearman",
            n=len(each.pairs),
        )
        if row.n < _FEWEST:
            yield replace(row, reason=_TOO_FEW)
        elif result := rank_correlation(*np.array(each.pairs).T):
            yield _with_result(row, result.estimate, result.low, result.high, result.p)
        else:
            yield replace(row, reason="all have the same value")


def _usual(everyone: Sequence[Course], responses: progress.Responses) -> _ByPerson:
    """The median over each person's weeks."""
    return {
        course.person.id: median(responses[course.person.id, course.wrist].values())
        for course in everyone
        if (course.person.id, course.wrist) in responses
    }


def _filtering_effect(
    filtered: Sequence[Course], unfiltered: Sequence[Course], statistic: Statistic
) -> _ByPerson:
    pairs = {
        course.person.id: (course.weeks, other.wrists.get(course.wrist, {}))
        for course, other in zip(filtered, unfiltered, strict=True)
    }
    return _median_differences(pairs, statistic)


def _side_effect(everyone: Sequence[Course], statistic: Statistic) -> _ByPerson:
    pairs = {}
    for course in everyone:
        side = course.person.affected_side
        if side:
            other = course.wrists.get(other_wrist(side), {})
            pairs[course.person.id] = course.wrists.get(side, {}), other
    return _median_differences(pairs, statistic)


def _median_differences(pairs: dict[str, tuple[Weeks, Weeks]], statistic: Statistic) -> _ByPerson:
    """The first minus the second: the median over the weeks that both have."""
    found = {}
    for pseudonym, (first, second) in pairs.items():
        differences = [
            change_from(second[monday][statistic], first[monday][statistic]).value
            for monday in first.keys() & second.keys()
        ]
        known = [difference for difference in differences if difference is not None]
        if known:
            found[pseudonym] = median(known)
    return found


def _latest_change(everyone: Sequence[Course], statistic: Statistic) -> _ByPerson:
    found = {}
    for course in everyone:
        weeks = list(course.weeks.values())
        if len(weeks) > 1:
            change = change_from(weeks[0][statistic], weeks[-1][statistic])
            if change.value is not None:
                found[course.person.id] = change.value
    return found


def _paired(comparison: str, measure: str, differences: _ByPerson) -> Comparison:
    from armswing.models.statistics.rank_tests import signed_rank  # scipy is slow to load

    row = Comparison(comparison=comparison, measure=measure, test="signed-rank", n=len(differences))
    if row.n < _FEWEST:
        return replace(row, reason=_TOO_FEW)
    result = signed_rank(np.array(list(differences.values())))
    return _with_result(row, result.estimate, result.low, result.high, result.p)


def _between_arms(everyone: Sequence[Course], measure: str, of: _ByPerson) -> Iterator[Comparison]:
    from armswing.models.statistics.rank_tests import rank_sum

    arms = defaultdict(list)
    for course in everyone:
        if course.person.arm and course.person.id in of:
            arms[course.person.arm].append(of[course.person.id])
    for one, other in combinations(sorted(arms), 2):
        row = Comparison(
            comparison=f"arm {one} less arm {other}",
            measure=measure,
            test="rank-sum",
            n=len(arms[one]),
            n_other=len(arms[other]),
        )
        if min(len(arms[one]), len(arms[other])) < _FEWEST:
            yield replace(row, reason=_TOO_FEW)
            continue
        result = rank_sum(np.array(arms[one]), np.array(arms[other]))
        yield _with_result(row, result.estimate, result.low, result.high, result.p)


def _week_to_week(everyone: Sequence[Course], measure: str, statistic: Statistic) -> Comparison:
    """Over each person's first two valid weeks in a row."""
    from armswing.models.statistics.icc import icc

    pairs = []
    for course in everyone:
        for monday, week in course.weeks.items():
            following = course.weeks.get(monday + 7 * ONE_DAY)
            if following and change_from(week[statistic], following[statistic]).value is not None:
                pairs.append((week[statistic].value, following[statistic].value))
                break
    row = Comparison(comparison="week to week", measure=measure, test="ICC(2,1)", n=len(pairs))
    if row.n < _FEWEST:
        return replace(row, reason=_TOO_FEW)
    value, interval = icc(np.array(pairs))
    low, high = interval or (None, None)
    return _with_result(row, value, low, high, None)


def _with_result(
    row: Comparison, estimate: float | None, low: float | None, high: float | None, p: float | None
) -> Comparison:
    return replace(
        row, estimate=_rounded(estimate), low=_rounded(low), high=_rounded(high), p=_rounded(p)
    )


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.5g}")
