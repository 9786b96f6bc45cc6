"""Sessions of the built-in pages. They are in the store, so that every gateway knows them.

One ends on sign-out, after LIFE_S, and when its account is closed or its credentials change.
"""

import secrets
import time

from sqlalchemy import Connection, delete, select

from armswing.registry import audit
from armswing.registry.staff import accounts
from armswing.registry.staff.access import User
from armswing.store.database import upsert
from armswing.store.schema.access_tables import sessions

LIFE_S = 12 * 3600


def begin(db: Connection, user: User, address: str) -> str:
    """Sign the user in, and return the session's secret. Only its hash is stored.

    Args:
        address: The browser's IP address, for the audit trail.
    """
    secret = secrets.token_urlsafe(32)
    db.execute(delete(sessions).where(sessions.c.expires_at <= time.time()))
    keep(db, user, secret)
    entry = {"name": user.name, "address": address}
    audit.record(db, user.name, "account.sign_in", new=entry, needs_reason=False)
    return secret


def keep(db: Connection, user: User, secret: str) -> None:
    """Let the session from which the user just changed their credentials go on."""
    row = {"hash": audit.digest(secret), "account": user.name, "expires_at": time.time() + LIFE_S}
    upsert(db, sessions, [row])


def user_of(db: Connection, secret: str) -> User | None:
    """None unless that session is still running."""
    query = select(sessions.c.account).where(
        sessions.c.hash == audit.digest(secret), sessions.c.expires_at > time.time()
    )
    name = db.scalar(query)
    return accounts.by_name(db, name) if name else None


def end(db: Connection, secret: str) -> None:
    """Sign out. An unknown secret changes nothing."""
    db.execute(delete(sessions).where(sessions.c.hash == audit.digest(secret)))
