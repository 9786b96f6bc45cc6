"""Who may see and do what. Every operation of the trial asks here, whoever calls it."""

from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.registry import audit, settings
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.people.sites import same_site
from armswing.registry.settings.access_rules import Audience
from armswing.registry.study_lock import require_unlocked
from armswing.store.database import Store

Role = Literal["administrator", "clinician", "monitor", "sponsor", "statistician"]
Right = Literal["cohort", "read", "care", "audit", "review", "manage"]
RIGHTS: dict[Role, tuple[Right, ...]] = {
    "administrator": ("cohort", "read", "care", "audit", "review", "manage"),
    "clinician": ("cohort", "read", "care"),
    "monitor": ("cohort", "read", "audit"),
    "sponsor": ("cohort",),
    "statistician": ("cohort", "read", "audit", "review"),
}
_DEEDS: dict[Right, str] = {
    "cohort": "see cohort figures",
    "read": "see participants' data",
    "care": "change participants, doses or alerts",
    "audit": "see the audit trail",
    "review": "see statistics or set arms",
    "manage": "manage the study",
}
# A monitor works for the sponsor and at the sites, so could carry values to either.
_AUDIENCES: dict[Role, set[Audience]] = {
    "clinician": {"sites"},
    "monitor": {"sites", "sponsors"},
    "sponsor": {"sponsors"},
}
VIEW_ARMS = "arms.view"


class ForbiddenError(InputError):
    """The user's role does not allow it."""


class NotFoundError(InputError):
    """It does not exist, or lies at another site: the user cannot tell which."""

    def __init__(self, message: str, *, withheld: bool = False) -> None:
        super().__init__(message)
        self.withheld = withheld
        """It does exist. Only the audit trail is told."""


@dataclass(frozen=True)
class User:
    name: str
    """As the audit trail has it."""
    role: Role
    sites: tuple[str, ...] = ()
    """A clinician's. The other roles cover every site."""
    known_to: str | None = None
    """Someone else who was shown the account's present token, or chose its password."""
    reset_by: str | None = None
    """Someone else who once replaced the account's credentials, and so could act under its name."""

    @property
    def site(self) -> str | None:
        """The first of a clinician's sites."""
        return self.sites[0] if self.sites else None

    def may(self, right: Right) -> bool:
        return right in RIGHTS[self.role]

    def require(self, right: Right) -> None:
        """Raises a ForbiddenError unless the role has that right."""
        if not self.may(right):
            raise ForbiddenError(f"the role {self.role} may not {_DEEDS[right]}")

    def covers(self, site: str | None) -> bool:
        """Whether the user may reach a participant of that site."""
        return self.role != "clinician" or any(same_site(site, own) for own in self.sites)


def sees_arms(db: Connection, user: User) -> bool:
    """Whether the user may know arms. To show them any, call `view_arms`."""
    if user.role == "monitor":
        return False
    if not settings.current(db)[1].blinded:
        return True
    return user.role == "statistician" and user.reset_by is None


def view_arms(store: Store, user: User, what: str, *, participant: str | None = None) -> bool:
    """Whether to show the user arms. If so, and there are any, the view is on record first.

    It opens a write of its own, so call it outside `store.write()`.

    Args:
        what: A few words for the audit trail, such as "cohort figures".
        participant: The pseudonym, for a view of one person.
    """
    with store.read() as db:
        if not sees_arms(db, user):
            return False
        if participant is None:
            people = participants.everyone(db)
        else:
            person = participants.find(db, participant)
            people = [person] if person and user.may("read") and user.covers(person.site) else []
    if any(person.arm for person in people):
        record_view(store, user, what, participant=participant)
    return True


def record_view(store: Store, user: User, what: str, *, participant: str | None = None) -> None:
    """The entry of `view_arms`, for a caller that knows it is about to show one."""
    view = {"what": what, "credentials_known_to": user.known_to}
    with store.write() as db:
        audit.record(
            db, user.name, VIEW_ARMS, participant=participant, new=view, needs_reason=False
        )


def sees_values(db: Connection, user: User) -> bool:
    """Whether the user may know endpoint values, and what is computed from them."""
    study = settings.current(db)[1]
    audiences = _AUDIENCES.get(user.role, set())
    return not study.blinded or audiences.isdisjoint(study.access.hide_values_from)


def require_values(db: Connection, user: User) -> None:
    """Raises a ForbiddenError unless the user `sees_values`."""
    if not sees_values(db, user):
        raise ForbiddenError(
            f"the role {user.role} may not see endpoint values while the study is blinded"
        )


def require_samples(db: Connection, user: User) -> None:
    """Raises a ForbiddenError unless the user may take raw signals out of the study."""
    if user.role not in settings.current(db)[1].access.export_samples:
        raise ForbiddenError(
            f"the role {user.role} may not export raw samples: see access.export_samples"
        )
    require_values(db, user)  # every value can be computed from them


def participant(db: Connection, user: User, pseudonym: str) -> Participant:
    """A participant to read about. It holds the arm: show it through `describe`.

    Raises:
        ForbiddenError: The role may not read participants' data.
        NotFoundError: There is none within the user's sites.
    """
    user.require("read")
    return _within_reach(user, pseudonym, participants.find(db, pseudonym))


def locked(db: Connection, user: User, pseudonym: str, right: Right = "care") -> Participant:
    """A participant to write about, with their lock taken.

    Raises:
        ForbiddenError: The role lacks `right`.
        NotFoundError: There is none within the user's sites.
        LockedError: The study is locked, and `right` is more than "read".
    """
    user.require(right)
    person = _within_reach(user, pseudonym, participants.lock(db, pseudonym))
    if right != "read":
        require_unlocked(db)
    return person


def visible(db: Connection, user: User, pseudonym: str | None = None) -> list[Participant]:
    """All that the user may read about, or the one named. Raises as `participant` does."""
    if pseudonym is not None:
        return [participant(db, user, pseudonym)]
    user.require("read")
    return [person for person in participants.everyone(db) if user.covers(person.site)]


def describe(person: Participant, *, with_arm: bool) -> dict[str, Any]:
    """The participant as JSON. Without `with_arm`, the key `arm` is absent."""
    return person.model_dump(mode="json", exclude=set() if with_arm else {"arm"})


def _within_reach(user: User, pseudonym: str, found: Participant | None) -> Participant:
    missing = f"there is no participant {pseudonym[:64]!r}"
    if found is None or found.status == "erased":
        raise NotFoundError(missing)
    if not user.covers(found.site):
        raise NotFoundError(missing, withheld=True)
    return found
