"""How a table spells its dates and times, in one column or several."""

import re
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from armswing.recordings.cells import day_halves, fractions
from armswing.recordings.cells.times import ZERO_DATE, Stamps, stamps_of
from armswing.recordings.tables.large_table import Batch

_MIDNIGHT = r"[ T]00:00(:00(\.0+)?)?$"


@dataclass(frozen=True)
class DateText:
    """How a batch spells its times: the time's column, then any with the date and with AM or PM."""

    date_order: str | None
    is_time_of_day: bool
    has_date_column: bool
    has_half_column: bool
    unpadded_digits: int | None

    def stamps(self, batch: Batch) -> Stamps:
        cells = batch.cells[0]
        if self.unpadded_digits:
            cells = fractions.padded(cells, self.unpadded_digits)
        if self.has_half_column:
            halves = batch.cells[1 + self.has_date_column]
            cells = pa.array(day_halves.on_24_hours(cells.to_pylist(), halves.to_pylist()))
        if self.is_time_of_day:
            import pyarrow.compute as pc

            day = "1970-01-01"
            if self.has_date_column:
                day = _without(batch.cells[1], _MIDNIGHT)
            cells = pc.binary_join_element_wise(day, _without(cells, ZERO_DATE), " ")
        return stamps_of(cells, self.date_order)


def lacks_date(cells: Any) -> bool:
    """Whether a column holds only the time of day."""
    if pa.types.is_timestamp(cells.type):
        return False
    first = cells.cast(pa.string()).drop_null()[:1].to_pylist()
    return any(re.match(rf"\s*\d\d?:\d\d|{ZERO_DATE}", text) for text in first)


def has_time_of_day(cells: Any) -> bool:
    """Whether a column of dates says more than the day."""
    if pa.types.is_timestamp(cells.type):
        return True
    return any(":" in re.sub(_MIDNIGHT, "", str(text)) for text in cells[:50].to_pylist())


def _without(cells: Any, pattern: str) -> Any:
    """As text, without what the pattern finds. The first cell shows whether there is any."""
    import pyarrow.compute as pc

    cells = cells.cast(pa.string())
    first = "".join(cells.drop_null()[:1].to_pylist())
    return pc.replace_substring_regex(cells, pattern, "") if re.search(pattern, first) else cells
