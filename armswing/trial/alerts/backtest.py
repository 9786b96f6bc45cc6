"""The response rule over a table of daily values, without a store."""

import math
from collections import defaultdict
from datetime import date
from pathlib import Path

import numpy as np

from armswing.errors import InputError
from armswing.models.statistics.changes import Rule, find_changes
from armswing.registry import lists

_NAMES = {
    "participant": lists.PARTICIPANT,
    "date": ("date", "day"),
    "pre": ("pre_dose_deg",),
    "post": ("post_dose_deg",),
}


def backtest(file: Path, rule: Rule) -> tuple[list[dict[str, str]], list[str]]:
    """Each alert with the day on which it fires, and warnings. A blank value is a missing day."""
    table, warnings = lists.read_list(file, _NAMES)
    names, _, pre, post = (table.require(*spellings) for spellings in _NAMES.values())
    with np.errstate(invalid="ignore"):
        response = (table.numbers(post) - table.numbers(pre)).tolist()
    people: dict[str, dict[date, float]] = defaultdict(dict)
    rows = zip(table.text(names), lists.dates(table, _NAMES["date"]), response, strict=True)
    for row, (name, day, value) in enumerate(rows):
        if not math.isfinite(value):
            continue
        if not name or day is None:
            raise InputError(f"{table.where(row)} has values, but no participant or no date")
        if people[name].setdefault(day, value) != value:
            raise InputError(
                f"{table.where(row)}: {name} has other values for {day} on an earlier line"
            )
    found = []
    for name, by_day in sorted(people.items()):
        days = sorted(by_day)
        dates = np.array([day.toordinal() for day in days])
        for change in find_changes(dates, np.array([by_day[day] for day in days]), rule):
            fired = str(days[change.fired])
            found.append({"participant": name, "date": fired, "direction": change.direction})
    if short := sum(len(by_day) < rule.fewest_days for by_day in people.values()):
        warnings.append(
            f"{short} participants have under the {rule.fewest_days} days that it takes"
        )
    return found, warnings
