"""Accounts and the audit trail."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated

from fastapi import Query

from armswing.api.common import Caller, Json, Stored, new_router
from armswing.columns import Column
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.registry import settings
from armswing.registry.documents import Document
from armswing.registry.people.participants import Label
from armswing.registry.staff import access, accounts, audit_review
from armswing.registry.staff.access import Role
from armswing.registry.staff.credentials import invitations, notices, passwords

router = new_router("accounts")


class Password(Document):
    password: str


class Sites(Document):
    sites: tuple[Label, ...]


@dataclass(frozen=True)
class AccountToken:
    token: Annotated[str, Column("It is shown only now.")]


@dataclass(frozen=True)
class StudySummary:
    name: str
    simulated: bool
    blinded: bool


@dataclass(frozen=True)
class Me:
    name: str
    role: Role
    site: Annotated[str | None, Column("The first of a clinician's sites.")]
    sites: tuple[str, ...]
    sees_arms: bool
    sees_values: bool
    notices: Annotated[list[str], Column("For a statistician: who else could read the arms.")]
    study: StudySummary


@router.get("/me")
def me(store: Stored, user: Caller) -> Me:
    """The caller's account, and what it may see."""
    with store.read() as db:
        study = settings.current(db)[1]
        return Me(
            name=user.name,
            role=user.role,
            site=user.site,
            sites=user.sites,
            sees_arms=access.sees_arms(db, user),
            sees_values=access.sees_values(db, user),
            notices=notices.for_user(db, user),
            study=StudySummary(study.name, study.simulated, study.blinded),
        )


@router.get("/accounts")
def list_accounts(store: Stored, user: Caller) -> list[accounts.ListedAccount]:
    """All accounts by name, the closed too."""
    with store.read() as db:
        return accounts.listing(db, user)


@router.post("/accounts", openapi_extra=takes(accounts.Account))
def add_account(store: Stored, user: Caller, body: Json) -> AccountToken:
    """Open an account, and see its token. For a person, an invitation is safer."""
    with store.write() as db:
        return AccountToken(accounts.create(db, user, parsed(body, accounts.Account)))


@router.post("/invitations", openapi_extra=takes(accounts.Account))
def invite(store: Stored, user: Caller, body: Json) -> invitations.Invitation:
    """Open an account whose owner chooses its password, through a link that works once."""
    with store.write() as db:
        return invitations.invite(db, user, parsed(body, accounts.Account))


@router.post("/accounts/{name}/invitation")
def invite_again(store: Stored, user: Caller, name: str) -> invitations.Invitation:
    """End the token, password and second factor, and invite the owner to start again."""
    with store.write() as db:
        return invitations.invite_again(db, user, name)


@router.post("/accounts/{name}/token")
def rotate_account(store: Stored, user: Caller, name: str) -> AccountToken:
    """Replace one's own token, or as an administrator anyone's. It also ends the password.

    A statistician's account whose token someone else replaced sees no arms while blinded.
    """
    with store.write() as db:
        return AccountToken(accounts.rotate(db, user, name))


@router.put("/accounts/{name}/password", status_code=204, openapi_extra=takes(Password))
def set_password(store: Stored, user: Caller, name: str, body: Json) -> None:
    """Set one's own, or as an administrator anyone's but a statistician's while blinded."""
    passwords.set_password(store, user, name, parsed(body, Password).password)


@router.put("/accounts/{name}/sites", status_code=204, openapi_extra=takes(Sites))
def set_sites(store: Stored, user: Caller, name: str, body: Json) -> None:
    """Replace a clinician's sites."""
    with store.write() as db:
        accounts.set_sites(db, user, name, parsed(body, Sites).sites)


@router.delete("/accounts/{name}", status_code=204)
def close_account(store: Stored, user: Caller, name: str) -> None:
    """Close an account for good."""
    with store.write() as db:
        accounts.close(db, user, name)


@router.get("/audit")
def audit_entries(
    store: Stored,
    user: Caller,
    participant: str | None = None,
    actor: str | None = None,
    action: Annotated[str | None, Query(description="Its beginning, such as `dose`.")] = None,
    after: Annotated[int, Query(ge=0, lt=2**62)] = 0,
    first: Annotated[date | None, Query(description="The first date, in UTC.")] = None,
    last: Annotated[date | None, Query(description="The last date, in UTC.")] = None,
    changes_only: bool = False,
) -> list[audit_review.Entry]:
    """Up to 1,000 entries whose number is above `after`. Letter case does not matter."""
    search = audit_review.Search(
        participant, actor, action, after, first=first, last=last, changes_only=changes_only
    )
    return audit_review.page(store, user, search, limit=1000)


@router.get("/audit/verification")
def verify_audit(store: Stored, user: Caller, head: str | None = None) -> audit_review.Verdict:
    """Check the chain of hashes, and that it still holds `head`."""
    with store.read() as db:
        return audit_review.verify(db, user, known_head=head)
