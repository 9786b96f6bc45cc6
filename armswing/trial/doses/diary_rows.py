"""A diary's file as rows of doses, before any participant's record is looked at."""

import math
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta

import numpy as np

from armswing.errors import InputError
from armswing.recordings import ColumnName, Table
from armswing.recordings.options import DiaryOptions, ListOptions
from armswing.registry import lists
from armswing.registry.bad_rows import BadRows
from armswing.trial.doses import diary_doubts, missed
from armswing.trial.doses.diary_columns import USUAL_NAMES, Columns, understand
from armswing.trial.doses.diary_report import DiaryRow, Meaning

_OF_A_DOSE = (Meaning.TIME, Meaning.DUE, Meaning.DRUG, Meaning.AMOUNT, Meaning.ANSWER)
_NOT_USED = (Meaning.ENTRY, Meaning.OTHER_TIME, Meaning.STATE, Meaning.UNUSED)
_NIGHT = timedelta(hours=6)


@dataclass(frozen=True)
class Diary:
    table: Table
    """Without the rows that say nothing of a dose."""
    columns: Columns
    rows: list[DiaryRow]
    warnings: list[str]


def read_diary(file: lists.File, options: ListOptions | None = None) -> Diary:
    """Read a diary of doses.

    Raises:
        InputError: It is no such diary, could be read in two ways, or has a line that is unclear.
    """
    options = DiaryOptions(**asdict(options or ListOptions()))
    whole = lists.open_list(file, USUAL_NAMES, options)
    columns = understand(whole, options)
    table = _without_empty_rows(whole, columns)
    warnings = list(table.warnings)
    if unused := [column.text for column in columns.all(*_NOT_USED) if column.text]:
        warnings.append(f"these columns were not used: {', '.join(unused)}")
    if len(table) < len(whole):
        warnings.append(f"rows that say nothing of a dose were left out: {len(whole) - len(table)}")
    rows = _rows(table, columns, warnings)
    diary_doubts.refuse_other_diaries(table, columns, rows)
    warnings += diary_doubts.check_order(table, rows)
    return Diary(table, columns, rows, warnings)


def _without_empty_rows(table: Table, columns: Columns) -> Table:
    """A platform gives each participant's visit a row, with the diary's columns empty."""
    cells = [table.text(column) for column in columns.all(*_OF_A_DOSE, Meaning.DATE)]
    kept = np.flatnonzero([any(row) for row in zip(*cells, strict=True)])
    if not len(kept):
        raise InputError(f"{table.name} has no row with a dose")
    return table.take(kept)


def _rows(table: Table, columns: Columns, warnings: list[str]) -> list[DiaryRow]:
    pseudonyms, zones, drugs = (
        _texts(table, columns.one(meaning))
        for meaning in (Meaning.PARTICIPANT, Meaning.ZONE, Meaning.DRUG)
    )
    taken = _moments(table, columns, Meaning.TIME)
    due = _moments(table, columns, Meaning.DUE) if None in taken else taken
    amounts_mg = _amounts_mg(table, columns.one(Meaning.AMOUNT))
    answers = columns.all(Meaning.ANSWER)
    were_missed = missed.missed_rows(table, answers)
    if not answers and None in taken and columns.one(Meaning.DUE):
        were_missed = [moment is None for moment in taken]
        warnings.append(
            f"doses that were due and have no time of taking count as missed: {sum(were_missed)}, "
            f"the first on line {table.lines[were_missed.index(True)]}"
        )

    rows = []
    bad = BadRows(table)
    for row, was_missed in enumerate(were_missed):
        with bad.at(row):
            moment = taken[row] or (due[row] if was_missed else None)
            if moment is None:
                what = "at which the dose was due" if was_missed else "of taking"
                raise InputError(f"it has no time {what}")
            amount_mg = None if was_missed and not amounts_mg[row] else amounts_mg[row]
            drug = drugs[row] or None
            rows.append(
                DiaryRow(row, pseudonyms[row], moment, zones[row], drug, amount_mg, was_missed)
            )
    bad.refuse()
    return rows


def _texts(table: Table, column: ColumnName | None) -> list[str]:
    return table.text(column) if column else [""] * len(table)


def _moments(table: Table, columns: Columns, meaning: Meaning) -> list[datetime | None]:
    column = columns.one(meaning)
    date_column = columns.one(Meaning.DATE)
    if column is None:
        return [None] * len(table)
    moments = lists.moments_in(table, column, date_column)
    if date_column and meaning is Meaning.TIME:
        _refuse_other_dates(table, moments, date_column)
    return moments


def _refuse_other_dates(table: Table, moments: list[datetime | None], dates: ColumnName) -> None:
    """A time with a date of its own that is not the row's may be when the row was entered."""
    local = [moment if moment and not moment.tzinfo else None for moment in moments]
    if not any(local):
        return
    for row, (moment, day) in enumerate(zip(local, lists.dates_in(table, dates), strict=True)):
        if moment and day and day not in (moment.date(), (moment - _NIGHT).date()):
            raise InputError(
                f"{table.where(row)} has the time {moment:%Y-%m-%d %H:%M}, but {day} under "
                f"{dates.text}: correct one, or remove the column that is not the dose's"
            )


def _amounts_mg(table: Table, column: ColumnName | None) -> list[float | None]:
    if column is None:
        return [None] * len(table)
    return [None if math.isnan(each) else each for each in table.numbers(column, "mg").tolist()]
