"""The demo's simulated people: when they take doses and record, and how their arms swing.

All is a pure function of the person, the date of enrolment and the block. So a signal that is
sent twice is the same twice, and the story is the same whenever it is told.
"""

from dataclasses import dataclass
from datetime import date, time
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.random import Generator

from armswing.models.calendar import ONE_DAY, Calendar
from armswing.models.signal.placement import WRISTS, Wrist
from armswing.models.signal.samples import Samples
from armswing.simulation.effects import DoseEffect, draw_effect
from armswing.simulation.signals import Episode, simulate
from armswing.streams.compute.blocks import BLOCK_S

ZONE = "Europe/Amsterdam"
CALENDAR = Calendar.of(ZONE)
DOSE_TIMES = (time(8), time(13), time(18))
FADING = "SIM-04"
TREMBLING = "SIM-07"
SILENT = "SIM-09"
SHRINKING = "SIM-12"
TIRING_SITE = "North"
HISTORY_DAYS = 31
_LAST_DAY_HEARD = 21
_FADE_DAYS = (15, 18)
_SHRINK_DAYS = (16, 28)
_LEFT_OF_THE_SWING = 0.05
_TIRING_DAYS = (15, 18)
_AWAKE = (time(7), time(22, 30))
_WALKS_A_DAY = {FADING: 15, TREMBLING: 9}
_RATE_HZ = 50
_WALK_S = 26
_SITTING_S = 24


class _Purpose(IntEnum):
    """What a random number is for. Each has its own stream."""

    DOSES = 0
    WALKS = 1
    HABITS = 2
    DAY = 3
    BOUT = 4
    SIGNAL = 5


@dataclass(frozen=True)
class _Habits:
    trough_deg: float
    response_deg: float
    effect: DoseEffect


@dataclass(frozen=True)
class Person:
    """One of the demo's people. To keep the demo quick, a watch records only around each walk."""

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

    @property
    def reports_doses(self) -> bool:
        """For the others, the prescribed times stand in."""
        return self.number % 3 == 1

    def is_heard_on(self, day: date) -> bool:
        return self.id != SILENT or (day - self.enrolled).days <= _LAST_DAY_HEARD

    def doses_s(self, day: date) -> list[int]:
        """Unix seconds: each some minutes off its prescribed time."""
        late_min = self._chance(_Purpose.DOSES, day).integers(-15, 16, len(DOSE_TIMES)).tolist()
        return [
            CALENDAR.instant_s(day, clock) + 60 * late
            for clock, late in zip(DOSE_TIMES, late_min, strict=True)
        ]

    def sessions(self, day: date) -> list[int]:
        """The blocks that begin with a walk: at any waking time, whatever the doses.

        Most days have an outing near a habitual hour. Some are cut short, and some are missed.
        The number of walks is odd, so that the day's true median is that of one walk.
        """
        turn = (day - self.enrolled).days + 5 * self.number
        if not self.is_heard_on(day) or (turn % 23 == 7 and self.id != FADING):
            return []
        chance = self._chance(_Purpose.WALKS, day)
        first, last = (CALENDAR.instant_s(day, clock) // BLOCK_S for clock in _AWAKE)
        blocks = set()
        if chance.random() < 0.7:
            outing = first + 50 + 12 * self.number + int(chance.integers(-15, 16))
            blocks = {outing, outing + 1}
        count = _WALKS_A_DAY.get(self.id, 5)
        while len(blocks) < count:
            blocks.add(int(chance.integers(first, last)))
        return sorted(blocks)[: 3 if turn % 17 == 12 else None]

    def true_response_deg(self, day: date) -> float:
        """What a dose adds at its full effect."""
        if self.id == FADING:
            return float(np.interp((day - self.enrolled).days, _FADE_DAYS, (14, 4)))
        return self._habits.response_deg

    def true_rom_deg(self, block: int) -> float:
        """The range of motion of the walk that begins that block."""
        day = CALENDAR.date_of(block * BLOCK_S)
        deg_a_day = 0.06 if self.arm == "treatment" else -0.01
        trough_deg = self._habits.trough_deg + deg_a_day * min((day - self.enrolled).days, 56)
        noise = self._chance(_Purpose.DAY, day).normal(0, 0.06)
        noise += self._chance(_Purpose.BOUT, day, block).normal(0, 0.15)
        range_deg = trough_deg + self._in_effect(block) * self.true_response_deg(day)
        return float(range_deg * self._share_of_swing(day) * np.exp(noise))

    def session(self, block: int) -> Samples:
        """A walk that goes on with the arm busy, and then sitting down."""
        return self._simulated(self._episodes(block), block * BLOCK_S)

    def whole_block(self, block: int) -> Samples:
        """What a live watch sends: the session, and sitting until the next."""
        session_s = round(sum(episode.duration_s for episode in self._episodes(block)))
        sitting = self._sitting(block, BLOCK_S - session_s)
        after = self._simulated(sitting, block * BLOCK_S + session_s)
        return Samples.concat([self.session(block), after])

    def _episodes(self, block: int) -> list[Episode]:
        walk = Episode("walk", _WALK_S, self.true_rom_deg(block), 0.86 + 0.01 * self.number)
        sitting = self._sitting(block, self._sitting_s(block))
        return [Episode("rest", 6), walk, Episode("other_arm_activity", 10), *sitting]

    def _share_of_swing(self, day: date) -> float:
        """One person's swing fades to almost nothing, by the same share each day."""
        if self.id != SHRINKING:
            return 1.0
        faded = np.interp((day - self.enrolled).days, _SHRINK_DAYS, (0, 1))
        return float(_LEFT_OF_THE_SWING**faded)

    def _sitting_s(self, block: int) -> int:
        """At one site, people come to take the watch off ever sooner after a walk."""
        if self.site != TIRING_SITE:
            return _SITTING_S if self.id == TREMBLING else 10
        days = (CALENDAR.date_of(block * BLOCK_S) - self.enrolled).days
        return round(np.interp(days, _TIRING_DAYS, (50, 10)))

    def _sitting(self, block: int, duration_s: int) -> list[Episode]:
        """One person's tremor comes back as the dose wears off."""
        share = 0.9 - 0.85 * self._in_effect(block) if self.id == TREMBLING else 0
        tremor_s = round(share * duration_s)
        return [Episode("rest", duration_s - tremor_s), Episode("tremor", tremor_s)]

    def _in_effect(self, block: int) -> float:
        now_s = block * BLOCK_S
        minutes = (now_s - np.array(self.doses_s(CALENDAR.date_of(now_s)))) / 60
        return float(self._habits.effect.share(minutes).max())

    @cached_property
    def _habits(self) -> _Habits:
        own = np.random.default_rng([self.number, _Purpose.HABITS])
        return _Habits(own.uniform(14, 22), own.uniform(9, 13), draw_effect(own))

    def _simulated(self, episodes: list[Episode], start_s: int) -> Samples:
        chance = self._chance(_Purpose.SIGNAL, CALENDAR.date_of(start_s), start_s // BLOCK_S)
        return simulate(
            episodes,
            start_s=start_s,
            seed=int(chance.integers(2**32)),
            wrist=self.wrist,
            rate_hz=_RATE_HZ,
        )

    def _chance(self, purpose: _Purpose, day: date, block: int | None = None) -> Generator:
        """Counted from enrolment and from the first dose, so that the date changes nothing."""
        place = 0 if block is None else block - CALENDAR.instant_s(day, DOSE_TIMES[0]) // BLOCK_S
        days = (day - self.enrolled).days
        return np.random.default_rng([self.number, purpose, days % 2**32, place % 2**32])


def cast(enrolled: date) -> list[Person]:
    """Six at each site and in each arm, so that five remain when one falls silent."""
    return [Person(number, enrolled) for number in range(1, 13)]


def first_day(today: date) -> date:
    """Equally long ago on any day of the week, so that the story has always come equally far."""
    return today - HISTORY_DAYS * ONE_DAY
