"""Which of a diary's columns of times and dates are the dose's, and what the others are."""

import re
from datetime import UTC
from enum import IntEnum

from armswing.errors import InputError
from armswing.recordings import ColumnName, Table
from armswing.recordings.cells.times import ZERO_DATE
from armswing.recordings.tables.large_table import listed
from armswing.registry import lists
from armswing.trial.doses.diary_report import Meaning

TIME_NAMES = ("taken_at", "time", "timestamp", "datetime", "dose_time", "time_taken")
DATE_NAMES = ("date", "day")


def any_word(*stems: str) -> re.Pattern[str]:
    """Finds, in a column's key, a word that begins with one of these. `$` ends the word."""
    choices = [stem.replace("$", "(?![a-z])") for line in stems for stem in line.split()]
    return re.compile(f"(?:^|_)(?:{'|'.join(choices)})")


_TAKING = any_word("take took intake actual administ given ingest swallow")
DOSING = any_word("dos[ei] dosage meds?$ medic drug pill tablet capsule levodopa")
_PLANNING = any_word("remind schedul due$ plan prescri alarm expect target notif next$ last$")
_ENTERING = any_word(
    "entry enter creat submi record log upload sync modif updat complet receiv report saved",
    "edit export form$ survey",
)
_TIMING = any_word("time datetime at$ when$ clock hour")
_DATING = any_word("date day$")
_FORM_OF_A_TIME = re.compile(
    r"(?:date)?time(?:stamp)?|stamp|date|day|at|when|clock|hour|of|the|what|diary|value"
    r"|utc|gmt|local|iso|unix|epoch|hh|mm|ss|hhmm|dd|yyyy|8601|12h?|24h?"
)


class _Whose(IntEnum):
    """What a column of times or dates is the time of. The first three can be a dose's."""

    INTAKE = 0
    DOSE = 1
    UNSAID = 2
    PLAN = 3
    ENTRY = 4
    OTHER = 5


def meanings_of_times(
    table: Table, columns: list[ColumnName], named: ColumnName | None
) -> dict[ColumnName, Meaning]:
    """The meaning of each column of times. Exactly one is the dose's: `named`, if the user chose.

    Raises:
        InputError: None could be the dose's, or several.
    """
    clocks = [column for column in columns if holds_times(table, column)]
    whose = {column: _whose(table, column) for column in clocks}
    best = min(whose.values(), default=_Whose.OTHER)
    if named:
        rivals = [named]
    elif not clocks:
        rivals = [table.require(*TIME_NAMES, *DATE_NAMES)]
    elif best > _Whose.UNSAID:
        raise InputError(
            f"{table.name} has times in {listed(clocks)}, but none says when a dose was taken. "
            "If one does, name it with --time-column"
        )
    else:
        rivals = [column for column in clocks if whose[column] is best]
    time = _one_clock(table, rivals)
    if time is None:
        raise InputError(
            f"{table.name}: each of {listed(rivals)} could be when the dose was taken. Name "
            "one with --time-column, or give each dose a row of its own"
        )

    plans = [column for column in clocks if whose[column] is _Whose.PLAN]
    if not plans and whose.get(time) is _Whose.INTAKE:  # as with Time beside Taken
        plans = [c for c in clocks if whose[c] in (_Whose.DOSE, _Whose.UNSAID) and not _is_stamp(c)]
    due = _one_clock(table, plans)

    def meaning(column: ColumnName) -> Meaning:
        if column == time:
            return Meaning.TIME
        if column == due:
            return Meaning.DUE
        if column in rivals or (due and column in plans):
            return Meaning.SAME_TIME
        is_of_entry = whose[column] is _Whose.ENTRY or _is_stamp(column)
        return Meaning.ENTRY if is_of_entry else Meaning.OTHER_TIME

    return {column: meaning(column) for column in (*clocks, time)}


def date_column(table: Table, columns: list[ColumnName], time: ColumnName) -> ColumnName | None:
    """The one that dates the doses of the column `time`. Raises InputError if several could."""
    whose = {column: _whose(table, column) for column in columns if _holds_dates(table, column)}
    fitting = [
        column
        for column in whose
        if whose[column] <= _Whose.UNSAID or _telling_words(column) == _telling_words(time)
    ]
    best = min((whose[column] for column in fitting), default=None)
    rivals = [column for column in fitting if whose[column] is best]
    rivals = [column for column in rivals if "date" in column.key] or rivals
    if len({tuple(table.text(column)) for column in rivals}) > 1:
        raise InputError(f"{table.name}: each of {listed(rivals)} could be the date: keep one")
    return next(iter(rivals), None)


def is_of_doses(table: Table, column: ColumnName) -> bool:
    """Whether the name of a column of times speaks of a dose, or of taking it."""
    return _whose(table, column) in (_Whose.INTAKE, _Whose.DOSE)


def holds_times(table: Table, column: ColumnName) -> bool:
    """Whether its cells have a time of day, with a date or without."""
    cells = table.filled(column)
    is_named_so = bool(_TIMING.search(column.key)) or column.key == "taken"
    if is_named_so:  # Elsewhere, 8.30 and 1300 are numbers.
        cells = list(map(lists.time_text, cells))
    clocks = [cell for cell in cells if re.match(r"[^:]{0,40}\d(:\d\d|T\d{6})", cell)]
    if _DATING.search(column.key) and not is_named_so:
        is_all_midnight = all(re.search(r"[ T](0?0:00|12:00(:00)? ?AM)", cell) for cell in clocks)
        if is_all_midnight or _has_times_of_day(table):
            return False
    return bool(clocks) and (is_named_so or 2 * len(clocks) > len(cells))


def _holds_dates(table: Table, column: ColumnName) -> bool:
    """A `day` may also be a weekday, or count the days of the study."""
    has_dates = any(len(cell) > 4 and re.search(r"\d", cell) for cell in table.filled(column))
    return has_dates and bool(_DATING.search(column.key))


def _has_times_of_day(table: Table) -> bool:
    """Whether any column has times that need a date."""
    alone = re.compile(rf"(?:{ZERO_DATE})?\d\d?:\d\d")
    timing = [c for c in table.columns if _TIMING.search(c.key) or DOSING.search(c.key)]
    return any(alone.match(lists.time_text(cell)) for c in timing for cell in table.filled(c))


def _whose(table: Table, column: ColumnName) -> _Whose:
    key = column.key
    form = key.removesuffix("_timestamp")
    if form != key and any(other.key == f"{form}_complete" for other in table.columns):
        return _Whose.ENTRY  # a form's own two columns, whatever the form is called
    if _PLANNING.search(key):
        return _Whose.PLAN
    if _TAKING.search(key):  # With both words, as in `intake_logged_at`, it could be either.
        return _Whose.UNSAID if _ENTERING.search(key) else _Whose.INTAKE
    if _ENTERING.search(key):
        return _Whose.ENTRY
    if DOSING.search(key):
        return _Whose.DOSE
    is_only_numbered = all(word.isdigit() for word in _telling_words(column))
    return _Whose.UNSAID if is_only_numbered else _Whose.OTHER


def _is_stamp(column: ColumnName) -> bool:
    """Beside the dose's own time, a timestamp is the form's."""
    return "stamp" in column.key


def _telling_words(column: ColumnName) -> list[str]:
    """What a name says, apart from how its times are written."""
    words = re.findall(r"[^\W\d_]+|\d+h?", column.key)
    return [word for word in words if not _FORM_OF_A_TIME.fullmatch(word)]


def _one_clock(table: Table, columns: list[ColumnName]) -> ColumnName | None:
    """Of columns that all tell one time, that which states its zone. None if they differ."""
    if len(columns) < 2:
        return next(iter(columns), None)
    with_zone = [column for column in columns if _states_its_zone(table, column)]
    first_words = _telling_words(columns[0])
    are_namesakes = first_words and all(_telling_words(c) == first_words for c in columns)
    differ_only_in_form = are_namesakes and len(with_zone) == 1
    if differ_only_in_form or all(_agree(table, columns[0], other) for other in columns[1:]):
        return (with_zone or columns)[0]
    return None


def _states_its_zone(table: Table, column: ColumnName) -> bool:
    cells = map(lists.time_text, table.filled(column))
    return bool(column.zone) or all(re.search(r":\d\d.*(Z|[-+]\d\d:?\d\d)", c) for c in cells)


def _agree(table: Table, first: ColumnName, second: ColumnName) -> bool:
    """To the minute, on every row. If only one states its zone, by whole quarters of an hour."""
    date = date_column(table, [c for c in table.columns if c not in (first, second)], first)
    try:
        moments = [lists.moments_in(table, column, date) for column in (first, second)]
    except InputError:
        return False
    offsets_min = set()
    for a, b in zip(*moments, strict=True):
        if a and b:
            apart = a.replace(tzinfo=UTC, second=0) - b.replace(tzinfo=UTC, second=0)
            offsets_min.add(round(apart.total_seconds() / 60))
        elif a or b:
            return False
    if _states_its_zone(table, first) == _states_its_zone(table, second):
        return offsets_min <= {0}
    is_one_zone = max(offsets_min, default=0) - min(offsets_min, default=0) in (0, 60)
    return is_one_zone and all(each % 15 == 0 and abs(each) <= 14 * 60 for each in offsets_min)
