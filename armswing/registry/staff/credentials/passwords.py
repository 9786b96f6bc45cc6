"""Passwords. Hashing one is slow on purpose, so it happens with no connection or lock held."""

import hashlib
import hmac
import secrets
import threading
from typing import Any

from sqlalchemy import Connection, Row

from armswing.errors import InputError
from armswing.registry import settings
from armswing.registry.reasons import reason_for
from armswing.registry.staff import accounts
from armswing.registry.staff.access import ForbiddenError, User
from armswing.store.database import Store

SHORTEST, LONGEST = 12, 1000
_NO_PASSWORD = "scrypt1$00$"
_HASHING = threading.Semaphore(2)  # each takes 32 MiB and a core


def identify(store: Store, name: str, password: str) -> User | None:
    """Whose password it is. It takes as long for an unknown name; the caller limits attempts."""
    with store.read() as db:
        row = accounts.find(db, name)
    stored = row.password_hash if row and row.password_hash else _NO_PASSWORD
    _, salt, _ = stored.split("$")
    if not hmac.compare_digest(_scrypt(password, salt), stored):
        return None
    with store.read() as db:
        row = accounts.find(db, name)  # it may have changed during the hashing
    return accounts.user_of(row) if row and row.password_hash == stored else None


def set_password(store: Store, user: User, name: str, password: str) -> None:
    """Set one's own password, or as an administrator someone else's. It ends their sessions.

    Raises:
        ForbiddenError: The user may not. While the study is blinded, only its owner may set a
            statistician's password.
        NotFoundError: There is no such open account.
        InputError: The password is too short or too long.
    """
    before = check_allowed(store, user, name)
    password_hash = hashed(password)
    with store.write() as db:
        row = _to_change(db, user, name)
        if (row.token_hash, row.password_hash) != (before.token_hash, before.password_hash):
            raise ForbiddenError("the account's credentials have just changed: try again")
        accounts.replace_credentials(
            db,
            user,
            row,
            "account.password",
            password_hash=password_hash,
            known_to=row.known_to if row.name == user.name else user.name,
        )


def check_allowed(store: Store, user: User, name: str) -> Row[Any]:
    """The account's row. It raises what `set_password` would whatever the password, at once."""
    with store.read() as db:
        row = _to_change(db, user, name)
    reason_for(user.name, needed=row.name != user.name)
    return row


def hashed(password: str) -> str:
    """What to store of a new password. Raises an InputError if it is too short or too long."""
    if not SHORTEST <= len(password) <= LONGEST:
        raise InputError(f"password: a password needs {SHORTEST} to {LONGEST} characters")
    return _scrypt(password, secrets.token_hex(16))


def _to_change(db: Connection, user: User, name: str) -> Row[Any]:
    row = accounts.to_change(db, user, name)
    is_owner = row.name == user.name
    if row.role == "statistician" and not is_owner and settings.current(db)[1].blinded:
        raise ForbiddenError(
            f"while the study is blinded, only {row.name} may set this statistician's password: "
            "on the page Account, or with their own token"
        )
    return row


def _scrypt(password: str, salt: str) -> str:
    secret = password.encode(errors="replace")
    with _HASHING:
        key = hashlib.scrypt(secret, salt=bytes.fromhex(salt), n=2**15, r=8, p=3, maxmem=2**26)
    return f"scrypt1${salt}${key.hex()}"
