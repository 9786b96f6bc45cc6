"""Import a diary of doses: all of it, or nothing."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.recordings import Table, parse_time
from armswing.registry import lists, settings
from armswing.registry.bad_rows import BadRows
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.reasons import because
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.doses import dose_log
from armswing.trial.doses.diary_report import ColumnReading, DiaryReport, RowReading
from armswing.trial.doses.diary_rows import Diary, read_diary
from armswing.trial.doses.dose_log import Outcome
from armswing.trial.doses.drugs import anchors, drug_key
from armswing.trial.doses.records import Dose, StoredDose, stored_between

_ROWS_SHOWN = 10
_UNIX_TIME = re.compile(r"\d{10}(\d{3})?(\.\d+)?")
_Drugs = tuple[str, ...] | None
"""The setting `doses.drugs`."""


@dataclass(frozen=True)
class _Entry:
    row: int
    owner: Participant
    dose: Dose
    clock: datetime | None
    """As written, if that is on the participant's own clock."""


class _DryRunError(Exception):
    """Undoes a dry run's write."""


def import_diary(
    store: Store,
    user: User,
    file: lists.File,
    options: lists.ListOptions | None = None,
    *,
    dry_run: bool = False,
    replace: bool = False,
) -> DiaryReport:
    """Record every dose of a diary. A time without an offset is the participant's local time.

    Args:
        options: A DiaryOptions may also name the columns of the time and the drug.
        dry_run: Do all of it and undo it, so that only the report is left.
        replace: Remove the doses that earlier diaries gave for these people and days, and this
            one does not. Otherwise they stay, and a warning names them.

    Raises:
        InputError: Lines cannot be used. They are named, and nothing was imported.
    """
    user.require("care")
    diary = read_diary(file, options)
    with store.read() as db:  # all is read first, since others wait while the write lasts
        entries = _entries(db, user, diary)
        drugs = settings.current(db)[1].doses.drugs
    with _undone_write(store, user) if dry_run else store.write() as db:
        outcomes = _record(db, user, diary.table, entries)
        left_over = _left_over(db, entries, drugs)
        for owner, old in left_over if replace else ():
            dose_log.retract(db, owner, old, actor=user.name)

    counts = Counter(outcomes)
    warnings = [*diary.warnings, *_doubts(diary.table, entries, outcomes, drugs)]
    if left_over:
        warnings.append(_about_left_over(left_over, are_removed=replace))
    return DiaryReport(
        recorded=counts[Outcome.RECORDED],
        corrected=counts[Outcome.CORRECTED],
        already_known=counts[Outcome.KNOWN] + counts[Outcome.OVERRULED],
        missed=sum(entry.dose.missed for entry in entries),
        warnings=warnings,
        dry_run=dry_run,
        columns=_column_readings(diary),
        first_rows=_row_readings(diary.table, entries[:_ROWS_SHOWN], outcomes),
        left_over=len(left_over),
        removed=len(left_over) if replace else 0,
    )


def instant(owner: Participant, text: str, zone: str | None = None) -> datetime:
    """A date with a time of day, or Unix seconds or milliseconds.

    Args:
        zone: Of a time without an offset. None is the participant's own zone on that date.

    Raises:
        InputError: It is no such time, or daylight saving repeats or skips it.
    """
    if _UNIX_TIME.fullmatch(text):
        return datetime.fromtimestamp(int(text[:10]), UTC)
    if not re.search(r"\d\d?:\d\d|T\d{6}", text):
        raise InputError(f"{text[:40]!r} is not a date and time such as 2025-03-30 08:15")
    written = datetime.fromtimestamp(parse_time(text, "UTC"), UTC).date()
    zone = zone or owner.calendar.zone_on(written).key
    return datetime.fromtimestamp(parse_time(text, zone), UTC)


def own_clock(text: str) -> datetime | None:
    """A text that `instant` takes, as it was written. None if it states its own zone."""
    if _UNIX_TIME.fullmatch(text) or parse_time(text, "UTC") == parse_time(text, "Etc/GMT-1"):
        return None
    return datetime.fromtimestamp(parse_time(text, "UTC"), UTC).replace(tzinfo=None)


@contextmanager
def _undone_write(store: Store, user: User) -> Iterator[Connection]:
    with suppress(_DryRunError), because(user.name, None), store.write() as db:
        yield db
        raise _DryRunError


def _entries(db: Connection, user: User, diary: Diary) -> list[_Entry]:
    entries = []
    bad = BadRows(diary.table)
    for row in diary.rows:
        with bad.at(row.row):
            owner = access.participant(db, user, row.participant)
            dose = Dose.checked(
                taken_at=instant(owner, str(row.moment), row.zone),
                drug=row.drug,
                amount_mg=row.amount_mg,
                missed=row.missed,
            )
            clock = None if row.moment.tzinfo or row.zone else row.moment
            entries.append(_Entry(row.row, owner, dose, clock))
    _note_contradictions(entries, bad)
    bad.refuse()
    return entries


def _note_contradictions(entries: Sequence[_Entry], bad: BadRows) -> None:
    """Within one file, a second amount could be a correction or a second tablet."""
    first_seen: dict[tuple[str, datetime, str], Dose] = {}
    for entry in entries:
        dose = entry.dose
        earlier = first_seen.setdefault((entry.owner.id, dose.taken_at, drug_key(dose.drug)), dose)
        if (earlier.amount_mg, earlier.missed) != (dose.amount_mg, dose.missed):
            with bad.at(entry.row):
                raise InputError(
                    f"an earlier line says otherwise of {dose.drug or 'the dose'} at that time: "
                    "keep one line for each drug, with its total amount"
                )


def _record(db: Connection, user: User, table: Table, entries: Sequence[_Entry]) -> list[Outcome]:
    participants.lock_several(db, {entry.owner.id for entry in entries})
    outcomes = []
    bad = BadRows(table)
    for entry in entries:
        with bad.at(entry.row):
            owner = access.locked(db, user, entry.owner.id)
            outcome = dose_log.report(
                db, owner, entry.dose, source="diary", actor=user.name, clock=entry.clock
            )
            outcomes.append(outcome)
    bad.refuse()
    return outcomes


def _left_over(
    db: Connection, entries: Sequence[_Entry], drugs: _Drugs
) -> list[tuple[Participant, StoredDose]]:
    """What earlier diaries hold and this one does not, from each person's first day to the last."""
    keys_at: dict[str, dict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
    for entry in entries:
        keys_at[entry.owner.id][int(entry.dose.taken_at.timestamp())].add(drug_key(entry.dose.drug))
    left_over = []
    for owner in {entry.owner.id: entry.owner for entry in entries}.values():
        own = keys_at[owner.id]
        calendar = owner.calendar
        start_s, _ = calendar.span_s(calendar.date_of(min(own)))
        _, end_s = calendar.span_s(calendar.date_of(max(own)))
        for old in stored_between(db, owner.id, start_s, end_s - 1):
            keys = own.get(old.taken_s, set())
            is_listed = old.drug_key in keys or ("" in keys and anchors(old.drug, drugs))
            if old.source == "diary" and not old.removed and not is_listed:
                left_over.append((owner, old))
    return left_over


def _about_left_over(doses: Sequence[tuple[Participant, StoredDose]], *, are_removed: bool) -> str:
    named = [
        f"{owner.id} {_local(owner, old.taken_s):%Y-%m-%d %H:%M} {old.drug or ''}".strip()
        for owner, old in doses[:_ROWS_SHOWN]
    ]
    which = ", ".join(named) + (", …" if len(doses) > len(named) else "")
    found = f"on these days, this diary lacks {len(doses)} of an earlier one's doses ({which})"
    if are_removed:
        return f"{found}. This one replaces them"
    return f"{found}. They stay beside the new ones, unless this diary replaces it (--replace)"


def _column_readings(diary: Diary) -> list[ColumnReading]:
    readings = []
    for column, meaning in diary.columns.meanings.items():
        zone = f", in {column.zone}" if column.zone else ""
        if column.text:
            readings.append(ColumnReading(column.text, meaning.value + zone))
    return readings


def _row_readings(
    table: Table, entries: Sequence[_Entry], outcomes: Sequence[Outcome]
) -> list[RowReading]:
    return [
        RowReading(
            line=int(table.lines[entry.row]),
            participant=entry.owner.id,
            local_time=_local(entry.owner, entry.dose.taken_at.timestamp()).isoformat(),
            drug=entry.dose.drug,
            amount_mg=entry.dose.amount_mg,
            missed=entry.dose.missed,
            outcome=outcome.value,
        )
        for entry, outcome in zip(entries, outcomes, strict=False)
    ]


def _local(owner: Participant, unix_s: float) -> datetime:
    return datetime.fromtimestamp(unix_s, owner.calendar.zone_on(owner.calendar.date_of(unix_s)))


def _doubts(
    table: Table,
    entries: Sequence[_Entry],
    outcomes: Sequence[Outcome],
    drugs: _Drugs,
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
            f"the first on {where}: change one on its Doses page"
        )
    others = {entry.dose.drug or "" for entry in entries if not anchors(entry.dose.drug, drugs)}
    if others:
        doubts.append(
            f"these drugs are recorded, but do not anchor the response: {', '.join(sorted(others))}"
        )
    return doubts
