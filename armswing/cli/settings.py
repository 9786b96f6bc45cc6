"""`armswing settings` and `armswing reprocess`."""

import json
from datetime import datetime
from pathlib import Path

import click
from pydantic import JsonValue

from armswing.cli.acting import FILE, acting, warn_at_once
from armswing.registry import cautions
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.admin import configuration, settings_file
from armswing.trial.admin.settings_preview import Preview


@click.group()
def settings() -> None:
    """The study's settings: one file, of which every version is kept."""


@settings.command()
@click.argument("file", type=FILE)
@click.option("--dry-run", is_flag=True, help="Only show what would change.")
@click.option("--if-version", type=int, help="Refuse it unless that version is still in force.")
@acting(create=True)
def apply(store: Store, user: User, file: Path, dry_run: bool, if_version: int | None) -> None:
    """Check a settings file, show what it changes, and put it in force.

    FILE is TOML, or what `settings show` printed. What it leaves out takes its default.
    """
    new, classifiers = settings_file.read_settings(file)
    if dry_run:
        with store.read() as db:
            _print_preview(configuration.preview(db, user, new, classifiers))
        click.echo("This was a dry run: nothing was changed.")
        return
    expected = None if if_version is None else str(if_version)
    with cautions.heeding(warn_at_once, version=expected), store.write() as db:
        version, preview = configuration.apply(db, user, new, classifiers)
    blinding = "blinded" if new.blinded else "not blinded"
    click.echo(f"Version {version} is in force. The study is {blinding}.")
    _print_preview(preview)


@settings.command()
@click.option("--version", type=click.IntRange(0, 2**31 - 1), help="An earlier one.")
@click.option("--toml", is_flag=True, help="As a file to edit. For administrators.")
@acting(read_only=True)
def show(store: Store, user: User, version: int | None, toml: bool) -> None:
    """Print them as JSON, which `settings apply` reads too."""
    with store.read() as db:
        shown = configuration.shown(db, user, version)
    if toml:
        user.require("manage")  # without `delivery`, the file would turn delivery off
        study = configuration.ShownSettings.checked(**shown).settings
        click.echo(settings_file.as_toml(study).encode(), nl=False)
    else:
        click.echo(json.dumps(shown, indent=2))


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


def _print_preview(preview: Preview) -> None:
    if not preview.changes:
        click.echo("No setting changes.")
        return
    for change in preview.changes:
        click.echo(f"  {change.key}: {_text(change.old)} -> {_text(change.new)}")
    counts = ", ".join(f"{count} {kind}" for kind, count in preview.affected.items() if count)
    click.echo(f"This affects {counts or 'no stored value'}.")
    if any(change.key.startswith("models.") for change in preview.changes):
        click.echo("Earlier data keeps its classifiers until `armswing reprocess`.")


def _text(value: JsonValue) -> str:
    return "(none)" if value is None else json.dumps(value, ensure_ascii=False)
