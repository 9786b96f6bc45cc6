"""Import, add and correct doses."""

from pathlib import Path
from typing import Any

import click

from armswing.cli.acting import FILE, acting, pseudonym_argument, warn
from armswing.cli.reading import list_options
from armswing.registry.lists import ListOptions
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.doses import diary, dose_log
from armswing.trial.doses.records import Dose


@click.group()
def doses() -> None:
    """Doses taken. A TIME without an offset is the participant's local time."""


@doses.command("import")
@click.argument("file", type=FILE)
@list_options
@acting()
def import_diary(store: Store, user: User, file: Path, options: ListOptions) -> None:
    """Record a diary with the columns participant and taken_at: all of it, or nothing."""
    done = diary.import_diary(store, user, file, options)
    warn(done.warnings)
    news = [f"Recorded {done.recorded} doses; {done.already_known} were already known."]
    if done.corrected:
        news.append(f"Corrected {done.corrected}.")
    if done.missed:
        news.append(f"The diary marks {done.missed} as missed.")
    click.echo(" ".join(news))


@doses.command()
@pseudonym_argument
@click.argument("time")
@click.option("--drug")
@click.option("--amount-mg", type=float)
@click.option("--missed", is_flag=True, help="The dose was due at that time, and not taken.")
@acting()
def add(store: Store, user: User, pseudonym: str, time: str, **fields: Any) -> None:
    """Record a dose, or correct the one of that drug at that time."""
    with store.write() as db:
        owner = access.locked(db, user, pseudonym)
        dose = Dose.checked(taken_at=diary.instant(owner, time), **fields)
        changed = dose_log.add(db, user, pseudonym, dose)
    if dose_log.is_before_enrolment(owner, dose):
        warn([f"that is before {owner.id} was enrolled, on {owner.enrolled}"])
    click.echo("Recorded." if changed else "It was already known.")


@doses.command()
@pseudonym_argument
@click.argument("time")
@click.argument("to")
@click.option("--drug", help="Only this one, of several taken at that time.")
@acting()
def move(store: Store, user: User, pseudonym: str, time: str, to: str, drug: str | None) -> None:
    """Correct the time of a dose."""
    with store.write() as db:
        owner = access.locked(db, user, pseudonym)
        old_time = diary.instant(owner, time)
        new_time = diary.instant(owner, to)
        count = dose_log.move(db, user, pseudonym, old_time, new_time, drug)
    click.echo("Moved." if count == 1 else f"Moved {count} drugs.")


@doses.command()
@pseudonym_argument
@click.argument("time")
@click.option("--drug", help="Which one, of several taken at that time.")
@acting()
def remove(store: Store, user: User, pseudonym: str, time: str, drug: str | None) -> None:
    """Remove a dose that was reported by mistake."""
    with store.write() as db:
        owner = access.locked(db, user, pseudonym)
        dose_log.remove(db, user, pseudonym, diary.instant(owner, time), drug)
    click.echo("Removed.")
