"""A clock that starts again from zero: a counter that overflows, or a time of day."""

from dataclasses import dataclass

import numpy as np

from armswing.models.arrays import Ints
from armswing.recordings.cells.times import NO_TIME


@dataclass
class Unwrapper:
    """Makes such a clock run on, over the batches of one pass."""

    spans_us: tuple[int, ...]
    """The readings at which the clock may start again."""
    slack_us: int
    """The longest step across such a start. A longer one is a jump, and is left as it is."""
    _last_us: int | None = None
    _added_us: int = 0

    def unwrap(self, time_us: Ints) -> Ints:
        """(n,) the next batch's times. NO_TIME stays."""
        if not self.spans_us:
            return time_us
        timed = np.flatnonzero(time_us != NO_TIME)
        if not len(timed):
            return time_us
        now = time_us[timed]
        before = np.insert(now[:-1], 0, now[0] if self._last_us is None else self._last_us)
        back = np.flatnonzero((now < before) & (now >= 0))
        added = np.zeros(len(now), np.int64)
        for span in self.spans_us:
            step = now[back] + span - before[back]
            wraps = (before[back] < span) & (step <= self.slack_us)
            added[back[wraps]] = span
        added = self._added_us + added.cumsum()
        self._last_us = int(now[-1])
        self._added_us = int(added[-1])
        time_us = time_us.copy()
        time_us[timed] = now + added
        return time_us
