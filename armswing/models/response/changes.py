"""The rule behind the `response` and `wearing_off` alerts.

`departures` finds each change. This follows it: a change is reported once, and stays open until
the days are back. Meanwhile the days after it become the baseline for any further change.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from armswing.models.arrays import Ints
from armswing.models.response import departures
from armswing.models.response.daily_rule import Direction, Rule
from armswing.models.response.departures import Departure
from armswing.models.response.estimate import wearing_off_min
from armswing.models.response.evidence import Evidence
from armswing.models.response.scores import (
    LARGER,
    LATER,
    SMALLER,
    SOONER,
    Scores,
    score_days,
)

Kind = Literal["response", "wearing_off"]
_MEANINGS: dict[int, tuple[Kind, Direction]] = {
    SMALLER: ("response", "decrease"),
    LARGER: ("response", "increase"),
    SOONER: ("wearing_off", "decrease"),
    LATER: ("wearing_off", "increase"),
}
_RETURN_DAYS = 14
_RETURN_SHARE = 0.2
_RECOVERY_SHARE = 0.5
_SHIFTS_MIN = range(10, 181, 10)


@dataclass(frozen=True)
class ResponseChange:
    """`since`, `fired`, `ended` and `baseline` index the days."""

    kind: Kind
    direction: Direction
    since: int
    fired: int
    baseline: Ints
    before: float
    """The response in degrees, or the minutes until it wears off, in the baseline."""
    after: float
    """The same from `since` to `fired`."""
    ended: int | None = None
    """When the days were back, or a further change took its place."""


@dataclass(frozen=True)
class ResponseHistory:
    changes: list[ResponseChange]
    """In the order in which they fired."""
    baseline: Ints
    """Indexes the days that tomorrow will be compared with."""


@dataclass(frozen=True)
class _Open:
    """A change that has not ended."""

    change: ResponseChange
    way: int
    scores: Scores
    """Of its baseline's days, and then of every day from its `since`."""
    size: float

    def share_left(self, first: int, last: int) -> float:
        """How much of the change shows from one day to another."""
        offset = len(self.change.baseline) - self.change.since
        return self.scores.size(self.way, slice(first + offset, last + offset + 1)) / self.size

    def return_day(self) -> int | None:
        """The first by which most of the change has been gone for as long as it took to find."""
        span = max(_RETURN_DAYS, self.change.fired - self.change.since + 1)
        later = slice(len(self.change.baseline) + self.change.fired + 1 - self.change.since, None)
        if len(self.scores.scores[later]) < span:
            return None
        scores = np.convolve(self.scores.scores[later, self.way], np.ones(span), "valid")
        weights = np.convolve(self.scores.information[later, self.way], np.ones(span), "valid")
        back = np.flatnonzero(scores / weights < _RETURN_SHARE * self.size)
        return self.change.fired + span + int(back[0]) if len(back) else None


def follow_response(days: Evidence, rule: Rule) -> ResponseHistory:
    """Every change in one wrist's days. Later days never move the day on which one fired."""
    everything = np.arange(len(days))
    compared = everything
    today = -1
    ended: list[ResponseChange] = []
    still_open: dict[Kind, _Open] = {}
    while True:
        untested = int(np.searchsorted(compared, today, side="right"))
        departure = departures.first_departure(days[compared], rule, from_day=untested)
        returned, day = _next_return(still_open, departure, compared)
        if returned:
            today = max(today, day)
            del still_open[returned.change.kind]
            ended.append(replace(returned.change, ended=day))
            # While another change lasts, the days before this one are no longer the norm.
            earlier = everything[:0] if still_open else returned.change.baseline
            compared = np.concatenate((earlier, everything[today + 1 :]))
            continue
        if departure is None:
            break
        for new in _opened(days, compared, departure, rule):
            old = still_open.get(new.change.kind)
            if old and old.change.direction != new.change.direction:
                continue  # only part of the way back
            if old:
                ended.append(replace(old.change, ended=new.change.fired))
            still_open[new.change.kind] = new
        today = int(compared[departure.fired])
        compared = everything[today + 1 :]
    changes = ended + [each.change for each in still_open.values()]
    return ResponseHistory(sorted(changes, key=lambda change: change.fired), compared)


def _next_return(
    still_open: dict[Kind, _Open], departure: Departure | None, compared: Ints
) -> tuple[_Open | None, int]:
    """The open change that is first to end, no later than the next departure, and its day."""
    returns = []
    for each in still_open.values():
        day = each.return_day()
        if departure and (day is None or day > compared[departure.fired]):
            # The departure may itself be the way back, before a fortnight has shown it.
            day = int(compared[departure.fired])
            since = max(int(compared[departure.since]), each.change.since)
            is_opposite = _MEANINGS[departure.way][1] != each.change.direction
            if not is_opposite or each.share_left(since, day) > _RECOVERY_SHARE:
                continue
        if day is not None:
            returns.append((each, day))
    return min(returns, key=lambda pair: pair[1], default=(None, 0))


def _opened(days: Evidence, compared: Ints, departure: Departure, rule: Rule) -> list[_Open]:
    """The change that a departure among the compared days shows, and any that came with it."""
    baseline = compared[: min(departure.since, rule.baseline_max_days)]
    since = int(compared[departure.since])
    own = days[np.concatenate((baseline, np.arange(since, len(days))))]
    scores = score_days(own, len(baseline))
    offset = len(baseline) - since
    first = Departure(departure.way, len(baseline), int(compared[departure.fired]) + offset)
    second = departures.accompanying_departure(scores, first, rule)
    opened = []
    for each in filter(None, (first, second)):
        recent = slice(each.since, each.fired + 1)
        kind, direction = _MEANINGS[each.way]
        if kind == "response":
            before = departures.response_deg(scores, slice(each.since))
            after = departures.response_deg(scores, recent)
        else:
            before = wearing_off_min(scores.fit)
            after = before + _best_shift_min(own[recent], scores, each.way)
        change = ResponseChange(
            kind, direction, since, each.fired - offset, baseline, before, after
        )
        opened.append(_Open(change, each.way, scores, scores.size(each.way, recent)))
    return opened


def _best_shift_min(days: Evidence, scores: Scores, way: int) -> int:
    """How much later the usual curve must wear off to fit those days best, at any height."""
    fit = scores.fit
    gram = days.gram.sum(axis=0)
    moment = days.moment.sum(axis=0) - gram @ (fit.coefficients - fit.gain * fit.shape())
    explained = {}
    for minutes in _SHIFTS_MIN:
        shift_min = -minutes if way == SOONER else minutes
        curve = fit.shape(shift_min)
        explained[shift_min] = (curve @ moment) ** 2 / (curve @ gram @ curve + 1e-9)
    return max(explained, key=explained.__getitem__)
