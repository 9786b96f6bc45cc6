"""Signs that a table which can be read as doses means something else."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import pairwise
from statistics import median

from armswing.errors import InputError
from armswing.recordings import Table
from armswing.recordings.tables.large_table import listed
from armswing.registry.bad_rows import BadRows
from armswing.trial.doses.diary_columns import Columns
from armswing.trial.doses.diary_report import DiaryRow, Meaning

_GRID_OF_STATES = timedelta(hours=1)
"""A diary of states asks this often, or more. Nobody's doses follow each other so closely."""
_NIGHT_ENDS_H = 5
_EVENING_BEGINS_H = 17


def refuse_other_diaries(table: Table, columns: Columns, rows: Sequence[DiaryRow]) -> None:
    """Raise InputError if states, scores or times would be ignored, and rows may be no doses."""
    ignored = columns.all(Meaning.STATE, Meaning.OTHER_TIME)
    if not ignored or columns.times_are_of_doses:
        return
    has_answers = bool(columns.all(Meaning.ANSWER))
    unproven = [row for row in rows if not (has_answers or row.drug or row.amount_mg)]
    if unproven:
        why = f"line {table.lines[unproven[0].row]} names no drug or amount"
    elif columns.all(Meaning.STATE) and _is_a_grid(rows):
        why = "a row for every hour, or more"
    else:
        return
    what = "ON and OFF states or scores" if columns.all(Meaning.STATE) else "other events"
    raise InputError(
        f"{table.name} looks like a diary of {what}, not of doses: it has {listed(ignored)}, and "
        f"{why}. If every row is a dose, say so with --time-column"
    )


def check_order(table: Table, rows: Sequence[DiaryRow]) -> list[str]:
    """Look for times that run backwards within someone's day, and return any warning.

    Raises:
        InputError: A 12-hour clock or a dose after midnight would explain such a time.
    """
    bad = BadRows(table)
    unexplained = []
    for own in _by_participant([row for row in rows if not row.moment.tzinfo]):
        shows_24_hours = any(not 1 <= row.moment.hour <= 12 for row in own)
        for before, row in _steps_back(own):
            step = f"{row.moment:%H:%M} follows {before.moment:%H:%M} on the same date"
            with bad.at(row.row):
                if row.moment.hour < _NIGHT_ENDS_H and before.moment.hour >= _EVENING_BEGINS_H:
                    raise InputError(
                        f"{step}. If it was after midnight, give it the next date. "
                        "If not, put the rows in order"
                    )
                if not shows_24_hours:
                    raise InputError(
                        f"{step}. If it is on a 12-hour clock, add AM or PM, or write 16:00 for "
                        "4:00. If not, put the rows in order"
                    )
                unexplained.append(f"line {table.lines[row.row]}, where {step}")
    bad.refuse()
    if not unexplained:
        return []
    return [
        f"check the times that run backwards: {len(unexplained)}, the first on {unexplained[0]}"
    ]


def _by_participant(rows: Sequence[DiaryRow]) -> list[list[DiaryRow]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.participant].append(row)
    return list(grouped.values())


def _is_a_grid(rows: Sequence[DiaryRow]) -> bool:
    steps_s = []
    for own in _by_participant(rows):
        moments = sorted({row.moment.replace(tzinfo=None) for row in own})
        steps_s += [(later - earlier).total_seconds() for earlier, later in pairwise(moments)]
    return len(steps_s) > 1 and median(steps_s) <= _GRID_OF_STATES.total_seconds()


def _steps_back(rows: list[DiaryRow]) -> list[tuple[DiaryRow, DiaryRow]]:
    """Each of one person's rows that lies before the row above it, on the same date.

    A diary may have the newest row first, or list one drug after another.
    """
    orders = [rows, rows[::-1]] if _is_newest_first(rows) else [rows]
    return min((list(_steps_back_in(order)) for order in orders), key=len)


def _steps_back_in(rows: list[DiaryRow]) -> Iterator[tuple[DiaryRow, DiaryRow]]:
    first_of_the_day = {row.moment.date(): row for row in reversed(rows)}
    for before, row in pairwise(rows):
        day = row.moment.date()
        starts_a_drug = row.drug != before.drug and row.moment >= first_of_the_day[day].moment
        if day == before.moment.date() and row.moment < before.moment and not starts_a_drug:
            yield before, row


def _is_newest_first(rows: list[DiaryRow]) -> bool:
    days = [row.moment.date() for row in rows]
    if len(set(days)) > 1:
        return days == sorted(days, reverse=True)
    moments = [row.moment for row in rows]
    return len(set(moments)) > 2 and moments == sorted(moments, reverse=True)
