"""The links to participants' own pages."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

from armswing.api.common import Caller, Stored, new_router
from armswing.columns import Column
from armswing.registry import phone_links
from armswing.registry.staff import access

router = new_router("participants")


@dataclass(frozen=True)
class NewLink:
    path: Annotated[str, Column("Put the server's address before it. It is shown only now.")]


@dataclass(frozen=True)
class LinkState:
    issued_at: Annotated[datetime | None, Column("Of the working link. Null if there is none.")]


@router.get("/participants/{pseudonym}/link")
def show_link(store: Stored, user: Caller, pseudonym: str) -> LinkState:
    """Whether the participant has a link to their page."""
    with store.read() as db:
        return LinkState(phone_links.issued_at(db, access.participant(db, user, pseudonym)))


@router.post("/participants/{pseudonym}/link")
def issue_link(store: Stored, user: Caller, pseudonym: str) -> NewLink:
    """Make a link to the participant's page. Any earlier one stops working."""
    with store.write() as db:
        return NewLink(phone_links.issue(db, user, pseudonym))


@router.delete("/participants/{pseudonym}/link", status_code=204)
def revoke_link(store: Stored, user: Caller, pseudonym: str) -> None:
    """End the link, as for a lost phone or set-up sheet."""
    with store.write() as db:
        phone_links.revoke(db, user, pseudonym)
