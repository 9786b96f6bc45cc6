"""A participant's watches: new tokens, lost watches, and replacements."""

import time
from datetime import UTC, datetime
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator
from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.models.signal.placement import Wrist
from armswing.registry import cautions
from armswing.registry.documents import Document
from armswing.registry.people import tokens, worn
from armswing.registry.people.participants import Participant
from armswing.registry.people.worn import WornDevice
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError, User
from armswing.trial.admin import swaps


def _plausible(moment: datetime) -> datetime:
    if not 2000 <= moment.year < 2200:
        raise InputError("must be a date and time such as 2025-03-03 14:30")
    return moment


Moment = Annotated[datetime, AfterValidator(_plausible)]
"""Without an offset, on the participant's clock."""


class Replacement(Document):
    wrist: Wrist | None = None
    """For someone with two watches."""
    axes: str | None = None
    """The new watch's, if they differ from the old one's."""
    at: Moment | None = None
    """When they were swapped. Now unless given.

    If it is given, nothing earlier is collected from the new watch, which someone else may have
    worn.
    """


class DeviceChange(Document):
    """A correction about one of the devices that have served as a watch."""

    watch: int = Field(default=1, ge=1, le=2)
    device: int = Field(ge=1)
    at: Moment | None = None
    """When it really replaced the one before it."""
    refused: bool | None = None
    """Whether its token is refused. The other devices' tokens stay as they are."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.at is None and self.refused is None:
            raise InputError("at: give the time of the swap, or say whether it is refused")
        return self


def devices(db: Connection, user: User, pseudonym: str) -> list[WornDevice]:
    """Those of each watch, in the order in which they were worn."""
    owner = access.participant(db, user, pseudonym)
    watches = owner.placements(owner.today)
    return [device for watch in watches for device in worn.devices(db, owner.id, watch)]


def replace_watch(db: Connection, user: User, pseudonym: str, replacement: Replacement) -> str:
    """Return a token for a new watch. The old one can still send what it recorded before.

    Axes hold for whole days, so if they change, the day of the swap is excluded for that watch.

    Raises:
        InputError: They have left, the watch is not clear, or the time lies in the future.
    """
    owner = _locked(db, user, pseudonym)
    watch = _the_watch(owner, replacement.wrist)
    swapped_s = swaps.instant_s(owner, replacement.at) if replacement.at else time.time()
    if replacement.at:
        swaps.follow_earlier(db, user, owner, watch, datetime.fromtimestamp(swapped_s, UTC))
        owner = access.locked(db, user, pseudonym)  # the axes may have moved with a swap
    if replacement.axes is not None:
        swaps.change_axes(db, user, owner, watch, replacement.axes, swapped_s)
    tokens.retire(db, owner.id, watch, user.name, until_s=swapped_s)
    worn_from_s = swapped_s if replacement.at else None
    return tokens.issue(db, owner.id, watch, user.name, worn_from_s=worn_from_s)


def change_device(db: Connection, user: User, pseudonym: str, change: DeviceChange) -> bool:
    """Correct the time of a swap, or refuse or accept one device. Every token stays the same.

    Returns:
        Whether anything changed.

    Raises:
        NotFoundError: There is no such device.
        InputError: The time is in the future, or out of order with the other swaps.
    """
    owner = _locked(db, user, pseudonym)
    in_turn = worn.devices(db, owner.id, change.watch)
    if change.device > len(in_turn):
        raise NotFoundError(f"watch {change.watch} of {owner.id} has no device {change.device}")
    device = in_turn[change.device - 1]
    if change.at:
        at = datetime.fromtimestamp(swaps.instant_s(owner, change.at), UTC)
        swaps.correct(db, user, owner, in_turn, device, at)
    if change.refused is not None and change.refused != (device.state == "refused"):
        worn.set_refused(db, owner.id, device, user.name, refused=change.refused)
    return worn.devices(db, owner.id, change.watch) != in_turn


def rotate_token(db: Connection, user: User, pseudonym: str, wrist: Wrist | None = None) -> str:
    """Return a new token for a watch. Its old token stops working at once.

    Raises:
        InputError: They have left, or the watch is not clear.
    """
    owner = _locked(db, user, pseudonym)
    return tokens.rotate(db, owner.id, _the_watch(owner, wrist), user.name)


def revoke_tokens(db: Connection, user: User, pseudonym: str, wrist: Wrist | None = None) -> None:
    """End all tokens of that wrist or of both, those of replaced watches too.

    Raises:
        InputError: There is no watch on that wrist.
    """
    owner = _locked(db, user, pseudonym)
    for watch in _watches_on(owner, wrist):
        tokens.revoke(db, owner.id, watch, user.name)


def _locked(db: Connection, user: User, pseudonym: str) -> Participant:
    owner = access.locked(db, user, pseudonym)
    cautions.require_version(worn.version(db, owner.id), f"the watches of {owner.id}")
    return owner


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
