import json
from typing import Any

import click

from armswing.cli.acting import acting, print_rows, print_token
from armswing.errors import ArmswingError
from armswing.registry import accounts, audit_review
from armswing.registry.access import RIGHTS, User
from armswing.store.database import Store


@click.group()
def account() -> None:
    """Personal accounts of the study team."""


@account.command()
@click.argument("name")
@click.option("--role", type=click.Choice(list(RIGHTS)), required=True)
@click.option("--site", help="A clinician's site.")
@acting(create=True)
def add(store: Store, user: User, **fields: Any) -> None:
    """Open an account. The last line is its token."""
    with store.write() as db:
        token = accounts.create(db, user, accounts.Account.checked(**fields))
    print_token("Opened the account.", token)


@account.command("list")
@acting()
def list_accounts(store: Store, user: User) -> None:
    """Print them as CSV."""
    with store.read() as db:
        print_rows(("name", "role", "site", "open"), accounts.listing(db, user))


@account.command()
@click.argument("name")
@acting()
def rotate(store: Store, user: User, name: str) -> None:
    """Give an account a new token. Its old token and its password stop working."""
    with store.write() as db:
        token = accounts.rotate(db, user, name)
    print_token("Replaced the token.", token)


@account.command("password")
@click.argument("name")
@acting()
def set_password(store: Store, user: User, name: str) -> None:
    """Ask for a password, and set it."""
    password = click.prompt("Password", hide_input=True, confirmation_prompt=True)
    with store.write() as db:
        accounts.set_password(db, user, name, password)


@account.command()
@click.argument("name")
@acting()
def close(store: Store, user: User, name: str) -> None:
    """Close an account for good."""
    with store.write() as db:
        accounts.close(db, user, name)
    click.echo("Closed.")


@click.group()
def audit() -> None:
    """The audit trail."""


@audit.command("list")
@click.option("--participant", metavar="ID")
@acting()
def list_entries(store: Store, user: User, participant: str | None) -> None:
    """Print it as CSV, with old and new values as JSON."""
    user.require("audit")
    with store.read() as db:
        rows = (
            entry
            | {side: json.dumps(entry[side]) for side in ("old", "new") if entry[side] is not None}
            for entry in audit_review.entries(db, user, participant=participant)
        )
        print_rows(audit_review.COLUMNS, rows)


@audit.command()
@click.option("--head", metavar="HASH", help="A last hash from earlier, which must still be there.")
@acting()
def verify(store: Store, user: User, head: str | None) -> None:
    """Check that no entry was altered or removed. The last line is the last hash."""
    with store.read() as db:
        verdict = audit_review.verify(db, user, known_head=head)
    if verdict.fault:
        raise ArmswingError(f"the audit trail is broken: {verdict.fault}")
    click.echo(f"All {verdict.entries} entries hold. Keep this hash elsewhere:", err=True)
    click.echo(verdict.head)
