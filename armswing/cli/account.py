from dataclasses import asdict, fields
from datetime import datetime
from typing import IO, Any

import click

from armswing.cli.acting import acting, print_link, print_rows, print_token, url_option, warn
from armswing.errors import ArmswingError
from armswing.registry.staff import accounts, audit_review
from armswing.registry.staff.access import RIGHTS, User
from armswing.registry.staff.credentials import invitations, notices, passwords
from armswing.store.database import Store
from armswing.trial.admin import trail_words

_DATE = click.DateTime(["%Y-%m-%d"])
_role_option = click.option("--role", type=click.Choice(list(RIGHTS)), required=True)
_site_option = click.option(
    "--site", "sites", multiple=True, help="A clinician's site. Repeat it for several."
)


@click.group()
def account() -> None:
    """Personal accounts of the study team."""


@account.command()
@click.argument("name")
@_role_option
@_site_option
@acting(create=True)
def add(store: Store, user: User, name: str, role: str, sites: tuple[str, ...]) -> None:
    """Open an account. The last line is its token. For a person, `invite` is safer."""
    new = accounts.Account.checked(name=name, role=role, sites=sites)
    with store.write() as db:
        token = accounts.create(db, user, new)
    print_token("Opened the account.", token)


@account.command()
@click.argument("name")
@_role_option
@_site_option
@url_option
@acting(create=True)
def invite(
    store: Store, user: User, name: str, role: str, sites: tuple[str, ...], url: str
) -> None:
    """Open an account whose owner chooses the password. The last line is their link."""
    new = accounts.Account.checked(name=name, role=role, sites=sites)
    with store.write() as db:
        invitation = invitations.invite(db, user, new)
    _print_invitation(invitation, url)


@account.command()
@click.argument("name")
@url_option
@acting()
def reinvite(store: Store, user: User, name: str, url: str) -> None:
    """End an account's token, password and second factor, and invite its owner again."""
    with store.write() as db:
        invitation = invitations.invite_again(db, user, name)
    _warn_if_arms_are_withheld(store, name)
    _print_invitation(invitation, url)


@account.command("list")
@acting(read_only=True)
def list_accounts(store: Store, user: User) -> None:
    """Print them as CSV."""
    with store.read() as db:
        found = accounts.listing(db, user)
    columns = [field.name for field in fields(accounts.ListedAccount)]
    print_rows(columns, (asdict(each) | {"sites": "; ".join(each.sites)} for each in found))


@account.command("sites")
@click.argument("name")
@click.argument("sites", metavar="SITE...", nargs=-1, required=True)
@acting()
def set_sites(store: Store, user: User, name: str, sites: tuple[str, ...]) -> None:
    """Replace a clinician's sites."""
    with store.write() as db:
        accounts.set_sites(db, user, name, sites)
    click.echo("Replaced the sites.")


@account.command()
@click.argument("name")
@acting()
def rotate(store: Store, user: User, name: str) -> None:
    """Give an account a new token. Its old token and its password stop working.

    A statistician's account whose token someone else replaced sees no arms while blinded.
    """
    with store.write() as db:
        token = accounts.rotate(db, user, name)
    _warn_if_arms_are_withheld(store, name)
    print_token("Replaced the token.", token)


@account.command("password")
@click.argument("name")
@acting()
def set_password(store: Store, user: User, name: str) -> None:
    """Ask for a password, and set it. While blinded, a statistician must set their own."""
    passwords.check_allowed(store, user, name)
    password = click.prompt("Password", hide_input=True, confirmation_prompt=True)
    passwords.set_password(store, user, name, password)


@account.command()
@click.argument("name")
@acting()
def close(store: Store, user: User, name: str) -> None:
    """Close an account for good."""
    with store.write() as db:
        accounts.close(db, user, name)
    click.echo("Closed.")


def _print_invitation(invitation: invitations.Invitation, url: str) -> None:
    news = f"{invitation.name} can accept once, until {invitation.expires_at:%Y-%m-%d %H:%M} UTC."
    print_link(news, url, invitation.path)


def _warn_if_arms_are_withheld(store: Store, name: str) -> None:
    with store.read() as db:
        owner = accounts.by_name(db, name)
        withheld = notices.arms_withheld(db, owner) if owner else None
    if withheld:
        warn([withheld])


@click.group()
def audit() -> None:
    """The audit trail."""


@audit.command("list")
@click.option("--participant", metavar="ID")
@click.option("--actor", metavar="NAME")
@click.option("--action", metavar="TEXT", help="Its beginning, such as dose, access or arms.")
@click.option("--first", type=_DATE, metavar="DATE", help="The first date to include, in UTC.")
@click.option("--last", type=_DATE, metavar="DATE", help="The last date to include, in UTC.")
@click.option("--changes-only", is_flag=True, help="Leave out sign-ins, views and exports.")
@click.option("-o", "--output", type=click.File("wb", atomic=True), default="-", help="A file.")
@acting(read_only=True)
def list_entries(
    store: Store,
    user: User,
    first: datetime | None,
    last: datetime | None,
    output: IO[bytes],
    **filters: Any,
) -> None:
    """Print it as CSV, with each change in words and as JSON. Letter case does not matter."""
    search = audit_review.Search(
        first=first.date() if first else None, last=last.date() if last else None, **filters
    )
    trail_words.write_trail(store, user, search, output)


@audit.command()
@click.option("--head", metavar="HASH", help="A last hash from earlier, which must still be there.")
@acting(read_only=True)
def verify(store: Store, user: User, head: str | None) -> None:
    """Check that no entry was altered or removed. The last line is the last hash."""
    with store.read() as db:
        verdict = audit_review.verify(db, user, known_head=head)
    if verdict.fault:
        raise ArmswingError(f"the audit trail is broken: {verdict.fault}")
    click.echo(f"All {verdict.entries} entries hold. Keep this hash elsewhere:", err=True)
    click.echo(verdict.head)
