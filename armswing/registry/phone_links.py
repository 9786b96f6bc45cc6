"""The link to a participant's own page. Each has at most one, and only its hash is stored."""

import secrets
import time
from datetime import UTC, datetime

from sqlalchemy import Connection, delete, select

from armswing.errors import InputError
from armswing.registry import audit
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.database import upsert
from armswing.store.schema.access_tables import phone_links

PAGE = "/me"


def issue(db: Connection, user: User, pseudonym: str) -> str:
    """Make a new link, which ends any earlier one.

    Returns:
        Its path, to put after the server's address. The secret is the fragment, which a browser
        sends neither in a request nor in a referrer.

    Raises:
        InputError: The participant has left the study, or as `access.locked` does.
    """
    person = access.locked(db, user, pseudonym)
    if person.status != "active":
        raise InputError(f"{person.id} has left the study, and gets no new link")
    secret = f"asl_{secrets.token_urlsafe(24)}"
    row = {"participant": person.id, "hash": audit.digest(secret), "issued_at": time.time()}
    upsert(db, phone_links, [row])
    audit.record(db, user.name, "link.issue", participant=person.id)
    return f"{PAGE}#{secret}"


def revoke(db: Connection, user: User, pseudonym: str) -> None:
    """End the link, if there is one. It works in a locked study too.

    Raises:
        ForbiddenError: The role may not change participants.
        NotFoundError: There is no such participant within the user's sites.
    """
    user.require("care")
    person = access.locked(db, user, pseudonym, "read")
    ended = db.execute(delete(phone_links).where(phone_links.c.participant == person.id))
    if ended.rowcount:
        audit.record(db, user.name, "link.revoke", participant=person.id)


def issued_at(db: Connection, person: Participant) -> datetime | None:
    """When the working link was made. None if there is none."""
    query = select(phone_links.c.issued_at).where(phone_links.c.participant == person.id)
    issued_s = db.scalar(query)
    return datetime.fromtimestamp(issued_s, UTC) if issued_s else None


def holder(db: Connection, secret: str) -> Participant | None:
    """Whose link has that secret. None if it is unknown or revoked."""
    query = select(phone_links.c.participant).where(phone_links.c.hash == audit.digest(secret))
    pseudonym = db.scalar(query)
    return participants.find(db, pseudonym) if pseudonym else None
