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

FIRST_UNIX_S, LAST_UNIX_S = 9e8, 4.2e9  # 1998 to 2103
_PLAUSIBLE_HZ = (9, 900)  # Narrower than a factor of 1,000, so that one unit at most fits.
_DATE_LIKE = re.compile(r"\d[-/:T]\d|[a-zA-Z]{3}\W+\d|^\d\d?\.\d\d?\.(\d\d|\d{4})\b")


def holds_dates(cells: Any) -> bool:
    """Whether an Arrow array holds dates and times, rather than a count."""
    if not is_text(cells):
        return bool(pa.types.is_temporal(cells.type) and not pa.types.is_duration(cells.type))
    texts = [text for text in cells.cast(pa.string()).drop_null()[:50].to_pylist() if text.strip()]
    return sum(bool(_DATE_LIKE.search(text)) for text in texts) * 2 >= len(texts) > 0


def rate_of(times: Floats) -> float | None:
    """Rows per unit of time, unmoved by gaps, row order, bursts and coarse stamps."""
    times = np.sort(times[np.isfinite(times)])
    lag = min(max(len(times) // 8, 1), 128)
    spans = times[lag:] - times[:-lag]
    if not (spans > 0).any():
        return None
    # The mean evens out coarse stamps; the median first tells which spans hold a gap.
    return float(lag / spans[spans <= 2.5 * np.median(spans[spans > 0])].mean())


def time_unit(values: Floats, column: ColumnName, given: str | None) -> str:
    """The unit that is given or stated, else the one that the size and the steps leave."""
    if given:
        return given
    values = values[np.isfinite(values)]
    rate, size = rate_of(values), float(np.median(values))
    in_order = len(values) < 2 or (np.diff(values) >= 0).mean() > 0.8
    per_s = {unit: US_PER_S / us for unit, us in US_PER_TIME_UNIT.items()}
    unix = next((u for u, n in per_s.items() if FIRST_UNIX_S < size / n < LAST_UNIX_S), None)
    low, high = _PLAUSIBLE_HZ
    paced = next((u for u, n in per_s.items() if rate and low < rate * n < high), None)
    # A slow or shuffled recording in Unix time has steps that fit a finer unit too.
    slow_unix = unix and rate and 0.5 < rate * per_s[unix] <= low
    fitting = paced if paced and in_order and not slow_unix and len(values) > 50 else unix or paced
    if column.unit in per_s:
        stated = per_s[column.unit]
        absurd_rate = in_order and rate and not 0.5 < rate * stated < 5000 and unix != column.unit
        if fitting not in (None, column.unit) and (absurd_rate or size / stated > LAST_UNIX_S):
            raise InputError(
                f"column {column.text} says {column.unit}, but its values fit {fitting}: "
                f"add --time-unit {fitting}, or correct the header"
            )
        return column.unit
    if column.unit in ("min", "h") or fitting is None:
        raise InputError(
            f"the values of column {column.text} do not show s, ms, us or ns: add --time-unit, "
            "or --rate-hz if they only count the rows"
        )
    return fitting
