"""Say how things really were from a date onward: wrist, axes, time zone and prescribed doses.

A correction holds until the next one of the same thing, so mending the past keeps what came after.
"""

from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import Field, model_validator
from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.models.signal.placement import Placement, Wrist, other_wrist
from armswing.registry import cautions
from armswing.registry.documents import Document
from armswing.registry.people import dates
from armswing.registry.people.history import History, Value, value_on, with_entry
from armswing.registry.people.participants import Day, DoseTimes, Participant, Zone
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError, User
from armswing.streams.work.blocks import pending
from armswing.streams.work.scheduling import tasks
from armswing.streams.work.values import periods
from armswing.trial import follow_up
from armswing.trial.admin import journeys
from armswing.trial.admin.saving import UNCHANGED, save_change

_TODAYS_RESPONSE_S = 60  # sooner than after an upload, since someone waits for it


class Correction(Document):
    """What holds from `since` until the next correction; without `since`, from the start."""

    since: Day | None = None
    watch: int | None = Field(default=None, ge=1, le=2)
    wrist: Wrist | None = None
    axes: str | None = None
    timezone: Zone | None = None
    dose_times: DoseTimes | None = None
    replace_later: bool = False
    """It holds for good: later corrections of the same things are dropped."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if all(each is None for each in (self.wrist, self.axes, self.timezone, self.dose_times)):
            raise InputError("give a wrist, axes, time zone or dose times")
        return self

    @property
    def first_day(self) -> date:
        return self.since or date.min


class Entry(Document):
    """One dated correction on record."""

    of: Literal["dose_times", "timezone", "placement"]
    since: Day
    watch: int = Field(default=1, ge=1, le=2)
    """Of a placement."""


def correct(db: Connection, user: User, pseudonym: str, change: Correction) -> list[str]:
    """Enter a correction, and compute its days again.

    Returns:
        A sentence for each part of it that a later correction ends, and for doses that moved.

    Raises:
        InputError: The watch is not named although there are two, or the axes are malformed.
    """
    old = access.locked(db, user, pseudonym)
    dates.doubt_if_far(old, change.since, "the change")
    new = old
    ends = {}
    if change.wrist or change.axes is not None:
        new = new.changed(watches=_corrected_watches(old, change))
    if change.wrist:
        ends["wrist"] = _end_of_placement(old, change, "wrist")
    if change.axes is not None:
        ends["axes"] = _end_of_placement(old, change, "axes")
    if change.timezone:
        new = new.changed(zones=_corrected(old.zones, change, change.timezone))
        ends["time zone"] = _next_entry(new.zones, change.first_day)
    if change.dose_times is not None:
        new = new.changed(schedules=_corrected(old.schedules, change, change.dose_times))
        ends["dose times"] = _next_entry(new.schedules, change.first_day)
    later = [
        f"A later correction of the {name} still holds from {end}."
        for name, end in ends.items()
        if end != date.max
    ]
    return later + _save(db, user, old, new, change.since)


def remove(db: Connection, user: User, pseudonym: str, entry: Entry) -> list[str]:
    """Take a dated correction back, so that what held before it goes on.

    Returns:
        Sentences about doses that moved.

    Raises:
        NotFoundError: There is no such correction.
    """
    old = access.locked(db, user, pseudonym)
    if entry.of == "dose_times":
        new = old.changed(schedules=_without(old.schedules, entry.since))
    elif entry.of == "timezone":
        new = old.changed(zones=_without(old.zones, entry.since))
    else:
        new = old.changed(watches=_watches_without(old, entry))
    if new == old:
        raise NotFoundError(f"{old.id} has no such correction from {entry.since}")
    return _save(db, user, old, new, entry.since)


def _save(
    db: Connection, user: User, old: Participant, new: Participant, since: date | None
) -> list[str]:
    if new == old:
        cautions.warn(UNCHANGED)
    _compute_again(db, old, new, since)
    save_change(db, user, old, new, "participant.correct")
    return journeys.follow_zones(db, old, new, user.name) if new.zones != old.zones else []


def _without(history: History[Value], since: date) -> History[Value]:
    return tuple(entry for entry in history if entry[0] != since)


def _watches_without(old: Participant, entry: Entry) -> list[History[Placement]]:
    """Two watches change wrists together, so the other one follows, and keeps its axes."""
    if entry.watch > len(old.watches):
        raise InputError(f"watch: {old.id} has no watch {entry.watch}")
    own = _without(old.watches[entry.watch - 1], entry.since)
    histories = []
    for number, history in enumerate(old.watches, 1):
        opposite = tuple(
            (since, replace(worn, wrist=other_wrist(value_on(own, since).wrist)))
            for since, worn in history
        )
        histories.append(own if number == entry.watch else opposite)
    return histories


def _compute_again(db: Connection, old: Participant, new: Participant, since: date | None) -> None:
    if new == old:
        return
    zone_changed = new.zones != old.zones
    was_moved = any(len(history) > 1 for history in new.watches)
    # A watch is moved at local midnight, which a new zone puts at another instant.
    if new.watches != old.watches or (zone_changed and was_moved):
        pending.recompute_blocks(db, new, since)
    if zone_changed:
        periods.recompute_days(db, new, since)
    if new.schedules != old.schedules:
        tasks.schedule(db, new.id, follow_up.RECOMPUTE, [follow_up.RESPONSE])
    tasks.schedule(db, new.id, follow_up.RESPONSE, [new.today], delay_s=_TODAYS_RESPONSE_S)


def _corrected(history: History[Value], change: Correction, value: Value) -> History[Value]:
    if change.replace_later:
        history = tuple(entry for entry in history if entry[0] < change.first_day)
    return with_entry(history, change.first_day, value)


def _next_entry(history: History[Any], after: date) -> date:
    return min((since for since, _ in history if since > after), default=date.max)


def _corrected_watches(old: Participant, change: Correction) -> list[History[Placement]]:
    """With two watches, moving one to the other wrist swaps them."""
    corrected = _watch_number(old, change)
    histories = []
    for number, history in enumerate(old.watches, 1):
        if change.wrist:
            wrist = change.wrist if number == corrected else other_wrist(change.wrist)
            end = _end_of_placement(old, change, "wrist")
            history = _worn(history, change.first_day, end, wrist=wrist)
        if change.axes is not None and number == corrected:
            end = _end_of_placement(old, change, "axes")
            history = _worn(history, change.first_day, end, axes=change.axes)
        if change.replace_later:
            history = _without_repeats(history, after=change.first_day)
        histories.append(history)
    return histories


def _watch_number(person: Participant, change: Correction) -> int:
    if change.watch is None and len(person.watches) == 1:
        return 1
    if change.watch is None or change.watch > len(person.watches):
        placements = person.placements(change.first_day).items()
        worn = ", ".join(f"{number} is on the {how.wrist} wrist" for number, how in placements)
        raise InputError(f"name the watch by its number: {worn}")
    return change.watch


def _end_of_placement(
    person: Participant, change: Correction, part: Literal["wrist", "axes"]
) -> date:
    """The day of the next correction of that part. One of the other part alone does not count."""
    if change.replace_later:
        return date.max
    history = person.watches[_watch_number(person, change) - 1]
    for (_, before), (since, after) in pairwise(history):
        only_other_part = after != before and getattr(after, part) == getattr(before, part)
        if since > change.first_day and not only_other_part:
            return since
    return date.max


def _worn(history: History[Placement], first: date, end: date, **part: Any) -> History[Placement]:
    """The history with the wrist or the axes replaced from `first` until the day before `end`."""
    history = with_entry(history, first, value_on(history, first))
    if end != date.max:
        history = with_entry(history, end, value_on(history, end))
    return tuple(
        (since, replace(placement, **part) if first <= since < end else placement)
        for since, placement in history
    )


def _without_repeats(history: History[Placement], *, after: date) -> History[Placement]:
    kept = [history[0]]
    for since, placement in history[1:]:
        if since <= after or placement != kept[-1][1]:
            kept.append((since, placement))
    return tuple(kept)
