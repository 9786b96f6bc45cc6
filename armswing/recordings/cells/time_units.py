"""Whether a time column holds dates or numbers, and in which unit it counts."""

import re
from typing import Any

import numpy as np
import pyarrow as pa

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.signal.samples import US_PER_S
from armswing.recordings.cells.names import ColumnName
from armswing.recordings.cells.numbers import is_text
from armswing.recordings.options import US_PER_TIME_UNIT

FIRST_UNIX_S = 9e8  # 1998
LAST_UNIX_S = 4.2e9  # 2103
_SLOWEST_HZ = 9
_FASTEST_HZ = 900  # Less than 1,000 times the slowest, so that one unit at most fits.
_PER_S = {unit: US_PER_S / us for unit, us in US_PER_TIME_UNIT.items()}
_SHOWN_BY_VALUES = ("s", "ms", "us", "ns")
_DAY_OF_1970 = {"spreadsheets": 25_569, "MATLAB": 719_529}
_DATE_LIKE = re.compile(r"\d[-/:T]\d|[a-zA-Z]{3}\W+\d|^\d\d?\.\d\d?\.(\d\d|\d{4})\b")


def holds_dates(cells: Any) -> bool:
    """Whether an Arrow array holds dates and times, rather than a count."""
    if not is_text(cells):
        return bool(pa.types.is_temporal(cells.type) and not pa.types.is_duration(cells.type))
    first = cells.cast(pa.string()).drop_null()[:50].to_pylist()
    texts = [text for text in first if text.strip()]
    dates = sum(bool(_DATE_LIKE.search(text)) for text in texts)
    return bool(texts) and 2 * dates >= len(texts)


def rate_of(times: Floats) -> float | None:
    """Rows per unit of time, unmoved by gaps, row order, bursts and coarse stamps."""
    times = np.sort(times[np.isfinite(times)])
    lag = min(max(len(times) // 8, 1), 128)
    spans = times[lag:] - times[:-lag]
    if not (spans > 0).any():
        return None
    # The mean evens out coarse stamps; the median first tells which spans hold a gap.
    without_gap = spans <= 2.5 * np.median(spans[spans > 0])
    return float(lag / spans[without_gap].mean())


def day_of_1970(days: float) -> int | None:
    """Which day 1 January 1970 is, if `days` is a date as spreadsheets or MATLAB count them."""
    for zero in _DAY_OF_1970.values():
        if FIRST_UNIX_S < (days - zero) * 86_400 < LAST_UNIX_S:
            return zero
    return None


def time_unit(values: Floats, column: ColumnName, given: str | None) -> str:
    """The unit that is given or stated, else the one that the size and the steps leave.

    Args:
        values: (n,) the column's first values, at least one of them finite.
        column: Its name, which may state a unit.
        given: The unit that the user gave.

    Raises:
        InputError: The values contradict the stated unit, or show none.
    """
    if given:
        return given
    values = values[np.isfinite(values)]
    size = float(np.median(values))
    rate = rate_of(values) or 0.0
    in_order = len(values) < 2 or bool((np.diff(values) >= 0).mean() > 0.8)
    by_size = _unit_of_unix_time(size)
    by_rate = _unit_of_rate(rate, size)
    # A slow or shuffled recording in Unix time has steps that fit a finer unit too.
    is_slow = by_size is not None and 0.5 < rate * _PER_S[by_size] <= _SLOWEST_HZ
    trust_rate = in_order and len(values) > 50 and not is_slow
    fitting = (by_rate or by_size) if trust_rate else (by_size or by_rate)
    if column.unit not in _PER_S:
        if fitting is None:
            raise InputError(
                f"the values of column {column.text} do not show s, ms, us or ns: "
                "add --time-unit, or --rate-hz if they only count the rows"
            )
        return fitting
    per_s = _PER_S[column.unit]
    absurd_rate = in_order and rate > 0 and not 0.5 < rate * per_s < 5000 and by_size != column.unit
    absurd_size = column.unit != "d" and size / per_s > LAST_UNIX_S
    if fitting not in (None, column.unit) and (absurd_rate or absurd_size):
        raise InputError(
            f"column {column.text} says {column.unit}, but its values fit {fitting}: "
            f"add --time-unit {fitting}, or correct the header"
        )
    return column.unit


def _unit_of_unix_time(size: float) -> str | None:
    fitting = (u for u in _SHOWN_BY_VALUES if FIRST_UNIX_S < size / _PER_S[u] < LAST_UNIX_S)
    return next(fitting, None)


def _unit_of_rate(rate: float, size: float) -> str | None:
    units = (*_SHOWN_BY_VALUES, "d") if day_of_1970(size) else _SHOWN_BY_VALUES
    return next((unit for unit in units if _SLOWEST_HZ < rate * _PER_S[unit] < _FASTEST_HZ), None)
