import click

from armswing.cli.acting import acting, print_link, pseudonym_argument, url_option
from armswing.registry import phone_links
from armswing.registry.staff.access import User
from armswing.store.database import Store


@click.group()
def link() -> None:
    """The link to the page on which a participant reports doses."""


@link.command()
@pseudonym_argument
@url_option
@acting()
def issue(store: Store, user: User, pseudonym: str, url: str) -> None:
    """Make a link, which is the last line. Any earlier one stops working."""
    with store.write() as db:
        path = phone_links.issue(db, user, pseudonym)
    print_link(f"Made a link for {pseudonym}.", url, path)


@link.command()
@pseudonym_argument
@acting()
def revoke(store: Store, user: User, pseudonym: str) -> None:
    """End the link, as for a lost phone or set-up sheet."""
    with store.write() as db:
        phone_links.revoke(db, user, pseudonym)
    click.echo("Revoked.")
