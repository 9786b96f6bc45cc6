"""Import a diary of doses: all of it, or nothing."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime

from armswing.errors import InputError
from armswing.recordings import Table, parse_time
from armswing.recordings.cells.times import date_order_of
from armswing.registry import access, lists
from armswing.registry.access import User
from armswing.registry.participants import Participant
from armswing.store.database import Store
from armswing.trial.doses.dose_log import Dose, record_dose

_NAMES = {
    "participant": lists.PARTICIPANT,
    "time": ("taken_at", "time", "timestamp", "datetime", "dose_time", "taken"),
    "date": ("date", "day"),
    "drug": ("drug", "medication", "medicine"),
    "amount": ("amount_mg", "dose_mg", "mg"),
}
_CLOCK = r"\d\d?:\d\d"


@dataclass(frozen=True)
class DiaryImport:
    recorded: int
    already_known: int
    warnings: list[str]


def import_diary(store: Store, user: User, file: lists.File) -> DiaryImport:
    """A time without an offset is in the participant's own zone on that date."""
    user.require("care")
    table, warnings = lists.read_list(file, _NAMES)
    names, times = table.text(table.require(*lists.PARTICIPANT)), _times(table)
    column = table.find(*_NAMES["amount"])
    amounts = table.numbers(column).tolist() if column else [math.nan] * len(table)
    drugs, recorded = lists.texts(table, _NAMES["drug"]), 0
    doses = []
    with store.read() as db:  # all is read first, since others wait while the write lasts
        for row, name in enumerate(names):
            with lists.at_line(table, row):
                owner = access.participant(db, user, name)
                dose = Dose.checked(
                    taken_at=instant(owner, times[row]),
                    drug=drugs[row] or None,
                    amount_mg=None if math.isnan(amounts[row]) else amounts[row],
                )
                doses.append(dose)
    with store.write() as db:
        for name in sorted(set(names)):  # in one order, and before the audit trail's lock
            access.locked(db, user, name)
        for row, (name, dose) in enumerate(zip(names, doses, strict=True)):
            with lists.at_line(table, row):
                recorded += record_dose(db, name, dose, source="diary", actor=user.name)
    return DiaryImport(recorded, len(table) - recorded, warnings)


def instant(owner: Participant, text: str) -> datetime:
    """A date with a time of day, or Unix seconds or milliseconds."""
    if re.fullmatch(r"\d{10}(\d{3})?(\.\d+)?", text):
        return datetime.fromtimestamp(int(text[:10]), UTC)
    if not re.search(rf"{_CLOCK}|T\d{{6}}", text):
        raise InputError(f"{text[:40]!r} is not a date and time such as 2025-03-30 08:15")
    written = datetime.fromtimestamp(parse_time(text, "UTC"), UTC).date()
    return datetime.fromtimestamp(parse_time(text, owner.calendar.zone_on(written).key), UTC)


def _times(table: Table) -> list[str]:
    """Each row's date and time as one text, from one column or two."""
    times = table.text(table.find(*_NAMES["time"]) or table.require("taken_at", *_NAMES["date"]))
    if any(alone := [bool(re.match(_CLOCK, text)) for text in times]):
        days = lists.dates(table, _NAMES["date"])
        rows = zip(alone, days, times, strict=True)
        return [f"{day} {text}" if day and is_alone else text for is_alone, day, text in rows]
    # Rows are read one by one, in their own zones, so the order that the file shows is set first.
    if order := date_order_of(times):
        iso = r"\3-\2-\1" if order == "dmy" else r"\3-\1-\2"
        times = [re.sub(r"^(\d\d?[-/]\d\d?[-/])(\d\d)\b", r"\g<1>20\2", text) for text in times]
        return [re.sub(r"^(\d\d?)[-/](\d\d?)[-/](\d{4})", iso, text) for text in times]
    return times
