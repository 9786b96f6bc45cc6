"""Import, add and correct doses."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from armswing.cli.acting import FILE, acting, pseudonym_argument, warn
from armswing.cli.reading import diary_options
from armswing.recordings.options import DiaryOptions
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.doses import diary, dose_log
from armswing.trial.doses.diary_report import DiaryReport
from armswing.trial.doses.dose_log import Outcome
from armswing.trial.doses.records import Dose


@click.group()
def doses() -> None:
    """Doses taken. A TIME without an offset is the participant's local time."""


@doses.command("import")
@click.argument("file", type=FILE)
@click.option("--dry-run", is_flag=True, help="Show how it is understood, and store nothing.")
@click.option(
    "--replace", is_flag=True, help="Remove what earlier diaries gave for these people and days."
)
@diary_options
@acting()
def import_diary(
    store: Store, user: User, file: Path, options: DiaryOptions, *, dry_run: bool, replace: bool
) -> None:
    """Record a diary with the columns participant and taken_at: all of it, or nothing."""
    done = diary.import_diary(store, user, file, options, dry_run=dry_run, replace=replace)
    if dry_run:
        _show_reading(done)
    warn(done.warnings)
    click.echo(_would_be_done(done) if dry_run else _was_done(done))


def _show_reading(report: DiaryReport) -> None:
    _print_table([("Column", "Read as"), *((c.column, c.meaning) for c in report.columns)])
    rows = [("Line", "Participant", "Local time", "Drug", "mg", "Taken", "Would be")]
    for row in report.first_rows:
        amount = f"{row.amount_mg:g}" if row.amount_mg else ""
        dose = (row.local_time, row.drug or "", amount, "no" if row.missed else "yes")
        rows.append((str(row.line), row.participant, *dose, row.outcome))
    _print_table(rows)


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
    click.echo()


def _would_be_done(report: DiaryReport) -> str:
    return (
        f"Nothing was stored. An import would record {report.recorded} doses, correct "
        f"{report.corrected} and remove {report.removed}; {report.already_known} are already known."
    )


def _was_done(report: DiaryReport) -> str:
    news = [f"Recorded {report.recorded} doses; {report.already_known} were already known."]
    if report.corrected:
        news.append(f"Corrected {report.corrected}.")
    if report.removed:
        news.append(f"Removed {report.removed}.")
    if report.missed:
        news.append(f"The diary marks {report.missed} as missed.")
    return " ".join(news)


@doses.command()
@pseudonym_argument
@click.argument("time")
@click.option("--drug")
@click.option("--amount-mg", metavar="NUMBER")
@click.option("--missed", is_flag=True, help="The dose was due at that time, and not taken.")
@acting()
def add(store: Store, user: User, pseudonym: str, time: str, **fields: Any) -> None:
    """Record a dose, or correct the one of that drug at that time."""
    with store.write() as db:
        owner = access.locked(db, user, pseudonym)
        dose = Dose.checked(taken_at=diary.instant(owner, time), **fields)
        outcome = dose_log.enter(db, user, pseudonym, dose, clock=diary.own_clock(time))
    if dose_log.is_before_enrolment(owner, dose):
        warn([f"that is before {owner.id} was enrolled, on {owner.enrolled}"])
    news = {Outcome.RECORDED: "Recorded.", Outcome.CORRECTED: "Corrected."}
    click.echo(news.get(outcome, "It was already known."))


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
        clock = diary.own_clock(to)
        count = dose_log.move(db, user, pseudonym, old_time, new_time, drug, clock=clock)
    click.echo({0: "Nothing was moved.", 1: "Moved."}.get(count, f"Moved {count} drugs."))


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
