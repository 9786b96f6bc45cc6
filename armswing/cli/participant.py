"""`armswing participant`, and the commands that end someone's part in the study."""

import json
from typing import Any, get_args

import click

from armswing.cli.acting import WRIST, acting, print_rows, pseudonym_argument
from armswing.columns import cells_of, columns_of
from armswing.config import InfluxConfig, configured
from armswing.errors import ArmswingError
from armswing.registry.people.participants import Backlog, Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.admin import corrections, erasure, leaving, roster, uploads
from armswing.trial.admin.leaving import Leaving

VALUES_FOLLOW = "Those days are computed again; `armswing flush` waits for it."
_date_option = click.option(
    "--date", metavar="DATE", help="The last local day that counts. Today unless given."
)
_BACKLOG = click.Choice(get_args(Backlog))
_BACKLOG_HELP = "What the watch still holds from up to that day."


@click.group()
def participant() -> None:
    """One participant's details. `armswing export participants` lists everyone."""


@participant.command()
@pseudonym_argument
@acting(read_only=True)
def show(store: Store, user: User, pseudonym: str) -> None:
    """Print the record as JSON, with every change of site, zone, wrist and schedule."""
    with_arm = access.view_arms(store, user, "a participant's record", participant=pseudonym)
    with store.read() as db:
        person = access.participant(db, user, pseudonym)
    click.echo(json.dumps(access.describe(person, with_arm=with_arm), indent=2))


@participant.command()
@pseudonym_argument
@click.option("--site", help="A transfer: earlier days keep their site.")
@click.option("--since", metavar="DATE", help="The first day at that site. Today unless given.")
@click.option("--from-start", is_flag=True, help="No transfer: the site on record was a mistake.")
@click.option("--arm", help="While the study is blinded, only for the statistician.")
@click.option("--affected-side", type=WRIST)
@click.option("--enrolled", metavar="DATE", help="Earlier days are left out.")
@click.option("--randomised", metavar="DATE")
@click.option(
    "--clear",
    type=click.Choice(["enrolled", "randomised", "affected-side"]),
    multiple=True,
    help="Take back a detail.",
)
@acting()
def amend(
    store: Store, user: User, pseudonym: str, arm: str | None, clear: tuple[str], **fields: Any
) -> None:
    """Replace the details that are given."""
    details = roster.Details.checked(**fields, clear=[name.replace("-", "_") for name in clear])
    has_details = details != roster.Details()
    if arm is None and not has_details:
        raise click.UsageError("give at least one detail")
    with store.write() as db:
        if has_details:
            roster.amend(db, user, pseudonym, details)
        if arm is not None:
            roster.allocate(db, user, pseudonym, arm)
        person = access.participant(db, user, pseudonym)
    click.echo(f"Amended {pseudonym}.")
    if details.site:
        for since, site in person.sites[1:]:
            click.echo(f"Moved to {site} on {since}; earlier days keep their site.")


@participant.command()
@pseudonym_argument
@click.option("--since", metavar="DATE", help="The first local date. Without it, from the start.")
@click.option("--watch", type=int, help="1 or 2, for someone with two watches.")
@click.option("--wrist", type=WRIST, help="With two watches, this swaps them.")
@click.option("--axes")
@click.option("--timezone", metavar="ZONE")
@click.option("--dose-times", metavar="TIMES", help="As prescribed: 08:00,13:00. Empty for none.")
@click.option("--replace-later", is_flag=True, help="Drop later corrections of the same things.")
@acting()
def correct(store: Store, user: User, pseudonym: str, **fields: Any) -> None:
    """Set the wrist, axes, time zone or prescribed doses, from a date until the next correction."""
    with store.write() as db:
        notes = corrections.correct(db, user, pseudonym, corrections.Correction.checked(**fields))
    click.echo(f"Corrected {pseudonym}. {VALUES_FOLLOW}")
    for note in notes:
        click.echo(note)


@participant.command()
@pseudonym_argument
@click.argument("of", type=click.Choice(["dose-times", "timezone", "placement"]))
@click.option("--since", metavar="DATE", required=True, help="The date of that correction.")
@click.option("--watch", type=int, default=1, help="Of a placement: 1 or 2.")
@acting()
def remove_correction(store: Store, user: User, pseudonym: str, of: str, **fields: Any) -> None:
    """Take back a dated correction, so that what held before it goes on."""
    entry = corrections.Entry.checked(of=of.replace("-", "_"), **fields)
    with store.write() as db:
        notes = corrections.remove(db, user, pseudonym, entry)
    click.echo(" ".join([f"Removed the correction from {entry.since}.", *notes, VALUES_FOLLOW]))


@participant.command("uploads")
@pseudonym_argument
@acting(read_only=True)
def list_uploads(store: Store, user: User, pseudonym: str) -> None:
    """Print the files that were uploaded in the browser or imported, as CSV."""
    with store.read() as db:
        found = uploads.listing(db, user, pseudonym)
    print_rows([column.name for column in columns_of(uploads.Upload)], map(cells_of, found))


@participant.command()
@pseudonym_argument
@click.argument("number", type=int)
@click.option("--reason", metavar="TEXT", required=True, help="Why. It is kept in the record.")
@acting()
def undo_upload(store: Store, user: User, pseudonym: str, number: int, reason: str) -> None:
    """Set aside the samples of one file, and no others."""
    with store.write() as db:
        aside = uploads.undo(db, user, pseudonym, number, reason)
    click.echo(f"Undid upload {number}. `armswing put-back {pseudonym} {aside.number}` redoes it.")


@click.command()
@pseudonym_argument
@_date_option
@click.option("--reason", metavar="TEXT", help="Why. It is kept in the record.")
@click.option("--backlog", type=_BACKLOG, help=f"{_BACKLOG_HELP} Refused unless given.")
@acting()
def withdraw(store: Store, user: User, pseudonym: str, reason: str | None, **fields: Any) -> None:
    """Stop collecting from a participant. What was collected stays.

    Run it again to correct the date, the reason or the choice.
    """
    with store.write() as db:
        leaving.withdraw(db, user, pseudonym, Leaving.checked(reason=reason, **fields))
        person = access.participant(db, user, pseudonym)
    click.echo(f"{pseudonym} has withdrawn. {_what_counts(person)}")


@click.command()
@pseudonym_argument
@_date_option
@click.option("--backlog", type=_BACKLOG, help=f"{_BACKLOG_HELP} Accepted unless given.")
@acting()
def complete(store: Store, user: User, pseudonym: str, **fields: Any) -> None:
    """Record that a participant reached the end of the study."""
    with store.write() as db:
        leaving.complete(db, user, pseudonym, Leaving.checked(**fields))
        person = access.participant(db, user, pseudonym)
    click.echo(f"{pseudonym} has completed the study. {_what_counts(person)}")


@click.command()
@pseudonym_argument
@acting()
def reinstate(store: Store, user: User, pseudonym: str) -> None:
    """Undo a withdrawal or completion."""
    with store.write() as db:
        leaving.reinstate(db, user, pseudonym)
    click.echo(f"{pseudonym} takes part again, with the same tokens.")


@click.command()
@pseudonym_argument
@click.confirmation_option(prompt="Erase all of this participant's data, for good?")
@acting()
def erase(store: Store, user: User, pseudonym: str) -> None:
    """Remove a participant from the archive, the store and InfluxDB."""
    config = configured(InfluxConfig)
    erasure.erase(store, user, pseudonym)
    if config.url:
        from armswing.store.influx import publisher  # slow to load

        try:
            with store.exclusive(publisher.JOB, wait=True):
                publisher.Influx(config).publish(store)
        except ArmswingError as error:
            raise ArmswingError(
                f"{pseudonym} is erased, but not yet from InfluxDB: {error}"
            ) from error
    click.echo(f"Erased {pseudonym}.")


def _what_counts(person: Participant) -> str:
    fate = "accepted" if person.backlog == "accept" else "refused"
    return f"The last day is {person.last_day}; what the watch still holds up to then is {fate}."
