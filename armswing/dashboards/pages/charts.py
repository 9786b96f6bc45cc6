"""Charts as data. static/charts.js draws them, and shows the same values as a table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import msgspec

from armswing.dashboards.trends import Line, Trend

Values = Sequence[float | None]
Style = Literal["line", "dashed", "hollow", "bars", "smooth"]


@dataclass(frozen=True)
class Series:
    """One value for each x of its chart. None is "not measured"."""

    label: str
    colour: str
    values: Values
    style: Style = "line"
    low: Values | None = None
    """With `high`, a band around the line."""
    high: Values | None = None
    n: Values | None = None


@dataclass(frozen=True)
class Mark:
    """A line at `x`, and a shade from `since` to it."""

    x: float
    since: float
    label: str
    is_alert: bool = True
    """The other marks are grey."""


@dataclass(frozen=True)
class Axis:
    """The horizontal axis. Dates and minutes are Unix seconds, in UTC."""

    label: str
    kind: Literal["date", "minute", "whole", "number"]
    values: Sequence[float]
    link: str = ""
    """Of dates: the address that a click opens, with DATE in the place of the date."""


@dataclass(frozen=True, kw_only=True)
class Chart:
    """One card of a page."""

    title: str
    note: str = ""
    empty: str
    """Shown in its place while it has no values."""
    x: Axis
    y_label: str
    digits: int = 1
    from_zero: bool = True
    least_span: float = 0
    """Of the vertical axis, so that noise does not fill it."""
    series: Sequence[Series]
    remarks: Sequence[str] = ()
    """One for each x, if any."""
    marks: Sequence[Mark] = ()

    @property
    def has_values(self) -> bool:
        return any(value is not None for series in self.series for value in series.values)

    @property
    def json(self) -> str:
        return msgspec.json.encode(self).decode()


def column(records: Iterable[object | None], name: str) -> Values:
    """That field of each record, and None where there is no record."""
    return [None if record is None else getattr(record, name) for record in records]


def chart_of(trend: Trend, x: Axis, records: Sequence[object | None]) -> Chart:
    """A trend, from one record of its source for each x, or None where there is none."""
    return Chart(
        title=trend.title,
        note=trend.note,
        empty=trend.empty,
        x=x,
        y_label=trend.y_label,
        digits=trend.digits,
        least_span=trend.least_span,
        series=[_series(line, records) for line in trend.lines],
    )


def _series(line: Line, records: Sequence[object | None]) -> Series:
    if line.rows != "all":
        wanted = line.rows == "valid"
        records = [each if getattr(each, "valid", None) == wanted else None for each in records]
    series = Series(line.label, line.colour, column(records, line.column), line.style)
    if line.interval is None:
        return series
    low, high = line.interval
    return replace(series, low=column(records, low), high=column(records, high))
