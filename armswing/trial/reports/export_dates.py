"""How a range of dates applies to each table. Where it cannot, the export says so."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from armswing.columns import ColumnEntry
from armswing.models.calendar import ONE_DAY
from armswing.trial.reports.table_files import Cells

Span = tuple[date, date]
"""The first and the last day, both included."""
_DATE_COLUMNS = ("date", "day", "since", "at")


@dataclass(frozen=True)
class Dating:
    """Which rows of a table a range of dates selects."""

    words: str
    """For the form. Empty where the dates simply select the rows of those days."""
    span: Callable[[Cells], Span | None]
    """The days that a row is about. One without any lies within no range."""

    def selects(self, row: Cells, first: date, last: date) -> bool:
        span = self.span(row)
        return span is not None and span[0] <= last and first <= span[1]


def _week(monday: date) -> Span:
    return monday, monday + 6 * ONE_DAY


def _period(row: Cells) -> Span:
    if row["period"] == "week":
        return _week(row["date"])
    return row["date"], row.get("last_date", row["date"])


def _visit_or_week(row: Cells) -> Span | None:
    if row["ADT"] is None:  # a visit before randomisation
        return None
    if row["AWLO"] is None:
        return _week(row["ADT"])
    return row["ADT"], row["ADT"] + (row["AWHI"] - row["AWLO"]) * ONE_DAY


def _day(at: date | None) -> Span | None:
    day = at.date() if isinstance(at, datetime) else at
    return None if day is None else (day, day)


_WHOLE_WEEKS = "Dates select whole weeks."
WEEKS = Dating(_WHOLE_WEEKS, lambda row: _week(row["date"]))
CALENDAR_WEEKS = Dating(_WHOLE_WEEKS, lambda row: _week(row["week"]))
PERIODS = Dating("Dates select whole periods.", _period)
VISITS = Dating("Dates select whole weeks or visits.", _visit_or_week)
SPANS = Dating("Dates select whole spans.", lambda row: (row["first"], row["last"]))
POOLED = Dating("It is pooled over the dates.", lambda _: (date.min, date.max))
"""For a table whose own query takes the dates."""


def by_date_column(columns: Sequence[ColumnEntry]) -> Dating | None:
    """For a table whose rows are each about one day. None if it has no such column."""
    dated = {column.name for column in columns if column.kind in ("date", "time")}
    name = next((name for name in _DATE_COLUMNS if name in dated), None)
    if name is None:
        return None
    return Dating("", lambda row: _day(row[name]))
