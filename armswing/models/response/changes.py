"""Follow the changes that `departures` finds: each is reported once, and is open until it ends.

Three things can happen next, and the earliest does:

- an open change ends, and the days before it are the baseline again;
- a change is found, and its own days become the baseline, so that the next day is watched too;
- a second change turns out to have come with the latest one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from armswing.models.arrays import Ints
from armswing.models.response import departures, sizes
from armswing.models.response.departures import SHORTEST_WINDOW, Departure
from armswing.models.response.evidence import Evidence
from armswing.models.response.rule import SHORTEST_BASELINE, Direction, Rule
from armswing.models.response.scores import Scores, Way, score_days
from armswing.models.response.sizes import Comparison

Kind = Literal["response", "wearing_off", "arm_swing"]
_MEANINGS: dict[Way, tuple[Kind, Direction]] = {
    Way.SMALLER: ("response", "decrease"),
    Way.LARGER: ("response", "increase"),
    Way.SOONER: ("wearing_off", "decrease"),
    Way.LATER: ("wearing_off", "increase"),
    Way.LOWER: ("arm_swing", "decrease"),
    Way.HIGHER: ("arm_swing", "increase"),
}
_RETURN_DAYS = 14
_RETURN_SHARE = 0.2
_RECOVERY_SHARE = 0.5


@dataclass(frozen=True)
class Change:
    """`since`, `fired`, `ended` and `baseline` index the days."""

    kind: Kind
    direction: Direction
    since: int
    fired: int
    baseline: Ints
    before: float
    """In the baseline: degrees of response or of trough, or minutes until wearing off."""
    after: float
    """The same from `since` to `fired`."""
    ended: int | None = None
    """When the days had returned to the baseline, or a further change took its place."""


@dataclass(frozen=True)
class Course:
    """What was found in one wrist's days."""

    changes: list[Change]
    """In the order in which they fired."""
    baseline: Ints
    """Indexes the days that tomorrow will be compared with."""

    def is_watching(self, rule: Rule) -> bool:
        """Whether tomorrow is tested. Once a change has been found, every day is."""
        return bool(self.changes) or len(self.baseline) >= days_needed(rule)


@dataclass(frozen=True)
class _Open:
    """A change that has not ended."""

    change: Change
    way: Way
    scores: Scores
    """Of its baseline's days, and then of every day from its `since`."""

    def share_left(self, first: int, last: int) -> float:
        """How much of the change shows from one day to another."""
        return self._size(first, last) / self._size(self.change.since, self.change.fired)

    def _size(self, first: int, last: int) -> float:
        offset = len(self.change.baseline) - self.change.since
        return self.scores.size(self.way, slice(first + offset, last + 1 + offset))


@dataclass(frozen=True)
class _Recovery:
    """The days from `since` to `ended` show that an open change is over."""

    kind: Kind
    since: int
    ended: int


@dataclass
class _Follower:
    """What is known after the day `today`. All day numbers index `days`."""

    days: Evidence
    ways: Sequence[Way]
    rule: Rule
    baseline: Ints = field(default_factory=lambda: np.arange(0))
    """The days up to today that later ones are compared with."""
    today: int = -1
    still_open: dict[Kind, _Open] = field(default_factory=dict)
    ended: list[Change] = field(default_factory=list)

    def compared(self) -> Ints:
        return self._with_days_from(self.baseline, self.today + 1)

    def next_departure(self) -> Departure | None:
        """The first after today. A baseline that follows an alert may be shorter than the first."""
        rule = self.rule
        if 0 < len(self.baseline) < rule.baseline_min_days:
            rule = replace(rule, baseline_min_days=max(len(self.baseline), SHORTEST_BASELINE))
        compared = self.compared()
        found = departures.first_departure(
            self.days[compared], self.ways, rule, from_day=len(self.baseline)
        )
        if found is None:
            return None
        return Departure(found.way, int(compared[found.since]), int(compared[found.fired]))

    def next_recovery(self, departure: Departure | None) -> _Recovery | None:
        """The first, if it comes no later than that departure."""
        last = departure.fired if departure else len(self.days) - 1
        found = []
        for each in self.still_open.values():
            recovery = _lasting_return(each, last) or _sharp_return(each, departure)
            if recovery:
                found.append(recovery)
        return min(found, key=lambda recovery: recovery.ended, default=None)

    def recover(self, recovery: _Recovery) -> None:
        change = self.still_open.pop(recovery.kind).change
        self.ended.append(replace(change, ended=recovery.ended))
        self.today = max(self.today, recovery.ended)
        # While another change lasts, the days before this one are no longer the norm.
        since_recovery = np.arange(recovery.since, self.today + 1)
        self.baseline = since_recovery if self.still_open else change.baseline

    def depart(self, departure: Departure) -> _Open | None:
        """Open the change that a departure shows. Returns any that will prove to accompany it."""
        compared = self.compared()
        baseline = compared[compared < departure.since][: self.rule.baseline_max_days]
        own = self._with_days_from(baseline, departure.since)
        evidence = self.days[own]
        scores = score_days(evidence, len(baseline), self.rule.correlation)

        def opened(found: Departure) -> _Open:
            days = Comparison(slice(0, found.since), slice(found.since, found.fired + 1))
            before, after = sizes.before_and_after(evidence, scores, found.way, days)
            kind, direction = _MEANINGS[found.way]
            fired = int(own[found.fired])
            change = Change(kind, direction, departure.since, fired, baseline, before, after)
            return _Open(change, found.way, scores)

        first = Departure(departure.way, len(baseline), int(np.searchsorted(own, departure.fired)))
        self.open(opened(first))
        second = departures.accompanying_departure(scores, first, self.rule)
        return opened(second) if second else None

    def open(self, new: _Open) -> None:
        change = new.change
        self.today = change.fired
        self.baseline = np.arange(change.since, change.fired + 1)
        old = self.still_open.get(change.kind)
        if old and old.change.direction != change.direction:
            return  # only part of the way back
        if old:
            self.ended.append(replace(old.change, ended=change.fired))
        self.still_open[change.kind] = new

    def _with_days_from(self, earlier: Ints, first: int) -> Ints:
        return np.concatenate((earlier, np.arange(first, len(self.days))))


def follow_changes(days: Evidence, ways: Sequence[Way], rule: Rule) -> Course:
    """Every change in those ways. Later days never move the day on which one fired."""
    follower = _Follower(days, ways, rule)
    accompanying = None
    while True:
        departure = follower.next_departure()
        recovery = follower.next_recovery(departure)
        next_day = recovery.ended if recovery else departure.fired if departure else len(days)
        if accompanying and accompanying.change.fired <= next_day:
            follower.open(accompanying)
            accompanying = None
        elif recovery:
            follower.recover(recovery)
            accompanying = None
        elif departure:
            accompanying = follower.depart(departure)
        else:
            break
    changes = follower.ended + [each.change for each in follower.still_open.values()]
    return Course(sorted(changes, key=lambda change: change.fired), follower.compared())


def days_needed(rule: Rule) -> int:
    """After so many days of a first baseline, the next is tested."""
    return rule.baseline_min_days + SHORTEST_WINDOW - 1


def _lasting_return(still_open: _Open, last: int) -> _Recovery | None:
    """Most of the change has been gone for 14 days, and for as long as it took to find."""
    change = still_open.change
    length = max(_RETURN_DAYS, change.fired - change.since + 1)
    for ended in range(change.fired + length, last + 1):
        since = ended + 1 - length
        if still_open.share_left(since, ended) < _RETURN_SHARE:
            return _Recovery(change.kind, since, ended)
    return None


def _sharp_return(still_open: _Open, departure: Departure | None) -> _Recovery | None:
    """A departure in the opposite direction leaves under half of the change."""
    change = still_open.change
    if departure is None or _MEANINGS[departure.way][1] == change.direction:
        return None
    since = max(departure.since, change.since)
    if still_open.share_left(since, departure.fired) > _RECOVERY_SHARE:
        return None
    return _Recovery(change.kind, since, departure.fired)
