"""The change rules over tables, without a store."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated

import numpy as np

from armswing.columns import Column
from armswing.errors import InputError
from armswing.models.calendar import Calendar
from armswing.models.response.daily_rule import Direction, Rule, find_changes
from armswing.models.response.departures import SHORTEST_WINDOW
from armswing.registry import lists
from armswing.registry.settings import Settings
from armswing.trial.alerts import backtest_tables
from armswing.trial.response import runs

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
    kind: Annotated[str, Column("response or wearing_off.")]
    direction: _Way


def backtest_bouts(
    bouts_file: Path,
    doses_file: Path,
    study: Settings,
    calendar: Calendar,
    options: lists.ListOptions,
) -> tuple[list[BoutAlert], list[str]]:
    """Run the live rule over a table of bouts and one of doses.

    Args:
        study: Gives the rule, the measure and the drugs that anchor the response.
        calendar: Says where days begin, and the zone of dose times without an offset.
        options: The files' encoding, and the date order of the doses.

    Returns:
        The alerts by participant and date, and warnings. Each wrist is followed by itself.

    Raises:
        InputError: A table lacks a column, or has a cell that cannot be used.
    """
    rule = study.alerts.rule
    needed_days = rule.baseline_min_days + SHORTEST_WINDOW
    doses_s, warnings = backtest_tables.read_doses(doses_file, study.doses.drugs, calendar, options)
    table = backtest_tables.read_bouts(bouts_file, study.doses.measure, options.encoding)
    found = set()
    people = set()
    followed = set()
    for participant, source in table.by_wrist(doses_s, calendar):
        people.add(participant)
        if not source.methods:
            continue
        measure = runs.measure_to_follow(source, study.doses.measure)
        for each in runs.follow_runs(source, measure, [], rule):
            if len(each.evidence) >= needed_days:
                followed.add(participant)
            for change in each.history.changes:
                fired = each.date_of(change.fired)
                found.add(BoutAlert(participant, fired, change.kind, change.direction))
    warnings += table.warnings
    if people - followed:
        warnings.append(
            f"{len(people - followed)} of {len(people)} participants, such as "
            f"{min(people - followed)}, have under the {needed_days} days with both bouts and "
            "doses that it takes"
        )
    return sorted(alert for alert in found if getattr(study.alerts, alert.kind)), warnings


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
    short = sum(len(by_day) < rule.fewest_days for by_day in people.values())
    if not people:
        warnings.append("no row has both a pre-dose and a post-dose value")
    if short:
        warnings.append(
            f"{short} participants have under the {rule.fewest_days} days that it takes"
        )
    return found, warnings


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
