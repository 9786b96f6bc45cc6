"""People's values and events from two tables."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.recordings import Table
from armswing.registry import lists
from armswing.registry.bad_rows import BadRows
from armswing.trial.reports.progression.followed import EVERYONE, Ending, Followed, Person, some

_VALUE_NAMES = {
    "participant": lists.PARTICIPANT,
    "arm": ("arm",),
    "day": ("day",),
    "value": ("value",),
}
_EVENT_NAMES = {"participant": lists.PARTICIPANT, "day": ("day",), "event": ("event",)}
_LATEST_DAY = 40_000  # a larger number is a spreadsheet's date, or a time in seconds


def read_followed(values_file: Path, events_file: Path | None) -> Followed:
    """Every event censors, from its own day on. Without a column `arm`, all are one group.

    Raises:
        InputError: A column is missing, or lines cannot be used. They are named.
    """
    table, warnings = lists.read_list(values_file, _VALUE_NAMES)
    table.require(*lists.PARTICIPANT)
    pseudonyms = lists.texts(table, lists.PARTICIPANT)
    arms = lists.texts(table, ("arm",)) if table.find("arm") else [EVERYONE] * len(table)
    days = table.numbers("day")
    values = table.numbers("value")
    rows_of = _rows_by_person(table, pseudonyms, arms, days, values)
    if missing := int(np.isnan(values).sum()):
        warnings.append(f"rows without a value were left out: {missing}")

    endings = _read_endings(events_file, warnings) if events_file else {}
    if unknown := sorted(endings.keys() - rows_of.keys()):
        warnings.append(f"these have events but no row in {table.name}: {some(unknown)}")
    people = [
        _person(pseudonym, arms[rows[0]], days[rows], values[rows], endings.get(pseudonym))
        for pseudonym, rows in sorted(rows_of.items())
    ]
    if twice := [each.participant for each in people if not np.diff(each.days).all()]:
        warnings.append(f"these have several values on one day, and each counts: {some(twice)}")
    return Followed(source=table.name, endpoint="value", people=people, warnings=warnings)


def _rows_by_person(
    table: Table, pseudonyms: list[str], arms: list[str], days: Floats, values: Floats
) -> dict[str, list[int]]:
    rows_of = defaultdict(list)
    spellings: dict[str, str] = {}
    bad = BadRows(table)
    for row, (pseudonym, arm) in enumerate(zip(pseudonyms, arms, strict=True)):
        rows_of[pseudonym].append(row)
        with bad.at(row):
            if not (pseudonym and arm):
                raise InputError("it needs a participant and an arm")
            if arm != arms[rows_of[pseudonym][0]]:
                raise InputError(f"an earlier line gives {pseudonym} another arm")
            if spellings.setdefault(arm.casefold(), arm) != arm:
                raise InputError(f"an earlier line spells the arm {spellings[arm.casefold()]!r}")
            if math.isinf(values[row]):
                raise InputError("the value is infinite")
            if not math.isnan(values[row]):
                _check_day(days[row])
    bad.refuse()
    return rows_of


def _read_endings(file: Path, warnings: list[str]) -> dict[str, Ending]:
    """Each person's first event."""
    table, own_warnings = lists.read_list(file, _EVENT_NAMES)
    warnings += own_warnings
    table.require(*lists.PARTICIPANT)
    pseudonyms = lists.texts(table, lists.PARTICIPANT)
    names = table.text("event")
    days = table.numbers("day").tolist()
    first: dict[str, Ending] = {}
    bad = BadRows(table)
    for row, (pseudonym, name, day) in enumerate(zip(pseudonyms, names, days, strict=True)):
        with bad.at(row):
            if not (pseudonym and name):
                raise InputError("it needs a participant and an event")
            _check_day(day)
            if pseudonym not in first or day < first[pseudonym].day:
                first[pseudonym] = Ending(name, day)
    bad.refuse()
    return first


def _check_day(day: float) -> None:
    if not abs(day) < _LATEST_DAY:
        raise InputError("day must be a number of days since the person's start, such as 28")


def _person(pseudonym: str, arm: str, days: Floats, values: Floats, end: Ending | None) -> Person:
    measured = np.flatnonzero(~np.isnan(values))
    in_order = measured[np.argsort(days[measured], kind="stable")]
    return Person(
        participant=pseudonym,
        arm=arm,
        days=days[in_order],
        values=values[in_order],
        used=days[in_order] < (end.day if end else math.inf),
        censored=end,
    )
