"""Record what happens to participants, and their clinical scores."""

from pathlib import Path

import click

from armswing.cli.acting import FILE, acting, pseudonym_argument, warn
from armswing.cli.reading import list_options
from armswing.registry.clinical import events as event_log
from armswing.registry.clinical import imports
from armswing.registry.clinical import scores as score_log
from armswing.registry.lists import ListOptions
from armswing.registry.staff.access import User
from armswing.store.database import Store


@click.group()
def events() -> None:
    """Dated events: symptomatic_therapy, study_drug_stopped, walking_aid, dyskinesia.

    The setting events.own adds a study's own. `armswing export events` lists them.
    """


@events.command("import")
@click.argument("file", type=FILE)
@list_options
@acting()
def import_events(store: Store, user: User, file: Path, options: ListOptions) -> None:
    """Record a table with the columns participant, date and event: all of it, or nothing."""
    done = imports.import_events(store, user, file, options)
    warn(done.warnings)
    click.echo(f"Recorded {done.recorded} events; {done.already_known} were already known.")


@events.command()
@pseudonym_argument
@click.argument("event")
@click.argument("date")
@click.option("--note", metavar="TEXT", help="Such as the drug. Monitors and sites can read it.")
@acting()
def add(store: Store, user: User, pseudonym: str, **fields: str | None) -> None:
    """Record that EVENT held from DATE on. Collection goes on."""
    new = event_log.NewEvent.checked(**fields)
    with store.write() as db:
        is_new = event_log.add(db, user, pseudonym, new)
    click.echo("Recorded." if is_new else "It was already known.")


@events.command("remove")
@pseudonym_argument
@click.argument("event")
@click.argument("date")
@acting()
def remove_event(store: Store, user: User, pseudonym: str, **fields: str) -> None:
    """Take back an event that was recorded by mistake."""
    with store.write() as db:
        event_log.remove(db, user, pseudonym, event_log.EventKey.checked(**fields))
    click.echo("Removed.")


@click.group()
def scores() -> None:
    """Clinical scores, such as MDS-UPDRS parts. `armswing export scores` lists them."""


@scores.command("import")
@click.argument("file", type=FILE)
@list_options
@acting()
def import_scores(store: Store, user: User, file: Path, options: ListOptions) -> None:
    """Record a table with the columns participant, date, name and value: all, or nothing."""
    done = imports.import_scores(store, user, file, options)
    warn(done.warnings)
    click.echo(
        f"Recorded {done.recorded} scores and corrected {done.corrected}; "
        f"{done.already_known} were already known."
    )


@scores.command("remove")
@pseudonym_argument
@click.argument("name")
@click.argument("date")
@acting()
def remove_score(store: Store, user: User, pseudonym: str, **fields: str) -> None:
    """Take back a score that was recorded by mistake."""
    with store.write() as db:
        score_log.remove(db, user, pseudonym, score_log.ScoreKey.checked(**fields))
    click.echo("Removed.")
