"""`armswing exclude`, `armswing set-aside` and `armswing put-back`."""

from typing import Any

import click

from armswing.cli.acting import WRIST, Command, acting, pseudonym_argument
from armswing.cli.participant import VALUES_FOLLOW
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.admin import exclusions
from armswing.trial.admin import set_aside as samples
from armswing.trial.admin.exclusions import Days, NewExclusion

_DAYS_OPTIONS = (
    click.option("--first", metavar="DATE", required=True, help="The first local date."),
    click.option("--last", metavar="DATE", required=True, help="The last local date, included."),
    click.option("--wrist", type=WRIST, help="One of two watches, by its wrist."),
    click.option("--watch", type=int, help="One of two watches, by its number."),
)


def _days_options(command: Command) -> Command:
    for option in reversed(_DAYS_OPTIONS):
        command = option(command)
    return command


@click.command()
@pseudonym_argument
@_days_options
@click.option("--reason", metavar="TEXT", help="Why. It is shown with those days.")
@click.option("--undo", is_flag=True, help="Undo the exclusion with exactly these dates.")
@acting()
def exclude(
    store: Store, user: User, pseudonym: str, reason: str | None, undo: bool, **fields: Any
) -> None:
    """Leave days out of every value and alert, for one watch or both. The samples stay."""
    if reason is None and not undo:
        raise click.UsageError("Missing option '--reason'.")
    days = Days.checked(**fields)
    with store.write() as db:
        if undo:
            exclusions.lift(db, user, pseudonym, days)
        else:
            exclusions.exclude(db, user, pseudonym, NewExclusion.checked(reason=reason, **fields))
    done = "Undid the exclusion of" if undo else "Excluded"
    click.echo(f"{done} {days.first} to {days.last} for {pseudonym}. {VALUES_FOLLOW}")


@click.command()
@pseudonym_argument
@_days_options
@click.option("--reason", metavar="TEXT", required=True, help="Why. It is kept in the record.")
@acting()
def set_aside(store: Store, user: User, pseudonym: str, reason: str, **fields: Any) -> None:
    """Take a watch's samples of those days out of use, so that the right ones can be sent."""
    asked = NewExclusion.checked(reason=reason, **fields)
    with store.write() as db:
        aside = samples.set_aside(db, user, pseudonym, asked)
    click.echo(
        f"Set aside what was sent for {aside.first} to {aside.last}. What is sent from now on "
        f"counts. `armswing put-back {pseudonym} {aside.number}` undoes this."
    )


@click.command()
@pseudonym_argument
@click.argument("number", type=int)
@acting()
def put_back(store: Store, user: User, pseudonym: str, number: int) -> None:
    """Use again what was set aside. `armswing participant show` has the numbers."""
    with store.write() as db:
        samples.put_back(db, user, pseudonym, number)
    click.echo(f"Put the samples back. {VALUES_FOLLOW}")
