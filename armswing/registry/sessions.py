"""Sessions of the built-in pages. They are in the store, so that every gateway knows them.

One ends on sign-out, after LIFE_S, and when its account is closed or gets a new token or password.
"""

import secrets
import time

from sqlalchemy import Connection, delete, insert, select

from armswing.registry import accounts, audit
from armswing.registry.access import User
from armswing.store.schema.access_tables import sessions

LIFE_S = 12 * 3600


def begin(db: Connection, user: User) -> str:
    """Returns its secret, of which only the hash is stored."""
    secret, now = secrets.token_urlsafe(32), time.time()
    db.execute(delete(sessions).where(sessions.c.expires_at <= now))
    row = {"hash": audit.digest(secret), "account": user.name, "expires_at": now + LIFE_S}
    db.execute(insert(sessions), row)
    audit.record(db, user.name, "account.sign_in", new={"name": user.name})
    return secret


def user_of(db: Connection, secret: str) -> User | None:
    query = select(sessions.c.account).where(sessions.c.hash == audit.digest(secret))
    name = db.scalar(query.where(sessions.c.expires_at > time.time()))
    return accounts.by_name(db, name) if name else None


def end(db: Connection, secret: str) -> None:
    db.execute(delete(sessions).where(sessions.c.hash == audit.digest(secret)))
