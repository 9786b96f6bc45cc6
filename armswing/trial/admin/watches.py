"""A participant's watches: new tokens, lost watches, and replacements."""

import time
from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator
from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.models.signal.placement import Placement, Wrist
from armswing.registry.documents import Document
from armswing.registry.people import tokens
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.trial.admin import corrections, exclusions


def _plausible(moment: datetime) -> datetime:
    if not 2000 <= moment.year < 2200:
        raise InputError("must be a date and time such as 2025-03-03 14:30")
    return moment


class Replacement(Document):
    wrist: Wrist | None = None
    """For someone with two watches."""
    axes: str | None = None
    """The new watch's, if they differ from the old one's."""
    at: Annotated[datetime, AfterValidator(_plausible)] | None = None
    """When they were swapped; without an offset, on the participant's clock. Now unless given.

    If it is given, nothing earlier is collected from the new watch, which someone else may have
    worn.
    """


def replace_watch(db: Connection, user: User, pseudonym: str, replacement: Replacement) -> str:
    """Return a token for a new watch. The old one can still send what it recorded before.

    Axes hold for whole days, so if they change, the day of the swap is excluded for that watch.

    Raises:
        InputError: They have left, the watch is not clear, or the time lies in the future.
    """
    owner = access.locked(db, user, pseudonym)
    watch = _the_watch(owner, replacement.wrist)
    swapped_s = _unix_s(owner, replacement.at) if replacement.at else time.time()
    if swapped_s > time.time():
        raise InputError(f"at: {replacement.at} lies in the future")
    if replacement.axes is not None:
        _change_axes(db, user, owner, watch, replacement.axes, swapped_s)
    tokens.retire(db, owner.id, watch, user.name, until_s=swapped_s)
    worn_from_s = swapped_s if replacement.at else None
    return tokens.issue(db, owner.id, watch, user.name, worn_from_s=worn_from_s)


def rotate_token(db: Connection, user: User, pseudonym: str, wrist: Wrist | None = None) -> str:
    """Return a new token for a watch. Its old token stops working at once.

    Raises:
        InputError: They have left, or the watch is not clear.
    """
    owner = access.locked(db, user, pseudonym)
    return tokens.rotate(db, owner.id, _the_watch(owner, wrist), user.name)


def revoke_tokens(db: Connection, user: User, pseudonym: str, wrist: Wrist | None = None) -> None:
    """End all tokens of that wrist or of both, those of replaced watches too.

    Raises:
        InputError: There is no watch on that wrist.
    """
    owner = access.locked(db, user, pseudonym)
    for watch in _watches_on(owner, wrist):
        tokens.revoke(db, owner.id, watch, user.name)


def _the_watch(owner: Participant, wrist: Wrist | None) -> int:
    if owner.status != "active" and owner.backlog == "refuse":
        raise InputError(f"{owner.id} has {owner.status}")
    watches = _watches_on(owner, wrist)
    if len(watches) > 1:
        raise InputError(f"{owner.id} has two watches: name the wrist")
    return watches[0]


def _watches_on(owner: Participant, wrist: Wrist | None) -> list[int]:
    if wrist is None:
        return list(owner.placements(owner.today))
    watch = owner.watch_on(owner.today, wrist)
    if watch is None:
        raise InputError(f"{owner.id} has no watch on the {wrist} wrist")
    return [watch]


def _unix_s(owner: Participant, moment: datetime) -> float:
    if moment.tzinfo:
        return moment.timestamp()
    return owner.calendar.instant_s(moment.date(), moment.time())


def _change_axes(
    db: Connection, user: User, owner: Participant, watch: int, axes: str, swapped_s: float
) -> None:
    day = owner.calendar.date_of(swapped_s)
    worn = owner.placements(day)[watch]
    if Placement(worn.wrist, axes) == worn:
        return
    correction = corrections.Correction(since=day, watch=watch, axes=axes)
    corrections.correct(db, user, owner.id, correction)
    if swapped_s > owner.calendar.instant_s(day):
        reason = "the watch was replaced during the day by one with other axes"
        mixed_day = exclusions.NewExclusion(first=day, last=day, watch=watch, reason=reason)
        exclusions.exclude(db, user, owner.id, mixed_day)
