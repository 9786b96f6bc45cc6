"""The folders and buckets into which recordings are delivered."""

from datetime import UTC, datetime
from typing import get_args

import click

from armswing.cli.acting import acting, print_rows
from armswing.ingest_gateway.inbox import records
from armswing.registry.staff.access import User
from armswing.service.inbox import look_now
from armswing.store.database import Store

_COLUMNS = ("source", "path", "state", "since", "participant", "note")
_paths_argument = click.argument("paths", metavar="PATH...", nargs=-1, required=True)


@click.group()
def inbox() -> None:
    """Recordings that are delivered to ARMSWING_INBOX. A running study takes them by itself."""


@inbox.command()
@click.option("--now", is_flag=True, help="Do not wait to see whether files are still written.")
@acting(read_only=True)
def check(store: Store, user: User, *, now: bool) -> None:
    """Look at the inbox once, and take in all that is due. Fails if any file is refused."""
    user.require("manage")
    look_now(store, settle_s=0 if now else None)
    with store.read() as db:
        counts = records.counts(db)
    states = get_args(records.State)
    click.echo(" ".join(f"{state.title()}: {counts.get(state, 0)}." for state in states))
    if counts.get("refused"):
        raise click.ClickException("`armswing inbox list` says what was refused, and why")


@inbox.command("list")
@click.option("--all", "everything", is_flag=True, help="Also those taken or dismissed.")
@acting(read_only=True)
def list_files(store: Store, user: User, *, everything: bool) -> None:
    """Print the files that wait or were refused, as CSV, newest first."""
    states = get_args(records.State) if everything else ("waiting", "refused")
    with store.read() as db:
        files = records.listing(db, user, states)
    rows = [
        {name: getattr(file, name) for name in _COLUMNS}
        | {"since": datetime.fromtimestamp(int(file.since), UTC).isoformat()}
        for file in files
    ]
    print_rows(_COLUMNS, rows)


@inbox.command()
@_paths_argument
@acting()
def retry(store: Store, user: User, paths: tuple[str, ...]) -> None:
    """Read those files again at the next look, even if they were taken."""
    click.echo(f"To be read again: {records.retry(store, user, paths)}.")


@inbox.command()
@_paths_argument
@acting()
def dismiss(store: Store, user: User, paths: tuple[str, ...]) -> None:
    """Stop showing those refused files, unless they change."""
    click.echo(f"Dismissed: {records.dismiss(store, user, paths)}.")
