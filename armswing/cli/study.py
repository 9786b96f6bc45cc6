import json
from contextlib import closing
from datetime import datetime
from pathlib import Path

import click

from armswing.cli.acting import FILE, acting, print_rows
from armswing.cli.deployment import actor, data_option
from armswing.store import backup as backups
from armswing.store.database import Store
from armswing.study import audit
from armswing.study.access import User
from armswing.trial import configuration
from armswing.trial.cohort import figures

folder_argument = click.argument("folder", type=click.Path(file_okay=False, path_type=Path))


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


@click.command()
@acting()
def cohort(store: Store, user: User) -> None:
    """Print the cohort's counts and weekly figures as JSON. Null means suppressed."""
    with store.read() as db:
        click.echo(json.dumps(figures(db, user), indent=2))


@click.command()
@acting()
def statistics(store: Store, user: User) -> None:
    """Print rank tests and week-to-week ICCs as CSV."""
    from armswing.trial.statistics import COLUMNS, cohort_statistics  # scipy is slow to load

    with store.read() as db:
        print_rows(COLUMNS, cohort_statistics(db, user))


@click.command()
@folder_argument
@acting()
def backup(store: Store, user: User, folder: Path) -> None:
    """Copy the store and the archive to a new folder, while the study runs."""
    user.require("manage")
    with store.write() as db:
        audit.record(db, user.name, "backup")
    backups.back_up(store, folder)
    click.echo(f"The backup is in {folder}.")


@click.command()
@folder_argument
@data_option
def restore(folder: Path, data: Path | None) -> None:
    """Fill an empty store and its archive from a backup."""
    with closing(Store.open(data, create=True)) as store:
        backups.restore(store, folder)
        with store.write() as db:
            audit.record(db, actor(), "restore")
    click.echo("Restored. Erase again anyone who was erased after the backup.")
