"""Personal accounts. Each has a token, and may have a password; only hashes are stored."""

import hashlib
import hmac
import secrets
from typing import Any, Self

from pydantic import Field, model_validator
from sqlalchemy import Connection, Row, delete, insert, select, update

from armswing.errors import InputError
from armswing.registry import audit
from armswing.registry.access import NotFoundError, Role, User
from armswing.registry.documents import Document
from armswing.registry.participants import Label
from armswing.store.database import hold_lock
from armswing.store.schema.access_tables import accounts, sessions

_SHORTEST_PASSWORD = 12
_OPEN = select(accounts).where(accounts.c.token_hash.is_not(None))


class Account(Document):
    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.@-]{0,63}$")
    role: Role
    site: Label | None = None

    @model_validator(mode="after")
    def _clinicians_have_a_site(self) -> Self:
        if (self.role == "clinician") != (self.site is not None):
            raise InputError("a clinician needs a site, and no other role takes one")
        return self


def by_token(db: Connection, token: str) -> User | None:
    return _user(db.execute(_OPEN.where(accounts.c.token_hash == audit.digest(token))).first())


def by_name(db: Connection, name: str) -> User | None:
    """For a session that has proved who it is. None once the account is closed."""
    return _user(_open(db, name))


def by_password(db: Connection, name: str, password: str) -> User | None:
    """Takes as long for an unknown name. The caller limits the rate of attempts."""
    row = _open(db, name)
    stored = (row and row.password_hash) or "scrypt1$00$"
    return (
        _user(row) if hmac.compare_digest(_hashed(password, stored.split("$")[1]), stored) else None
    )


def create(db: Connection, user: User, account: Account) -> str:
    """Returns its token. A name is never used twice, so the audit trail stays unambiguous."""
    user.require("manage")
    hold_lock(db, "accounts")
    if db.scalar(select(accounts.c.name).where(accounts.c.name == (name := account.name.lower()))):
        raise InputError(f"there is already an account named {name}")
    token, fields = _token(), account.model_dump() | {"name": name}
    db.execute(insert(accounts), fields | {"token_hash": audit.digest(token)})
    audit.record(db, user.name, "account.create", new=fields)
    return token


def rotate(db: Connection, user: User, name: str) -> str:
    """A new token ends the old one and the password. For oneself, or by an administrator."""
    token = _token()
    _change(db, user, name, "account.rotate", token_hash=audit.digest(token), password_hash=None)
    return token


def set_password(db: Connection, user: User, name: str, password: str) -> None:
    if not _SHORTEST_PASSWORD <= len(password) <= 1000:
        raise InputError(f"a password needs {_SHORTEST_PASSWORD} to 1000 characters")
    hashed = _hashed(password, secrets.token_hex(16))
    _change(db, user, name, "account.password", password_hash=hashed)


def close(db: Connection, user: User, name: str) -> None:
    user.require("manage")
    _change(db, user, name, "account.close", token_hash=None, password_hash=None)


def listing(db: Connection, user: User) -> list[dict[str, Any]]:
    user.require("manage")
    return [
        {"name": row.name, "role": row.role, "site": row.site, "open": bool(row.token_hash)}
        for row in db.execute(select(accounts).order_by(accounts.c.name))
    ]


def _change(db: Connection, user: User, name: str, action: str, **values: str | None) -> None:
    if name.lower() != user.name:
        user.require("manage")
    hold_lock(db, "accounts")
    if (row := _open(db, name)) is None:
        raise NotFoundError(f"there is no open account named {name[:64]!r}")
    db.execute(update(accounts).where(accounts.c.name == row.name).values(values))
    db.execute(delete(sessions).where(sessions.c.account == row.name))
    audit.record(db, user.name, action, new={"name": row.name})


def _open(db: Connection, name: str) -> Row[Any] | None:
    if not name.isprintable():
        return None
    return db.execute(_OPEN.where(accounts.c.name == name.lower())).first()


def _user(row: Row[Any] | None) -> User | None:
    return User(row.name, row.role, (row.site,) if row.site else ()) if row else None


def _token() -> str:
    return f"asp_{secrets.token_urlsafe(32)}"


def _hashed(password: str, salt: str) -> str:
    secret = password.encode(errors="replace")
    key = hashlib.scrypt(secret, salt=bytes.fromhex(salt), n=2**15, r=8, p=3, maxmem=2**26)
    return f"scrypt1${salt}${key.hex()}"
