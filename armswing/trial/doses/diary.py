"""Import a diary of doses: all of it, or nothing."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.recordings import Table, parse_time
from armswing.registry import lists, settings
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.doses import dose_log, missed
from armswing.trial.doses.dose_log import Outcome
from armswing.trial.doses.drugs import anchors, drug_key
from armswing.trial.doses.records import DiaryImport, Dose

_TIME = ("taken_at", "time", "timestamp", "datetime", "dose_time", "time_taken")
_DATE = ("date", "day")
_ZONE = ("timezone", "zone", "tz")
_DRUG = ("drug", "medication", "medicine")
_AMOUNT = ("amount_mg", "dose_mg", "mg")
COLUMNS = {
    "participant": lists.PARTICIPANT,
    "time": _TIME,
    "date": _DATE,
    "zone": _ZONE,
    "drug": _DRUG,
    "amount": _AMOUNT,
    "taken": missed.TAKEN,
    "missed": missed.MISSED,
}


@dataclass(frozen=True)
class _Entry:
    row: int
    owner: Participant
    dose: Dose


def import_diary(
    store: Store, user: User, file: lists.File, options: lists.ListOptions | None = None
) -> DiaryImport:
    """Record every dose of a diary. A time without an offset is the participant's local time.

    Raises:
        InputError: A line cannot be used. It is named, and nothing was imported.
    """
    user.require("care")
    table, warnings = lists.read_list(file, COLUMNS, options)
    with store.read() as db:  # all is read first, since others wait while the write lasts
        entries = _read_entries(db, user, table)
        drugs = settings.current(db)[1].doses.drugs
    _refuse_contradictions(table, entries)
    outcomes = []
    with store.write() as db:
        participants.lock_several(db, {entry.owner.id for entry in entries})
        for entry in entries:
            with lists.at_line(table, entry.row):
                owner = access.locked(db, user, entry.owner.id)
                outcome = dose_log.report(db, owner, entry.dose, source="diary", actor=user.name)
            outcomes.append(outcome)
    counts = Counter(outcomes)
    return DiaryImport(
        recorded=counts[Outcome.RECORDED],
        corrected=counts[Outcome.CORRECTED],
        already_known=counts[Outcome.KNOWN] + counts[Outcome.OVERRULED],
        missed=sum(entry.dose.missed for entry in entries),
        warnings=warnings + _doubts(table, entries, outcomes, drugs),
    )


def instant(owner: Participant, text: str, zone: str | None = None) -> datetime:
    """A date with a time of day, or Unix seconds or milliseconds.

    Args:
        zone: Of a time without an offset. None is the participant's own zone on that date.

    Raises:
        InputError: It is no such time, or daylight saving repeats or skips it.
    """
    if re.fullmatch(r"\d{10}(\d{3})?(\.\d+)?", text):
        return datetime.fromtimestamp(int(text[:10]), UTC)
    if not re.search(r"\d\d?:\d\d|T\d{6}", text):
        raise InputError(f"{text[:40]!r} is not a date and time such as 2025-03-30 08:15")
    written = datetime.fromtimestamp(parse_time(text, "UTC"), UTC).date()
    zone = zone or owner.calendar.zone_on(written).key
    return datetime.fromtimestamp(parse_time(text, zone), UTC)


def _read_entries(db: Connection, user: User, table: Table) -> list[_Entry]:
    pseudonyms = table.text(table.require(*lists.PARTICIPANT))
    moments = lists.moments(table, _time_spellings(table), _DATE)
    zones = lists.texts(table, _ZONE)
    drugs = lists.texts(table, _DRUG)
    amounts = _amounts_mg(table)
    were_missed = missed.missed_rows(table)
    entries = []
    for row, pseudonym in enumerate(pseudonyms):
        with lists.at_line(table, row):
            owner = access.participant(db, user, pseudonym)
            dose = Dose.checked(
                taken_at=instant(owner, str(moments[row] or ""), zones[row]),
                drug=drugs[row] or None,
                amount_mg=None if were_missed[row] and not amounts[row] else amounts[row],
                missed=were_missed[row],
            )
        entries.append(_Entry(row, owner, dose))
    return entries


def _time_spellings(table: Table) -> Sequence[str]:
    """A column named `taken` may hold the times."""
    taken = table.find("taken")
    return (*_TIME, "taken") if taken and missed.holds_times(table, taken) else _TIME


def _amounts_mg(table: Table) -> list[float | None]:
    column = table.find(*_AMOUNT)
    if column is None:
        return [None] * len(table)
    return [None if math.isnan(amount) else amount for amount in table.numbers(column).tolist()]


def _refuse_contradictions(table: Table, entries: Sequence[_Entry]) -> None:
    """Within one file, a second amount could be a correction or a second tablet."""
    first_seen: dict[tuple[str, datetime, str], Dose] = {}
    for entry in entries:
        dose = entry.dose
        earlier = first_seen.setdefault((entry.owner.id, dose.taken_at, drug_key(dose.drug)), dose)
        if (earlier.amount_mg, earlier.missed) != (dose.amount_mg, dose.missed):
            with lists.at_line(table, entry.row):
                raise InputError(
                    f"an earlier line says otherwise of {dose.drug or 'the dose'} at that time: "
                    "keep one line for each drug, with its total amount"
                )


def _doubts(
    table: Table,
    entries: Sequence[_Entry],
    outcomes: Sequence[Outcome],
    drugs: tuple[str, ...] | None,
) -> list[str]:
    """What was imported, but deserves a look."""
    doubts = []
    early = [entry for entry in entries if dose_log.is_before_enrolment(entry.owner, entry.dose)]
    if early:
        first = early[0]
        doubts.append(
            f"{len(early)} doses lie before enrolment: check their dates. The first is on "
            f"{table.where(first.row)}, {first.dose.taken_at:%Y-%m-%d}, and {first.owner.id} was "
            f"enrolled on {first.owner.enrolled}"
        )
    if Outcome.OVERRULED in outcomes:
        where = table.where(entries[outcomes.index(Outcome.OVERRULED)].row)
        doubts.append(
            f"{outcomes.count(Outcome.OVERRULED)} doses stay as they were corrected or removed, "
            f"the first on {where}: `armswing doses add` changes one"
        )
    others = {entry.dose.drug or "" for entry in entries if not anchors(entry.dose.drug, drugs)}
    if others:
        doubts.append(
            f"these drugs are recorded, but do not anchor the response: {', '.join(sorted(others))}"
        )
    return doubts
