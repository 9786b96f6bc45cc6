"""Back up a study, and restore it."""

from contextlib import closing
from pathlib import Path

import click

from armswing.cli.acting import acting, warn
from armswing.cli.deployment import actor, data_option
from armswing.errors import ArmswingError
from armswing.registry import audit
from armswing.registry.staff.access import User
from armswing.store import backup as backups
from armswing.store.database import Store

_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command()
@click.argument("folder", type=_FOLDER)
@click.option(
    "--incremental-from",
    "base",
    type=_FOLDER,
    help="An earlier backup. What has not changed since is linked, not copied.",
)
@acting(read_only=True)
def backup(store: Store, user: User, folder: Path, base: Path | None) -> None:
    """Copy the store and the archive to a new folder, while the study runs."""
    user.require("manage")
    with store.write() as db:
        audit.record(db, user.name, "backup", needs_reason=False)
    done = backups.back_up(store, folder, base=base)
    if done.unlinkable_files:
        warn([f"{done.unlinkable_files} files were copied: hard links need one file system"])
    click.echo(f"The backup is in {folder}.")
    if base:
        click.echo(
            f"It copied {done.copied_bytes / 1e6:.1f} MB of samples, "
            f"and shares {done.linked_bytes / 1e6:.1f} MB with {base}. Of the store's "
            f"weeks it copied {done.copied_weeks}, and shares {done.linked_weeks}."
        )
    _complain_of(done.lacking, "it holds all else, but the archive")


@click.command()
@click.argument("folder", type=_FOLDER)
@data_option
@click.option(
    "--keep-archive",
    is_flag=True,
    help="Only the store was lost: take over its archive. The old store can then no longer use it.",
)
def restore(folder: Path, data: Path | None, keep_archive: bool) -> None:
    """Fill an empty store and its archive from a backup."""
    with closing(Store.open(data, create=True)) as store:
        lacking = backups.restore(store, folder, keep_archive=keep_archive)
        with store.write() as db:
            audit.record(db, actor(), "restore")
    click.echo("Restored. Erase again anyone who was erased after the backup.")
    _complain_of(lacking, "all else is restored, but the backup")


def _complain_of(lacking: list[str], what: str) -> None:
    if lacking:
        click.echo("\n".join(lacking), err=True)
        raise ArmswingError(
            f"{what} lacks samples of these {len(lacking)} files: "
            "see docs/operators/archive.md#damage"
        )
