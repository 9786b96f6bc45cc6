import json
from typing import Any

import click

from armswing.cli.acting import WRIST, acting, print_token, pseudonym_argument
from armswing.config import InfluxConfig, configured
from armswing.errors import ArmswingError
from armswing.models.signal.placement import Wrist
from armswing.registry import access
from armswing.registry.access import User
from armswing.store.database import Store
from armswing.trial.admin import erasure, roster


@click.group()
def participant() -> None:
    """One participant's details. `armswing export participants` lists everyone."""


@participant.command()
@pseudonym_argument
@acting()
def show(store: Store, user: User, pseudonym: str) -> None:
    """Print the details as JSON, with every change of zone, wrist and schedule."""
    with store.read() as db:
        person = access.participant(db, user, pseudonym)
        click.echo(
            json.dumps(access.describe(person, with_arm=access.sees_arms(db, user)), indent=2)
        )


@participant.command()
@pseudonym_argument
@click.option("--site")
@click.option("--arm", help="While the study is blinded, only for the statistician.")
@click.option("--affected-side", type=WRIST)
@click.option("--enrolled", metavar="DATE")
@acting()
def amend(store: Store, user: User, pseudonym: str, arm: str | None, **fields: Any) -> None:
    """Replace the details that are given."""
    if arm is None and set(fields.values()) == {None}:
        raise click.UsageError("give at least one detail")
    with store.write() as db:
        if set(fields.values()) != {None}:
            roster.amend(db, user, pseudonym, roster.Details.checked(**fields))
        if arm is not None:
            roster.allocate(db, user, pseudonym, arm)
    click.echo(f"Amended {pseudonym}.")


@participant.command()
@pseudonym_argument
@click.option("--since", metavar="DATE", help="The first local date. Without it, from the start.")
@click.option("--watch", type=int, help="1 or 2, for someone with two watches.")
@click.option("--wrist", type=WRIST, help="With two watches, this swaps them.")
@click.option("--axes")
@click.option("--timezone", metavar="ZONE")
@click.option("--dose-times", metavar="TIMES", help="As prescribed: 08:00,13:00. Empty for none.")
@acting()
def correct(store: Store, user: User, pseudonym: str, **fields: Any) -> None:
    """Set the wrist, axes, time zone or prescribed doses from a date onward."""
    with store.write() as db:
        roster.correct(db, user, pseudonym, roster.Correction.checked(**fields))
    click.echo(
        f"Corrected {pseudonym}. Those days are computed again; `armswing flush` waits for it."
    )


@click.group()
def token() -> None:
    """The tokens of watches."""


@token.command()
@pseudonym_argument
@click.option("--wrist", type=WRIST, help="For someone with two watches.")
@acting()
def rotate(store: Store, user: User, pseudonym: str, wrist: Wrist | None) -> None:
    """Give a watch a new token. The old one stops working."""
    with store.write() as db:
        new = roster.rotate_token(db, user, pseudonym, wrist)
    print_token(f"Replaced the token of {pseudonym}.", new)


@token.command()
@pseudonym_argument
@click.option("--wrist", type=WRIST, help="Without it, both watches.")
@acting()
def revoke(store: Store, user: User, pseudonym: str, wrist: Wrist | None) -> None:
    """End a token, as for a lost watch."""
    with store.write() as db:
        roster.revoke_tokens(db, user, pseudonym, wrist)
    click.echo("Revoked.")


@click.command()
@pseudonym_argument
@acting()
def withdraw(store: Store, user: User, pseudonym: str) -> None:
    """Stop collecting from a participant, for good. What was collected stays."""
    with store.write() as db:
        roster.withdraw(db, user, pseudonym)
    click.echo(f"{pseudonym} has withdrawn.")


@click.command()
@pseudonym_argument
@click.confirmation_option(prompt="Erase all of this participant's data, for good?")
@acting()
def erase(store: Store, user: User, pseudonym: str) -> None:
    """Remove a participant from the archive, the store and InfluxDB."""
    config = configured(InfluxConfig)
    erasure.erase(store, user, pseudonym)
    if config.url:
        from armswing.store.influx import publisher  # slow to load

        try:
            with store.exclusive(publisher.JOB, wait=True):
                publisher.Influx(config).publish(store)
        except ArmswingError as error:
            raise ArmswingError(
                f"{pseudonym} is erased, but not yet from InfluxDB: {error}"
            ) from error
    click.echo(f"Erased {pseudonym}.")
