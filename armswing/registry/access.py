"""Who may see and do what. Every operation of the trial asks here, whoever calls it."""

from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.registry import participants, settings
from armswing.registry.participants import Participant

Role = Literal["administrator", "clinician", "sponsor", "statistician"]
Right = Literal["cohort", "read", "care", "review", "manage"]
RIGHTS: dict[Role, tuple[Right, ...]] = {
    "administrator": ("cohort", "read", "care", "review", "manage"),
    "clinician": ("cohort", "read", "care"),
    "sponsor": ("cohort",),
    "statistician": ("cohort", "read", "review"),
}
_DEEDS: dict[Right, str] = {
    "cohort": "see cohort figures",
    "read": "see participants' data",
    "care": "change participants, doses or alerts",
    "review": "see the audit trail or statistics",
    "manage": "manage the study",
}


class ForbiddenError(InputError):
    """The user's role does not allow it."""


class NotFoundError(InputError):
    """It does not exist, or lies at another site: the user cannot tell which."""


@dataclass(frozen=True)
class User:
    name: str
    """As the audit trail has it."""
    role: Role
    site: str | None = None

    def may(self, right: Right) -> bool:
        return right in RIGHTS[self.role]

    def require(self, right: Right) -> None:
        if not self.may(right):
            raise ForbiddenError(f"the role {self.role} may not {_DEEDS[right]}")

    def covers(self, site: str | None) -> bool:
        return self.role != "clinician" or (site is not None and site == self.site)


def sees_arms(db: Connection, user: User) -> bool:
    return user.role == "statistician" or not settings.current(db)[1].blinded


def participant(db: Connection, user: User, pseudonym: str) -> Participant:
    """To read about. It holds the arm: show it through `describe`."""
    user.require("read")
    return _within_reach(user, pseudonym, participants.find(db, pseudonym))


def locked(db: Connection, user: User, pseudonym: str, right: Right = "care") -> Participant:
    """To write about: takes the participant's lock."""
    user.require(right)
    return _within_reach(user, pseudonym, participants.lock(db, pseudonym))


def visible(db: Connection, user: User, pseudonym: str | None = None) -> list[Participant]:
    """All that the user may read about, or that one."""
    if pseudonym is not None:
        return [participant(db, user, pseudonym)]
    user.require("read")
    return [person for person in participants.everyone(db) if user.covers(person.site)]


def describe(person: Participant, *, with_arm: bool) -> dict[str, Any]:
    return person.model_dump(mode="json", exclude=set() if with_arm else {"arm"})


def _within_reach(user: User, pseudonym: str, found: Participant | None) -> Participant:
    if found is None or found.status == "erased" or not user.covers(found.site):
        raise NotFoundError(f"there is no participant {pseudonym[:64]!r}")
    return found
