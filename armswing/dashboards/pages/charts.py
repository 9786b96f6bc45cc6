"""Charts as data. static/charts.js draws them, and shows the same values as a table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import msgspec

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
