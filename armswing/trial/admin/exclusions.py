"""Exclude days from every value and alert, and let them count again."""

from datetime import UTC, datetime
from typing import Self

from pydantic import Field, model_validator
from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.models.signal.placement import Wrist
from armswing.registry import cautions
from armswing.registry.documents import Document
from armswing.registry.people import dates
from armswing.registry.people.participants import Day, Exclusion, Participant, Reason
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError, User
from armswing.trial.admin.saving import UNCHANGED, save_change


class Days(Document):
    """Local dates, both included, of the watch that `wrist` or `watch` names, or else of all."""

    first: Day
    last: Day
    wrist: Wrist | None = None
    watch: int | None = Field(default=None, ge=1, le=2)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.last < self.first:
            raise InputError(f"last: {self.last} is before the first date, {self.first}")
        if self.wrist and self.watch:
            raise InputError("name the watch by its wrist or by its number, not both")
        return self

    def watch_of(self, person: Participant) -> int | None:
        """The number of the watch that is named. None if none is.

        Raises:
            InputError: There is no such watch, or it changed wrists during these days.
        """
        if self.watch and self.watch > len(person.watches):
            raise InputError(f"watch: {person.id} has no watch {self.watch}")
        if self.wrist is None:
            return self.watch
        moves = [since for since, _ in person.watches[0] if self.first < since <= self.last]
        numbers = {person.watch_on(day, self.wrist) for day in (self.first, *moves)}
        if numbers == {None}:
            raise InputError(f"wrist: {person.id} wore no watch on the {self.wrist} wrist then")
        if len(numbers) > 1:
            raise InputError(
                "wrist: a watch changed wrists during those days; name it by its number"
            )
        return numbers.pop()


class NewExclusion(Days):
    reason: Reason


def exclude(db: Connection, user: User, pseudonym: str, asked: NewExclusion) -> None:
    """Leave days out, future ones too. For days that are already excluded, replace the reason.

    Raises:
        InputError: As `Days.watch_of`.
    """
    old = access.locked(db, user, pseudonym)
    watch = asked.watch_of(old)
    dates.doubt_if_far(old, asked.first, "the first day")
    dates.doubt_if_far(old, asked.last, "the last day")
    same = [each for each in _with_dates(old, asked) if each.watch == watch]
    if any(each.reason == asked.reason for each in same):
        cautions.warn(UNCHANGED)
        return
    if same:
        cautions.doubt(f"this replaces the reason on record for these days: {same[0].reason}")
    exclusion = Exclusion(
        first=asked.first,
        last=asked.last,
        watch=watch,
        reason=asked.reason,
        recorded_by=user.name,
        recorded_at=datetime.now(UTC),
    )
    others = [each for each in old.exclusions if each not in same]
    save_change(db, user, old, old.changed(exclusions=[*others, exclusion]), "participant.exclude")


def lift(db: Connection, user: User, pseudonym: str, days: Days) -> None:
    """Undo the exclusion with exactly those dates. Others that overlap it stay.

    Raises:
        NotFoundError: There is none. The message lists those that there are.
    """
    old = access.locked(db, user, pseudonym)
    watch = days.watch_of(old)
    lifted = [each for each in _with_dates(old, days) if watch in (None, each.watch)]
    if not lifted:
        in_force = "; ".join(map(_described, old.exclusions)) or "none"
        raise NotFoundError(f"{old.id} has no such exclusion. In force: {in_force}")
    kept = [each for each in old.exclusions if each not in lifted]
    save_change(db, user, old, old.changed(exclusions=kept), "participant.include")


def _with_dates(person: Participant, days: Days) -> list[Exclusion]:
    span = days.first, days.last
    return [each for each in person.exclusions if (each.first, each.last) == span]


def _described(exclusion: Exclusion) -> str:
    watches = f"watch {exclusion.watch}" if exclusion.watch else "every watch"
    return f"{exclusion.first} to {exclusion.last}, {watches}"
