"""Accounts and the audit trail."""

from itertools import islice
from typing import Annotated, Any

from fastapi import Query

from armswing.api.common import Caller, Json, Stored, new_router
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.registry import accounts, audit_review, settings
from armswing.registry.documents import Document

router = new_router("accounts")


class Password(Document):
    password: str


@router.get("/me")
def me(store: Stored, user: Caller) -> dict[str, Any]:
    with store.read() as db:
        study = settings.current(db)[1].model_dump(include={"name", "simulated", "blinded"})
    return {"name": user.name, "role": user.role, "site": user.site, "study": study}


@router.get("/accounts")
def list_accounts(store: Stored, user: Caller) -> list[dict[str, Any]]:
    with store.read() as db:
        return accounts.listing(db, user)


@router.post("/accounts", openapi_extra=takes(accounts.Account))
def add_account(store: Stored, user: Caller, body: Json) -> dict[str, str]:
    with store.write() as db:
        return {"token": accounts.create(db, user, parsed(body, accounts.Account))}


@router.post("/accounts/{name}/token")
def rotate_account(store: Stored, user: Caller, name: str) -> dict[str, str]:
    """One's own, or anyone's for an administrator. It also ends the password."""
    with store.write() as db:
        return {"token": accounts.rotate(db, user, name)}


@router.put("/accounts/{name}/password", status_code=204, openapi_extra=takes(Password))
def set_password(store: Stored, user: Caller, name: str, body: Json) -> None:
    with store.write() as db:
        accounts.set_password(db, user, name, parsed(body, Password).password)


@router.delete("/accounts/{name}", status_code=204)
def close_account(store: Stored, user: Caller, name: str) -> None:
    with store.write() as db:
        accounts.close(db, user, name)


@router.get("/audit")
def audit_entries(
    store: Stored,
    user: Caller,
    participant: str | None = None,
    after: Annotated[int, Query(ge=0, lt=2**62)] = 0,
) -> list[dict[str, Any]]:
    """Up to 1,000 entries whose number is above `after`."""
    with store.read() as db:
        return list(
            islice(audit_review.entries(db, user, participant=participant, after=after), 1000)
        )


@router.get("/audit/verification")
def verify_audit(store: Stored, user: Caller, head: str | None = None) -> dict[str, Any]:
    with store.read() as db:
        return vars(audit_review.verify(db, user, known_head=head))
