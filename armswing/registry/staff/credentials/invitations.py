"""Invitations: a link that works once, with which the owner chooses a password nobody else sees."""

import secrets
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any
from urllib.parse import urlencode

from sqlalchemy import Connection, Row

from armswing.columns import Column
from armswing.errors import InputError
from armswing.registry import audit
from armswing.registry.staff import accounts
from armswing.registry.staff.access import User
from armswing.registry.staff.credentials import passwords
from armswing.store.database import Store, hold_lock
from armswing.store.schema.access_tables import accounts as account_table

LIFE_S = 7 * 86_400
PAGE = "/invitation"


class InvitationError(InputError):
    """It is unknown, used or expired."""


@dataclass(frozen=True)
class Invitation:
    name: Annotated[str, Column("Of the account.")]
    path: Annotated[str, Column("Put the server's address before it. It is shown only now.")]
    expires_at: Annotated[datetime, Column("In UTC.")]


def invite(db: Connection, user: User, account: accounts.Account) -> Invitation:
    """Open an account that nobody can use until it is accepted. Raises as `accounts.add` does."""
    invitation, columns = _new(account.name.lower())
    accounts.add(db, user, account, "account.invite", **columns)
    return invitation


def invite_again(db: Connection, user: User, name: str) -> Invitation:
    """End an account's token, password and second factor, and invite its owner to start again.

    Raises:
        ForbiddenError: The user is no administrator.
        NotFoundError: There is no such open account.
    """
    user.require("manage")
    row = accounts.to_change(db, user, name)
    accounts.keep_an_administrator(db, user, row)
    invitation, columns = _new(row.name)
    if row.invitation_hash:  # nobody has used the account since the last one, so it is no reset
        columns["reset_by"] = row.reset_by
    accounts.replace_credentials(db, user, row, "account.invite", **columns)
    return invitation


def accept(store: Store, secret: str, password: str) -> User:
    """Use an invitation up, and set the account's password.

    Args:
        secret: The link's `invitation`.

    Raises:
        InvitationError: It does not work.
        InputError: The password is too short or too long. The invitation still works.
    """
    with store.read() as db:
        _invited(db, secret)  # so that a stranger cannot make the server hash
    password_hash = passwords.hashed(password)
    with store.write() as db:
        hold_lock(db, "accounts")
        row = _invited(db, secret)
        owner = accounts.user_of(row)
        accounts.replace_credentials(db, owner, row, "account.accept", password_hash=password_hash)
    return owner


def _new(name: str) -> tuple[Invitation, dict[str, object]]:
    """An invitation, and the account's columns while it waits."""
    secret = f"asi_{secrets.token_urlsafe(32)}"
    expires_s = round(time.time()) + LIFE_S
    # A browser sends the fragment to no server, so no log holds it.
    fragment = urlencode({"name": name, "invitation": secret})
    columns: dict[str, object] = {
        "invitation_hash": audit.digest(secret),
        "invitation_expires_at": expires_s,
        "token_hash": audit.digest(accounts.new_token()),  # open, with a token that nobody has
        "password_hash": None,
        "code_secret": None,
        "known_to": None,
    }
    return Invitation(name, f"{PAGE}#{fragment}", datetime.fromtimestamp(expires_s, UTC)), columns


def _invited(db: Connection, secret: str) -> Row[Any]:
    query = accounts.OPEN.where(
        account_table.c.invitation_hash == audit.digest(secret),
        account_table.c.invitation_expires_at > time.time(),
    )
    row = db.execute(query).first()
    if row is None:
        raise InvitationError(
            "this invitation is unknown, has expired or was used already. "
            "If you did not use it yourself, tell the study's leader"
        )
    return row
