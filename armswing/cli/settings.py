import json
from datetime import datetime
from pathlib import Path

import click

from armswing.cli.acting import FILE, acting
from armswing.registry.access import User
from armswing.store.database import Store
from armswing.trial.admin import configuration


@click.group()
def settings() -> None:
    """The study's settings: one TOML file, of which every version is kept."""


@settings.command()
@click.argument("file", type=FILE)
@acting(create=True)
def apply(store: Store, user: User, file: Path) -> None:
    """Check a settings file and put it in force. What it leaves out takes its default."""
    version, old, new = configuration.apply_file(store, user, file)
    click.echo(
        f"Version {version} is in force. The study is {'' if new.blinded else 'not '}blinded."
    )
    if old.models != new.models:
        click.echo("Earlier data keeps its classifiers until `armswing reprocess`.")


@settings.command()
@click.option("--version", type=click.IntRange(0, 2**31 - 1), help="An earlier one.")
@acting()
def show(store: Store, user: User, version: int | None) -> None:
    """Print them as JSON."""
    with store.read() as db:
        click.echo(json.dumps(configuration.shown(db, user, version), indent=2))


@click.command()
@click.argument("pseudonyms", metavar="[ID]...", nargs=-1)
@click.option("--since", type=click.DateTime(["%Y-%m-%d"]), help="The first local date.")
@acting()
def reprocess(
    store: Store, user: User, pseudonyms: tuple[str, ...], since: datetime | None
) -> None:
    """Compute those participants, or all, again from the raw archive."""
    count = configuration.reprocess(store, user, pseudonyms, since.date() if since else None)
    click.echo(f"Queued {count} blocks; `armswing flush` waits for them.")
