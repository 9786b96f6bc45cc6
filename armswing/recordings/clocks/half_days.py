"""A recording's clock that shows 12 hours, and does not say AM or PM."""

from dataclasses import dataclass, replace

import numpy as np

from armswing.models.arrays import Ints
from armswing.models.signal.samples import US_PER_S
from armswing.recordings.cells.numbers import CellError
from armswing.recordings.cells.times import DAY_US, Stamps
from armswing.recordings.cells.zones import wall_text
from armswing.recordings.reading import Notes

_HOUR_US = 3600 * US_PER_S
_HALF_DAY_US = 12 * _HOUR_US
_LONGEST_STEP_US = 60 * US_PER_S
_REMEDY = "export the times on the 24-hour clock, or with AM and PM"


@dataclass
class HalfDays:
    """Watches the batches of one pass, in file order.

    A clock that runs from 12:59 straight to 01:00 has passed noon or midnight. Within one date it
    is taken to be noon. Any other long step back could also be rows out of order.
    """

    notes: Notes
    _shows_24_hours: bool = False
    _first_day: int | None = None
    _last_us: int | None = None
    _is_afternoon: bool = False
    _stepped_back_to_us: int | None = None

    def on_24_hours(self, stamps: Stamps) -> Stamps:
        """Raises CellError if such a clock covers several dates, whose halves it cannot tell."""
        rows = np.flatnonzero(stamps.local)
        if not len(rows) or self._shows_24_hours:
            return stamps
        wall_us = stamps.time_us[rows]
        hours = wall_us % DAY_US // _HOUR_US
        if not self._is_afternoon and (hours.min() == 0 or hours.max() > 12):
            self._shows_24_hours = True
            return stamps
        if self._first_day is None:
            self._first_day = int(wall_us[0] // DAY_US)
        start = 0 if self._is_afternoon else self._first_after_noon(wall_us)
        if not self._is_afternoon:
            return stamps

        is_in_doubt = wall_us // DAY_US != self._first_day
        is_in_doubt[start:] |= hours[start:] >= 12
        if is_in_doubt.any():
            at = int(is_in_doubt.argmax())
            problem = f"is on a 12-hour clock without AM or PM: {_REMEDY}"
            raise CellError(int(rows[at]), wall_text(wall_us[at]), problem)
        time_us = stamps.time_us.copy()
        time_us[rows[start:]] += _HALF_DAY_US
        return replace(stamps, time_us=time_us)

    def finish(self) -> None:
        """Report what the whole pass has shown."""
        if self._is_afternoon:
            self.notes.add(
                "The clock goes from 12:59 to 01:00, so it shows 12 hours. The later rows were "
                f"read as the afternoon. If it was night, {_REMEDY}"
            )
        elif self._stepped_back_to_us is not None and not self._shows_24_hours:
            self.notes.add(
                f"The clock goes back by hours to {wall_text(self._stepped_back_to_us)}, and "
                f"never passes 12:59. If it is a 12-hour clock, {_REMEDY}"
            )

    def _first_after_noon(self, wall_us: Ints) -> int:
        """Where 12:59 turns to 01:00, if it does here."""
        step_us = np.diff(wall_us, prepend=wall_us[0] if self._last_us is None else self._last_us)
        self._last_us = int(wall_us[-1])
        for at in np.flatnonzero(step_us < -_HOUR_US)[:1].tolist():
            if self._stepped_back_to_us is None and step_us[at] + _HALF_DAY_US < _LONGEST_STEP_US:
                self._is_afternoon = bool(step_us[at] + _HALF_DAY_US >= 0)
            self._stepped_back_to_us = int(wall_us[at])
            return int(at)
        return len(wall_us)
