"""The change rules over tables, without a store."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np

from armswing.columns import Column
from armswing.errors import InputError
from armswing.models.calendar import Calendar
from armswing.models.response.changes import days_needed
from armswing.models.response.daily_rule import fewest_days, find_changes
from armswing.models.response.rule import Direction, Rule
from armswing.models.response.runs import FollowedRun, WristBouts
from armswing.registry import lists
from armswing.registry.settings import Settings
from armswing.trial.alerts import backtest_tables
from armswing.trial.alerts.backtest_diaries import (
    Reports,
    Schedules,
    diary_of,
    read_prescriptions,
    read_reports,
)
from armswing.trial.alerts.findings import ChangeRule
from armswing.trial.alerts.kinds import ALERT_KINDS, LEVEL_RULE, RESPONSE_RULE

_NAMES = {
    "participant": lists.PARTICIPANT,
    "date": ("date", "day"),
    "pre": ("pre_dose_deg",),
    "post": ("post_dose_deg",),
}
_Fired = Annotated[date, Column("The local day on which the alert fires.")]
_Way = Annotated[Direction, Column("decrease or increase. Earlier wearing off is a decrease.")]


@dataclass(frozen=True, order=True)
class DailyAlert:
    participant: Annotated[str, Column("Pseudonym.")]
    date: _Fired
    direction: _Way


@dataclass(frozen=True, order=True)
class BoutAlert:
    participant: Annotated[str, Column("Pseudonym.")]
    date: _Fired
    kind: Annotated[str, Column("response, wearing_off or arm_swing.")]
    direction: _Way


@dataclass(frozen=True)
class BoutFiles:
    bouts: Path
    doses: Path | None = None
    prescriptions: Path | None = None


def backtest_bouts(
    files: BoutFiles, study: Settings, calendar: Calendar, options: lists.ListOptions
) -> tuple[list[BoutAlert], list[str]]:
    """Run the live rule over a table of bouts, with the doses that are reported or prescribed.

    Args:
        study: Gives the rule, the measure and the drugs that anchor the response.
        calendar: Says where days begin, and the zone of times without an offset.
        options: The files' encoding, and their order of day and month.

    Returns:
        The alerts by participant and date, and warnings. Each wrist is followed by itself.

    Raises:
        InputError: A table lacks a column, or has a cell that cannot be used.
    """
    reports, prescriptions, warnings = _read_diaries(files, study, calendar, options)
    table = backtest_tables.read_bouts(files.bouts, study.doses.measure, options.encoding)
    warnings += table.warnings
    diaries = partial(diary_of, reports=reports, prescriptions=prescriptions, calendar=calendar)
    needed_days = days_needed(study.alerts.rule) + 1
    found = set()
    people = set()
    with_response = set()
    for participant, source in table.by_wrist(diaries):
        people.add(participant)
        responses = _follow(RESPONSE_RULE, source, study)
        if any(len(each.evidence) >= needed_days for each in responses):
            with_response.add(participant)
        for each in responses + _follow(LEVEL_RULE, source, study):
            for change in each.course.changes:
                fired = each.date_of(change.fired)
                found.add(BoutAlert(participant, fired, change.kind, change.direction))

    too_few = f"have under the {needed_days} days with both bouts and doses that a response takes"
    warnings += _about(people - with_response, people, too_few)
    if files.prescriptions:
        warnings += _about(people - prescriptions.keys(), people, "have no prescription")
    return sorted(each for each in found if ALERT_KINDS[each.kind].is_on(study.alerts)), warnings


def backtest_days(
    file: Path, rule: Rule, options: lists.ListOptions
) -> tuple[list[DailyAlert], list[str]]:
    """Run the daily rule over pre-dose and post-dose values. A blank value is a missing day.

    Returns:
        The alerts by participant and date, and warnings.

    Raises:
        InputError: A column is missing, or a day has two different values.
    """
    people, warnings = _daily_responses(file, options)
    found = []
    for name, by_day in sorted(people.items()):
        days = sorted(by_day)
        dates = np.array([day.toordinal() for day in days])
        for change in find_changes(dates, np.array([by_day[day] for day in days]), rule):
            found.append(DailyAlert(name, days[change.fired], change.direction))
    short = sum(len(by_day) < fewest_days(rule) for by_day in people.values())
    if not people:
        warnings.append("no row has both a pre-dose and a post-dose value")
    if short:
        warnings.append(
            f"{short} participants have under the {fewest_days(rule)} days that it takes"
        )
    return found, warnings


def _read_diaries(
    files: BoutFiles, study: Settings, calendar: Calendar, options: lists.ListOptions
) -> tuple[Reports, dict[str, Schedules], list[str]]:
    reports = Reports({}, {})
    prescriptions: dict[str, Schedules] = {}
    warnings: list[str] = []
    if files.doses:
        reports, warnings = read_reports(files.doses, study.doses.drugs, calendar, options)
    if files.prescriptions:
        prescriptions, more = read_prescriptions(files.prescriptions, options)
        warnings += more
    return reports, prescriptions, warnings


def _follow(rule: ChangeRule, source: WristBouts, study: Settings) -> list[FollowedRun]:
    return rule.follow(source, rule.measure(source, study.doses.measure), [], study.alerts.rule)


def _about(some: set[str], everyone: set[str], what: str) -> list[str]:
    """A warning, if there is anyone to warn of."""
    if not some:
        return []
    return [f"{len(some)} of {len(everyone)} participants, such as {min(some)}, {what}"]


def _daily_responses(
    file: Path, options: lists.ListOptions
) -> tuple[dict[str, dict[date, float]], list[str]]:
    table, warnings = lists.read_list(file, _NAMES, options)
    if table.find("start_s") and not table.find(*_NAMES["pre"]):
        raise InputError(f"{table.name} holds bouts: give their doses with --doses")
    names, _, pre, post = (table.require(*spellings) for spellings in _NAMES.values())
    with np.errstate(invalid="ignore"):
        responses_deg = (table.numbers(post) - table.numbers(pre)).tolist()
    people: dict[str, dict[date, float]] = defaultdict(dict)
    rows = zip(table.text(names), lists.dates(table, _NAMES["date"]), responses_deg, strict=True)
    for row, (name, day, response_deg) in enumerate(rows):
        if not math.isfinite(response_deg):
            continue
        if not name or day is None:
            raise InputError(f"{table.where(row)} has values, but no participant or no date")
        if people[name].setdefault(day, response_deg) != response_deg:
            raise InputError(
                f"{table.where(row)}: {name} has other values for {day} on an earlier line"
            )
    return people, warnings
