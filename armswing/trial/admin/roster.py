"""What the study team does about a participant: amend, correct, withdraw, tokens."""

from datetime import date, time
from typing import Any, Self

from pydantic import Field, model_validator
from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.models.signal.placement import Placement, Wrist, other_wrist
from armswing.registry import access, participants, tokens
from armswing.registry.access import ForbiddenError, User
from armswing.registry.documents import Document
from armswing.registry.enrolment import DoseTimes
from armswing.registry.participants import Day, Label, Participant, Zone
from armswing.streams.work import pending, periods, tasks
from armswing.trial import follow_up
from armswing.trial.alerts import lifecycle


class Details(Document):
    """Those that are given replace the participant's."""

    site: Label | None = None
    affected_side: Wrist | None = None
    enrolled: Day | None = None


class Correction(Document):
    """What holds from `since` onward; without it, from the start."""

    since: Day | None = None
    watch: int | None = Field(None, ge=1, le=2)
    wrist: Wrist | None = None
    axes: str | None = None
    timezone: Zone | None = None
    dose_times: DoseTimes | None = None

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if (self.wrist, self.axes, self.timezone, self.dose_times) == (None,) * 4:
            raise InputError("give a wrist, axes, time zone or dose times")
        return self


def amend(db: Connection, user: User, pseudonym: str, details: Details) -> None:
    old = access.locked(db, user, pseudonym)
    new = old.changed(**details.model_dump(exclude_none=True))
    if not user.covers(new.site):
        raise ForbiddenError("only an administrator moves a participant to another site")
    if new != old:
        participants.save(db, old, new, user.name, "participant.amend")


def allocate(db: Connection, user: User, pseudonym: str, arm: str) -> None:
    """For the statistician, and for an administrator while the study is not blinded."""
    user.require("review")
    if not access.sees_arms(db, user):
        raise ForbiddenError("while the study is blinded, only the statistician sets an arm")
    old = access.locked(db, user, pseudonym, "review")
    participants.save(db, old, old.changed(arm=arm), user.name, "participant.amend")


def correct(db: Connection, user: User, pseudonym: str, change: Correction) -> None:
    """Say how things really were from a date onward, and compute those days again."""
    old, since = access.locked(db, user, pseudonym), change.since or date.min
    fields: dict[str, Any] = {}
    if change.wrist or change.axes is not None:
        fields["watches"] = _watches(old, change, since)
    if change.timezone:
        fields["zones"] = _from(old.zones, since, change.timezone)
    if change.dose_times is not None:
        times: tuple[time, ...] = change.dose_times
        fields["schedules"] = _from(old.schedules, since, times)
    if (new := old.changed(**fields)) == old:
        return
    if new.watches != old.watches or (new.zones != old.zones and max(map(len, new.watches)) > 1):
        pending.recompute_blocks(db, new, change.since)  # a new zone moves a change of wrist too
    if new.zones != old.zones:
        periods.recompute_days(db, new, change.since)
    if new.schedules != old.schedules:
        tasks.schedule(db, new.id, follow_up.RECOMPUTE, [follow_up.RESPONSE])
    tasks.schedule(db, new.id, follow_up.RESPONSE, [new.today], delay_s=60)  # sooner than usual
    participants.save(db, old, new, user.name, "participant.correct")


def withdraw(db: Connection, user: User, pseudonym: str) -> None:
    """Their tokens are refused from now on. What was collected stays."""
    old = access.locked(db, user, pseudonym)
    if old.status == "active":
        new = old.changed(status="withdrawn", withdrawn=old.today)
        participants.save(db, old, new, user.name, "participant.withdraw")
        lifecycle.resolve_all(db, new)


def rotate_token(db: Connection, user: User, pseudonym: str, wrist: Wrist | None = None) -> str:
    owner = access.locked(db, user, pseudonym)
    if owner.status != "active":
        raise InputError(f"{owner.id} has withdrawn")
    if len(watches := _watches_on(owner, wrist)) > 1:
        raise InputError(f"{owner.id} has two watches: name the wrist")
    tokens.revoke(db, owner.id, watches[0], user.name)
    return tokens.issue(db, owner.id, watches[0], user.name)


def revoke_tokens(db: Connection, user: User, pseudonym: str, wrist: Wrist | None = None) -> None:
    for watch in _watches_on(owner := access.locked(db, user, pseudonym), wrist):
        tokens.revoke(db, owner.id, watch, user.name)


def _watches_on(owner: Participant, wrist: Wrist | None) -> list[int]:
    found = [n for n, worn in owner.placements(owner.today).items() if wrist in (None, worn.wrist)]
    if not found:
        raise InputError(f"{owner.id} has no watch on the {wrist} wrist")
    return found


def _from(history: tuple[tuple[date, Any], ...], since: date, value: Any) -> list[tuple[date, Any]]:
    kept = [entry for entry in history if entry[0] < since]
    return kept if kept and kept[-1][1] == value else [*kept, (since, value)]


def _watches(old: Participant, change: Correction, since: date) -> list[Any]:
    """With two watches, moving one to the other wrist swaps them."""
    number = change.watch or 1
    if number > len(old.watches) or (change.watch is None and len(old.watches) == 2):
        worn = ", ".join(f"{n} is on the {p.wrist} wrist" for n, p in old.placements(since).items())
        raise InputError(f"name the watch by its number: {worn}")
    later = {day for history in old.watches for day, _ in history if day > since}
    histories: list[Any] = list(old.watches)
    for day in sorted({since, *later}):
        placements = old.placements(day)
        wrist = change.wrist or placements[number].wrist
        for watch, placement in placements.items():
            axes = change.axes if watch == number and change.axes is not None else placement.axes
            new = Placement(wrist if watch == number else other_wrist(wrist), axes)
            histories[watch - 1] = _from(histories[watch - 1], day, new)
    return histories
