from pathlib import Path
from typing import Any

import click

from armswing.cli.acting import FILE, acting, pseudonym_argument, warn
from armswing.registry import access
from armswing.registry.access import User
from armswing.store.database import Store
from armswing.trial.doses import diary
from armswing.trial.doses import dose_log as record


@click.group()
def doses() -> None:
    """Doses taken. A TIME without an offset is the participant's local time."""


@doses.command("import")
@click.argument("file", type=FILE)
@acting()
def import_diary(store: Store, user: User, file: Path) -> None:
    """Record a diary with the columns participant and taken_at: all of it, or nothing."""
    done = diary.import_diary(store, user, file)
    warn(done.warnings)
    click.echo(f"Recorded {done.recorded} doses; {done.already_known} were already known.")


@doses.command()
@pseudonym_argument
@click.argument("time")
@click.option("--drug")
@click.option("--amount-mg", type=float)
@acting()
def add(store: Store, user: User, pseudonym: str, time: str, **fields: Any) -> None:
    """Record a dose, or replace the drug and amount of the one at that time."""
    with store.write() as db:
        taken_at = diary.instant(access.locked(db, user, pseudonym), time)
        new = record.add(db, user, pseudonym, record.Dose.checked(taken_at=taken_at, **fields))
    click.echo("Recorded." if new else "It was already known.")


@doses.command()
@pseudonym_argument
@click.argument("time")
@click.argument("to")
@acting()
def move(store: Store, user: User, pseudonym: str, time: str, to: str) -> None:
    """Correct the time of a dose."""
    with store.write() as db:
        owner = access.locked(db, user, pseudonym)
        record.move(db, user, pseudonym, diary.instant(owner, time), diary.instant(owner, to))
    click.echo("Moved.")


@doses.command()
@pseudonym_argument
@click.argument("time")
@acting()
def remove(store: Store, user: User, pseudonym: str, time: str) -> None:
    """Remove a dose that was not taken."""
    with store.write() as db:
        record.remove(db, user, pseudonym, diary.instant(access.locked(db, user, pseudonym), time))
    click.echo("Removed.")
