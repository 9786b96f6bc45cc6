"""Set wrong samples aside, so that the right ones can be sent in their place."""

from datetime import UTC, datetime

from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.registry.people.participants import Participant, SetAside
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError, User
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.work.archiving import intake
from armswing.trial.admin.exclusions import NewExclusion
from armswing.trial.admin.saving import save_change


def set_aside(db: Connection, user: User, pseudonym: str, asked: NewExclusion) -> SetAside:
    """Take all that one watch has sent for those days out of use. It stays in the archive.

    Raises:
        InputError: There are two watches and neither is named, or there are no such samples.
    """
    old = access.locked(db, user, pseudonym)
    watch = asked.watch_of(old)
    if watch is None and len(old.watches) > 1:
        raise InputError(f"wrist: {old.id} has two watches; name the one whose samples are wrong")
    aside = SetAside(
        number=next_number(old),
        first=asked.first,
        last=asked.last,
        watch=watch or 1,
        first_block=old.calendar.span_s(asked.first)[0] // BLOCK_S,
        last_block=old.calendar.span_s(asked.last)[1] // BLOCK_S - 1,
        reason=asked.reason,
        recorded_by=user.name,
        recorded_at=datetime.now(UTC),
    )
    if not intake.move_aside(db, old.id, aside):
        raise InputError(f"{old.id} has no samples in use from {asked.first} to {asked.last}")
    new = old.changed(set_aside=[*old.set_aside, aside])
    save_change(db, user, old, new, "samples.set_aside")
    return aside


def next_number(person: Participant) -> int:
    """For the next entry of `set_aside`."""
    return max((each.number for each in person.set_aside), default=0) + 1


def put_back(db: Connection, user: User, pseudonym: str, number: int) -> None:
    """Use again what was set aside under that number, beside all that has been sent since.

    Raises:
        NotFoundError: Nothing is set aside under that number.
    """
    old = access.locked(db, user, pseudonym)
    by_number = {each.number: each for each in old.set_aside}
    if number not in by_number:
        known = "; ".join(f"{n} is {each.first} to {each.last}" for n, each in by_number.items())
        raise NotFoundError(f"{old.id} has nothing set aside as number {number}. {known}".strip())
    intake.move_back(db, old.id, by_number.pop(number))
    new = old.changed(set_aside=list(by_number.values()))
    save_change(db, user, old, new, "samples.put_back")
