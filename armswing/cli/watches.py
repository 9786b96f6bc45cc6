"""`armswing token` and `armswing replace-watch`, and the devices behind them."""

from typing import Any

import click

from armswing.cli.acting import WRIST, acting, print_rows, print_token, pseudonym_argument
from armswing.columns import cells_of, columns_of
from armswing.models.signal.placement import Wrist
from armswing.registry.people.worn import WornDevice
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


@token.command("list")
@pseudonym_argument
@acting(read_only=True)
def list_devices(store: Store, user: User, pseudonym: str) -> None:
    """Print each device that was worn, with its dates and state, as CSV."""
    with store.read() as db:
        found = watches.devices(db, user, pseudonym)
    print_rows([column.name for column in columns_of(WornDevice)], map(cells_of, found))


@token.command()
@pseudonym_argument
@click.option("--watch", type=int, default=1, help="1 or 2, for someone with two watches.")
@click.option("--device", type=int, required=True, help="Its number in `token list`.")
@click.option("--at", metavar="TIME", help="When it really replaced the one before it.")
@click.option("--refused/--accepted", default=None, help="Its data, and no other device's.")
@acting()
def correct(store: Store, user: User, pseudonym: str, **fields: Any) -> None:
    """Correct the time of a swap, or refuse or accept one device."""
    with store.write() as db:
        changed = watches.change_device(db, user, pseudonym, watches.DeviceChange.checked(**fields))
    click.echo("Corrected." if changed else "It was on record like that.")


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
