"""Personal accounts and their tokens. `credentials` holds the other ways to sign in.

An administrator can replace anyone's credentials, and so could act under their name. The account
therefore remembers who did, and a statistician's then sees no arms while the study is blinded.
"""

import json
import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any, Self

from pydantic import Field, model_validator
from sqlalchemy import Connection, Row, delete, insert, select, update

from armswing.columns import Column
from armswing.errors import InputError
from armswing.registry import audit, cautions
from armswing.registry.documents import Document
from armswing.registry.people import participants
from armswing.registry.people.participants import Label
from armswing.registry.people.sites import Spellings, same_site
from armswing.registry.staff.access import NotFoundError, Role, User
from armswing.store.database import hold_lock
from armswing.store.schema.access_tables import accounts, sessions

OPEN = select(accounts).where(accounts.c.token_hash.is_not(None))
NO_INVITATION = {"invitation_hash": None, "invitation_expires_at": None}


class Account(Document):
    """An account to open. Give a clinician `site`, or several `sites`."""

    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.@-]{0,63}$")
    role: Role
    site: Label | None = None
    sites: tuple[Label, ...] = ()

    @property
    def all_sites(self) -> tuple[str, ...]:
        return self.sites if self.site is None else (self.site, *self.sites)

    @model_validator(mode="after")
    def _clinicians_have_a_site(self) -> Self:
        if (self.role == "clinician") != bool(self.all_sites):
            raise InputError("sites: a clinician needs a site, and no other role takes one")
        if not all(site.strip() for site in self.all_sites):
            raise InputError("a site's name cannot be blank")
        return self


@dataclass(frozen=True)
class ListedAccount:
    name: Annotated[str, Column("In lower case, as the audit trail has it.")]
    role: Annotated[Role, Column("What it may do.")]
    site: Annotated[str | None, Column("The first of a clinician's sites.")]
    open: Annotated[bool, Column("False once it is closed.")]
    sites: tuple[str, ...]
    invited_until: Annotated[datetime | None, Column("When its unused invitation expires.")]
    has_password: Annotated[bool, Column("Whether it can sign in with a password.")]
    second_factor: Annotated[bool, Column("Whether signing in needs a one-time code.")]
    known_to: Annotated[str | None, Column("Who else was shown its token or chose its password.")]
    reset_by: Annotated[str | None, Column("Who else has replaced its credentials.")]


def by_token(db: Connection, token: str) -> User | None:
    """None unless it is the token of an open account."""
    row = db.execute(OPEN.where(accounts.c.token_hash == audit.digest(token))).first()
    return user_of(row) if row else None


def by_name(db: Connection, name: str) -> User | None:
    """For a caller that has proved who it is. None unless the account is open."""
    row = find(db, name)
    return user_of(row) if row else None


def create(db: Connection, user: User, account: Account) -> str:
    """Open an account, and return its token. Raises as `add` does."""
    token = new_token()
    add(db, user, account, "account.create", token_hash=audit.digest(token), known_to=user.name)
    return token


def rotate(db: Connection, user: User, name: str, *, keep_password: bool = False) -> str:
    """Replace an account's token, and return the new one. Raises as `to_change` does.

    Args:
        keep_password: For an owner who alone knows it. Otherwise the password ends too.
    """
    row = to_change(db, user, name)
    token = new_token()
    replace_credentials(
        db,
        user,
        row,
        "account.rotate",
        token_hash=audit.digest(token),
        password_hash=row.password_hash if keep_password else None,
        known_to=None if row.name == user.name else user.name,
    )
    return token


def set_sites(db: Connection, user: User, name: str, sites: Sequence[str]) -> None:
    """Replace a clinician's sites, with effect from their next request.

    Raises:
        ForbiddenError: The user is no administrator.
        NotFoundError: There is no such open account.
        InputError: It is no clinician's, or `sites` is empty.
    """
    user.require("manage")
    row = to_change(db, user, name)
    account = Account.checked(name=row.name, role=row.role, sites=sites)
    spelt = _spelt(db, account.all_sites, own=_sites(row))
    db.execute(update(accounts).where(accounts.c.name == row.name).values(_site_columns(spelt)))
    old = {"name": row.name, "sites": _sites(row)}
    audit.record(db, user.name, "account.sites", old=old, new={"name": row.name, "sites": spelt})


def close(db: Connection, user: User, name: str) -> None:
    """Close an account for good. Only for an administrator, and raises as `to_change` does."""
    user.require("manage")
    row = to_change(db, user, name)
    keep_an_administrator(db, user, row)
    ended = {"token_hash": None, "password_hash": None, "code_secret": None}
    _save(db, row, ended | NO_INVITATION)
    audit.record(db, user.name, "account.close", new={"name": row.name})


def listing(db: Connection, user: User) -> list[ListedAccount]:
    """All accounts by name, the closed too. Only for an administrator."""
    user.require("manage")
    return [_listed(row) for row in db.execute(select(accounts).order_by(accounts.c.name))]


def own(db: Connection, user: User) -> ListedAccount:
    """The user's own account. Raises a NotFoundError for the shell, which has none."""
    return _listed(_found(db, user.name))


def version(db: Connection, name: str) -> str:
    """It changes with the account's token, invitation and sites."""
    return _version(_found(db, name))


def known_sites(db: Connection) -> list[str]:
    """Those at which someone is enrolled, or ever was."""
    return Spellings(participants.everyone(db)).names


# What follows serves the modules of `credentials` too.


def add(db: Connection, user: User, account: Account, action: str, **credentials: object) -> None:
    """Store a new account with those values in its credentials' columns.

    Raises:
        ForbiddenError: The user is no administrator.
        InputError: The name was ever used, which would make the audit trail ambiguous.
    """
    user.require("manage")
    hold_lock(db, "accounts")
    name = account.name.lower()
    if db.scalar(select(accounts.c.name).where(accounts.c.name == name)):
        raise InputError(f"name: there is already an account named {name}")
    sites = _spelt(db, account.all_sites)
    fields = {"name": name, "role": account.role}
    columns = _site_columns(sites)
    db.execute(insert(accounts), {**fields, **columns, **credentials})
    audit.record(db, user.name, action, new={**fields, "site": columns["site"], "sites": sites})


def find(db: Connection, name: str) -> Row[Any] | None:
    """The row of the open account of that name, in any letter case."""
    if not name.isprintable():
        return None
    return db.execute(OPEN.where(accounts.c.name == name.lower())).first()


def to_change(db: Connection, user: User, name: str) -> Row[Any]:
    """The row of an account that the user may change, with the accounts' lock taken.

    Raises:
        ForbiddenError: It is someone else's, and the user is no administrator.
        NotFoundError: There is no such open account.
    """
    if name.lower() != user.name:
        user.require("manage")
    hold_lock(db, "accounts")
    row = _found(db, name)
    cautions.require_version(_version(row), f"the account {row.name}")
    return row


def keep_an_administrator(db: Connection, user: User, row: Row[Any]) -> None:
    """Advise against ending the access of that account, if it is the user's and the last one.

    Someone who has not yet accepted their invitation may never do so.
    """
    others = OPEN.where(
        accounts.c.role == "administrator",
        accounts.c.name != row.name,
        accounts.c.invitation_hash.is_(None),
    )
    if row.name == user.name and db.execute(others).first() is None:
        cautions.advise_against(
            f"{row.name} is the last administrator who can sign in: "
            "another must first have accepted an invitation"
        )


def replace_credentials(
    db: Connection, user: User, row: Row[Any], action: str, **columns: object
) -> None:
    """Set those columns, end the account's sessions and invitation, and record who did it."""
    is_owner = row.name == user.name
    reset_by = row.reset_by if is_owner else user.name
    _save(db, row, {**NO_INVITATION, "reset_by": reset_by, **columns})
    audit.record(db, user.name, action, new={"name": row.name}, needs_reason=not is_owner)


def user_of(row: Row[Any]) -> User:
    """The user that a row of `accounts` stands for."""
    return User(row.name, row.role, _sites(row), row.known_to, row.reset_by)


def new_token() -> str:
    """A random token for an account. Store only its digest."""
    return f"asp_{secrets.token_urlsafe(32)}"


def _found(db: Connection, name: str) -> Row[Any]:
    row = find(db, name)
    if row is None:
        raise NotFoundError(f"there is no open account named {name[:64]!r}")
    return row


def _version(row: Row[Any]) -> str:
    return cautions.version_of([row.token_hash, _sites(row)])


def _save(db: Connection, row: Row[Any], columns: dict[str, Any]) -> None:
    db.execute(update(accounts).where(accounts.c.name == row.name).values(columns))
    db.execute(delete(sessions).where(sessions.c.account == row.name))


def _spelt(db: Connection, sites: Sequence[str], own: Sequence[str] = ()) -> list[str]:
    """Each site once, spelt as its participants have it. One that nobody is at is doubted.

    Args:
        own: Those that the account has already.
    """
    spellings = Spellings(participants.everyone(db) if sites else ())
    known = spellings.names
    for site in sites:
        if any(same_site(site, other) for other in (*known, *own)):
            continue
        if re.search("[,;]", site):
            cautions.doubt(
                f"{site!r} is taken as the name of one site, and nobody is enrolled there"
            )
        elif known:
            cautions.doubt(f"nobody is enrolled at {site!r}. The sites are: {', '.join(known)}")
    return list(dict.fromkeys(spellings.of(site) for site in sites))


def _site_columns(sites: Sequence[str]) -> dict[str, str | None]:
    return {"site": sites[0] if sites else None, "other_sites": json.dumps(sites[1:])}


def _sites(row: Row[Any]) -> tuple[str, ...]:
    return (row.site, *json.loads(row.other_sites or "[]")) if row.site else ()


def _listed(row: Row[Any]) -> ListedAccount:
    expires_s = row.invitation_expires_at
    return ListedAccount(
        name=row.name,
        role=row.role,
        site=row.site,
        open=row.token_hash is not None,
        sites=_sites(row),
        invited_until=datetime.fromtimestamp(expires_s, UTC) if expires_s else None,
        has_password=row.password_hash is not None,
        second_factor=row.code_secret is not None,
        known_to=row.known_to,
        reset_by=row.reset_by,
    )
