"""A recording's clock that shows 12 hours, and does not say AM or PM."""

from dataclasses import dataclass, replace

import numpy as np

from armswing.models.arrays import Ints, Mask
from armswing.models.signal.samples import US_PER_S
from armswing.recordings.cells.numbers import CellError
from armswing.recordings.cells.times import DAY_US, NO_TIME, Stamps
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
        if not len(rows):
            self._refuse_half_a_day_back(stamps.time_us)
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

    def _refuse_half_a_day_back(self, time_us: Ints) -> None:
        """Times with an offset no longer show their hour, but still show the step."""
        rows = np.flatnonzero(time_us != NO_TIME)
        if not len(rows):
            return
        passes_noon = _is_half_a_day_back(self._steps_us(time_us[rows]))
        if passes_noon.any():
            row = int(rows[passes_noon.argmax()])
            problem = f"lies 12 hours before the row above, as on a 12-hour clock: {_REMEDY}"
            raise CellError(row, f"{wall_text(time_us[row])}Z", problem)

    def _steps_us(self, time_us: Ints) -> Ints:
        """(n,) to each time from the one before it, which may be the last batch's."""
        step_us = np.diff(time_us, prepend=time_us[0] if self._last_us is None else self._last_us)
        self._last_us = int(time_us[-1])
        return step_us

    def _first_after_noon(self, wall_us: Ints) -> int:
        """Where 12:59 turns to 01:00, if it does here."""
        step_us = self._steps_us(wall_us)
        is_long_step_back = step_us < -_HOUR_US
        if not is_long_step_back.any():
            return len(wall_us)
        at = int(is_long_step_back.argmax())
        if self._stepped_back_to_us is None:
            self._is_afternoon = bool(_is_half_a_day_back(step_us)[at])
        self._stepped_back_to_us = int(wall_us[at])
        return at


def _is_half_a_day_back(step_us: Ints) -> Mask:
    true_step_us = step_us + _HALF_DAY_US
    return np.asarray((true_step_us >= 0) & (true_step_us < _LONGEST_STEP_US))
