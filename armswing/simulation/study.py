"""The demo's simulated people: when they take doses and record, and how their arms swing.

All is a pure function of the person, the date of enrolment and the block. So a signal that is
sent twice is the same twice, and the story is the same whenever it is told.
"""

from dataclasses import dataclass
from datetime import date, time

import numpy as np

from armswing.models.calendar import ONE_DAY, Calendar, monday_of
from armswing.models.signal.placement import WRISTS, Wrist
from armswing.models.signal.samples import Samples
from armswing.simulation.signals import Episode, simulate
from armswing.streams.compute.blocks import BLOCK_S

ZONE = "Europe/Amsterdam"
CALENDAR = Calendar.of(ZONE)
DOSE_TIMES = (time(9), time(15))
FADING, SILENT = "SIM-04", "SIM-09"
_HISTORY_DAYS, _LAST_DAY_HEARD, _FADE_DAYS = 28, 23, (16, 21)
_SESSION_S = 96
# A day's recordings, in minutes from its first dose: one from each row. Their number is odd, so
# that the day's true median is that of one recording.
_SESSIONS_MIN = ((-15,), (48, 75, 105), (153, 183, 213), (18, 123), (243, 273, 303, 333))
_EFFECT = (0, 10, 45, 125, 210, 320), (0, 0, 1, 1, 0.55, 0)  # minutes from a dose, and its share


@dataclass(frozen=True)
class Person:
    number: int
    enrolled: date

    @property
    def id(self) -> str:
        return f"SIM-{self.number:02d}"

    @property
    def site(self) -> str:
        return "North" if self.number <= 6 else "South"

    @property
    def arm(self) -> str:
        return "treatment" if self.number % 2 else "placebo"

    @property
    def wrist(self) -> Wrist:
        return WRISTS[self.number % 3 == 0]

    def is_heard_on(self, day: date) -> bool:
        return self.id != SILENT or (day - self.enrolled).days <= _LAST_DAY_HEARD

    def doses_s(self, day: date) -> list[int]:
        """Unix seconds: each a few minutes off its prescribed time."""
        late_min = self._chance(0, day).integers(-4, 5, len(DOSE_TIMES)).tolist()
        return [
            CALENDAR.instant_s(day, clock) + 60 * late
            for clock, late in zip(DOSE_TIMES, late_min, strict=True)
        ]

    def sessions(self, day: date) -> list[int]:
        """The blocks that begin with a recording. Some days are cut short, and some are missed."""
        turn = (day - self.enrolled).days + 5 * self.number
        if not self.is_heard_on(day) or (turn % 23 == 7 and self.id != FADING):
            return []
        chance, dose_s = self._chance(1, day), self.doses_s(day)[0]
        rows = _SESSIONS_MIN[: 3 if turn % 17 == 12 else None]
        return sorted(-((dose_s + 60 * int(chance.choice(row))) // -BLOCK_S) for row in rows)

    def true_rom_deg(self, block: int) -> float:
        day = CALENDAR.date_of(now_s := block * BLOCK_S)
        number, own = (day - self.enrolled).days, np.random.default_rng([self.number, 2])
        off_deg, response_deg = own.uniform(17, 28), own.uniform(9, 13)
        off_deg += min(number, 56) * (0.06 if self.arm == "treatment" else -0.01)
        if self.id == FADING:
            response_deg = float(np.interp(number, _FADE_DAYS, (14, 3)))
        effect = max(np.interp((now_s - at_s) / 60, *_EFFECT) for at_s in self.doses_s(day))
        noise = self._chance(3, day).normal(0, 0.7) + self._chance(4, day, block).normal(0, 0.6)
        return float(off_deg + effect * response_deg + noise)

    def session(self, block: int) -> Samples:
        """Two walks, the second of which goes on with the arm busy."""
        walk = Episode("walk", 26, self.true_rom_deg(block), 0.86 + 0.01 * self.number)
        episodes = [Episode("rest", 8), walk, Episode("rest", 14), walk]
        episodes += [Episode("other_arm_activity", 16), Episode("rest", 6)]
        return self._simulated(episodes, block * BLOCK_S)

    def whole_block(self, block: int) -> Samples:
        """What a live watch sends: the session, and rest until the next."""
        rest = Episode("rest" if self.number % 4 else "tremor", BLOCK_S - _SESSION_S)
        after = self._simulated([rest], block * BLOCK_S + _SESSION_S)
        return Samples.concat([self.session(block), after])

    def _simulated(self, episodes: list[Episode], start_s: int) -> Samples:
        seed = self._chance(5, CALENDAR.date_of(start_s), start_s // BLOCK_S).integers(2**32)
        return simulate(episodes, start_s=start_s, seed=int(seed), wrist=self.wrist)

    def _chance(self, purpose: int, day: date, block: int | None = None) -> np.random.Generator:
        """Counted from enrolment and from the first dose, so that the date changes nothing."""
        place = 0 if block is None else block - CALENDAR.instant_s(day, DOSE_TIMES[0]) // BLOCK_S
        days = (day - self.enrolled).days
        return np.random.default_rng([self.number, purpose, days % 2**32, place % 2**32])


def cast(enrolled: date) -> list[Person]:
    """Six at each site and in each arm, so that five remain when one falls silent."""
    return [Person(number, enrolled) for number in range(1, 13)]


def first_day(today: date) -> date:
    """A Monday with enough days since for the fading response to raise its alert."""
    return monday_of(today - _HISTORY_DAYS * ONE_DAY)
