"""Charts as data. static/charts.js draws them, and shows the same values as a table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import msgspec

Values = Sequence[float | None]


@dataclass(frozen=True)
class Series:
    label: str
    colour: str
    values: Values
    style: Literal["line", "dashed", "hollow", "bars"] = "line"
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


@dataclass(frozen=True, kw_only=True)
class Chart:
    title: str
    note: str = ""
    empty: str
    """Shown in its place while it has no values."""
    x_label: str
    x_kind: Literal["date", "minute", "whole", "number"]
    """Dates and minutes are Unix seconds, in UTC."""
    x: Sequence[float]
    y_label: str
    digits: int = 1
    from_zero: bool = True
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


def column(rows: Iterable[Mapping[str, Any] | None], name: str) -> Values:
    """None where there is no row."""
    return [row[name] if row else None for row in rows]
