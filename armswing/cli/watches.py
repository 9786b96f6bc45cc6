"""`armswing token` and `armswing replace-watch`."""

from typing import Any

import click

from armswing.cli.acting import WRIST, acting, print_token, pseudonym_argument
from armswing.models.signal.placement import Wrist
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.admin import watches

_wrist_option = click.option("--wrist", type=WRIST, help="For someone with two watches.")


@click.group()
def token() -> None:
    """The tokens of watches."""


@token.command()
@pseudonym_argument
@_wrist_option
@acting()
def rotate(store: Store, user: User, pseudonym: str, wrist: Wrist | None) -> None:
    """Give a watch a new token. The old one stops working."""
    with store.write() as db:
        new = watches.rotate_token(db, user, pseudonym, wrist)
    print_token(f"Replaced the token of {pseudonym}.", new)


@token.command()
@pseudonym_argument
@click.option("--wrist", type=WRIST, help="Without it, both watches.")
@acting()
def revoke(store: Store, user: User, pseudonym: str, wrist: Wrist | None) -> None:
    """End a token, as for a lost watch. Those of watches that it replaced end too."""
    with store.write() as db:
        watches.revoke_tokens(db, user, pseudonym, wrist)
    click.echo("Revoked.")


@click.command()
@pseudonym_argument
@_wrist_option
@click.option("--at", metavar="TIME", help="Local time of the swap: '2025-03-03 14:30'. Or now.")
@click.option("--axes", help="The new watch's, if they differ.")
@acting()
def replace_watch(store: Store, user: User, pseudonym: str, **fields: Any) -> None:
    """Print a token for a new watch. The old one can still send what it recorded before."""
    with store.write() as db:
        new = watches.replace_watch(db, user, pseudonym, watches.Replacement.checked(**fields))
    print_token(f"{pseudonym} has a new watch, and the old one may send its backlog.", new)
