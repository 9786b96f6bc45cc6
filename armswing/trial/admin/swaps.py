"""When one device took over from another, and the change of axes that goes with that."""

import time
from datetime import date, datetime, timedelta

from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.models.signal.placement import Placement
from armswing.registry import cautions
from armswing.registry.people import dates, worn
from armswing.registry.people.participants import Participant
from armswing.registry.people.worn import WornDevice
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.trial.admin import corrections, exclusions

_MIXED_DAY = "the watch was replaced during the day by one with other axes"
_JUST_ENTERED = timedelta(days=1)


def instant_s(owner: Participant, at: datetime) -> float:
    """Of a swap, in Unix seconds. Raises an InputError if it lies in the future."""
    swapped_s = at.timestamp() if at.tzinfo else owner.calendar.instant_s(at.date(), at.time())
    if swapped_s > time.time():
        raise InputError(f"at: {at:%Y-%m-%d %H:%M} lies in the future")
    dates.doubt_if_far(owner, owner.calendar.date_of(swapped_s), "the swap")
    return swapped_s


def follow_earlier(
    db: Connection, user: User, owner: Participant, watch: int, at: datetime
) -> None:
    """A second replacement is often meant to correct the date of the first."""
    in_turn = worn.devices(db, owner.id, watch)
    if not in_turn or not (last_swap := in_turn[-1].swapped_in):
        return
    last = f"the last swap is dated {owner.clock_text(last_swap)}"
    if at < last_swap:
        cautions.doubt(f"{last}, so this one also moves that back to {owner.clock_text(at)}")
    elif at < in_turn[-1].entered_at + _JUST_ENTERED:
        cautions.doubt(
            f"{last}, and that date stays: this is a further watch. "
            "If that date was wrong, correct it in the list of devices"
        )
    for device in in_turn:
        if device.swapped_in and device.swapped_in > at:
            _move_swap(db, user, owner.id, device, at)


def correct(
    db: Connection,
    user: User,
    owner: Participant,
    in_turn: list[WornDevice],
    device: WornDevice,
    at: datetime,
) -> None:
    """Give that device's swap another time, between those of its neighbours in `in_turn`."""
    if device.swapped_in is None:
        raise InputError("at: the first device replaced none")
    if at == device.swapped_in:
        return
    earlier = in_turn[device.device - 2].swapped_in
    if earlier and at <= earlier:
        raise InputError(f"at: must be after the swap before it, {owner.clock_text(earlier)}")
    if device.swapped_out and at >= device.swapped_out:
        raise InputError(
            f"at: must be before the next swap, {owner.clock_text(device.swapped_out)}"
        )
    _move_swap(db, user, owner.id, device, at)


def _move_swap(db: Connection, user: User, pseudonym: str, new: WornDevice, at: datetime) -> None:
    """The axes that changed with the swap move with it. Samples do not know their device."""
    assert new.swapped_in
    owner = access.locked(db, user, pseudonym)
    worn.move_swap(db, owner.id, new, at, user.name)
    day = owner.calendar.date_of(new.swapped_in.timestamp())
    if axes := _take_back_axes(db, user, owner, new.watch, day):
        owner = access.locked(db, user, pseudonym)
        change_axes(db, user, owner, new.watch, axes, at.timestamp())
    first, last = map(owner.clock_text, sorted((at, new.swapped_in)))
    cautions.warn(
        f"what was sent for {first} to {last} stays in use: if someone else wore that watch then, "
        "set those days aside in the record. What was refused can be sent again"
    )


def _take_back_axes(
    db: Connection, user: User, owner: Participant, watch: int, day: date
) -> str | None:
    """Undo `change_axes` of that day, and return its axes. None if there was none."""
    before = owner.placements(day - timedelta(days=1))[watch]
    after = owner.placements(day)[watch]
    if before.axes == after.axes or before.wrist != after.wrist:
        return None
    entry = corrections.Entry(of="placement", since=day, watch=watch)
    corrections.remove(db, user, owner.id, entry)
    if any(each.reason == _MIXED_DAY and each.covers(day, watch) for each in owner.exclusions):
        exclusions.lift(db, user, owner.id, exclusions.Days(first=day, last=day, watch=watch))
    return after.axes


def change_axes(
    db: Connection, user: User, owner: Participant, watch: int, axes: str, swapped_s: float
) -> None:
    """Axes hold for whole days, so a day with both is excluded for that watch."""
    day = owner.calendar.date_of(swapped_s)
    placement = owner.placements(day)[watch]
    if Placement(placement.wrist, axes) == placement:
        return
    correction = corrections.Correction(since=day, watch=watch, axes=axes)
    corrections.correct(db, user, owner.id, correction)
    if swapped_s > owner.calendar.instant_s(day):
        mixed_day = exclusions.NewExclusion(first=day, last=day, watch=watch, reason=_MIXED_DAY)
        exclusions.exclude(db, user, owner.id, mixed_day)
