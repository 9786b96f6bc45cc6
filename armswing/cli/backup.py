"""Back up a study, and restore it."""

from contextlib import closing
from pathlib import Path

import click

from armswing.cli.acting import acting
from armswing.cli.deployment import actor, data_option
from armswing.registry import audit
from armswing.registry.access import User
from armswing.store import backup as backups
from armswing.store.database import Store

folder_argument = click.argument("folder", type=click.Path(file_okay=False, path_type=Path))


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
