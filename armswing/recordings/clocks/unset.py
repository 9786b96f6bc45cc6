"""A clock that was not set, or was reset by an empty battery: dates such as 1970 and 2000."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cached_property

import numpy as np

from armswing.models.arrays import Mask
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings.cells.zones import wall_text
from armswing.recordings.reading import Notes, Track

_FIRST_YEAR = 2010
_EARLIEST_US = int(datetime(_FIRST_YEAR, 1, 1, tzinfo=UTC).timestamp()) * US_PER_S
_YEAR_S = 366 * 86_400


class WithoutUnsetClock:
    """A track without the rows dated before 2010, or over a year from now, among other rows.

    A recording that has no others is kept whole, with a warning, since it may just be old.

    Attributes:
        left_out: How many rows the latest whole pass left out.
    """

    def __init__(self, track: Track, *, has_dates: bool) -> None:
        self._track = track
        self._has_dates = has_dates
        self._latest_us = (int(time.time()) + _YEAR_S) * US_PER_S
        self.left_out = 0

    def __call__(self, notes: Notes) -> Iterator[Samples]:
        first_odd_us = None
        odd_rows = 0
        for chunk in self._track(notes):
            possible = self._possible(chunk)
            odd = ~possible if self._has_dates else possible
            if odd.any():
                odd_rows += int(np.count_nonzero(odd))
                if first_odd_us is None:
                    first_odd_us = int(chunk.time_us[odd.argmax()])
                if self._leaves_out:
                    chunk = chunk[possible]
            if len(chunk):
                yield chunk
        if first_odd_us is not None:
            notes.add(self._warning(wall_text(first_odd_us)[:10]), odd_rows)
            self.left_out = odd_rows if self._leaves_out else 0

    def _possible(self, chunk: Samples) -> Mask:
        return (chunk.time_us >= _EARLIEST_US) & (chunk.time_us <= self._latest_us)

    @cached_property
    def _leaves_out(self) -> bool:
        return self._has_dates and any(self._possible(c).any() for c in self._track(Notes()))

    def _warning(self, date: str) -> str:
        if self._leaves_out:
            return (
                f"The clock was not set for {{}} rows, the first dated {date}, and they were "
                "left out. To use them, save them apart and give their time with --start"
            )
        if self._has_dates:
            return f"The recording is dated {date}: if its clock was not set, add --start"
        return (
            f"The clock starts without a date and is later set to {date}, so the days are wrong: "
            "save its last {} rows apart"
        )
