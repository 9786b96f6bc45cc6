"""`armswing enroll`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from armswing.cli.acting import FILE, WRIST, acting, print_rows, print_token, warn
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.enrolment import enrolling
from armswing.trial.enrolment.new_watch import NewWatch


def _needed(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
    if value is None and not context.params.get("file"):
        raise click.MissingParameter(ctx=context, param=parameter)
    return value


@click.command()
@click.argument("participant", metavar="ID", required=False, callback=_needed)
@click.option("--wrist", type=WRIST, callback=_needed)
@click.option("--timezone", metavar="ZONE", callback=_needed, help="Such as Europe/Amsterdam.")
@click.option("--axes", help="The watch's axes in armswing's frame: x,-y,-z.")
@click.option("--site")
@click.option("--arm", help="The study arm.")
@click.option("--affected-side", type=WRIST, help="The most affected side.")
@click.option("--enrolled", metavar="DATE", help="If given, earlier days are left out.")
@click.option("--randomised", metavar="DATE", help="The date of randomisation.")
@click.option("--dose-times", metavar="TIMES", help="As prescribed: 08:00,13:00,18:00.")
@click.option("--language", metavar="CODE", help="Of the participant's page, such as nl.")
@click.option(
    "--csv",
    "--list",
    "file",
    type=FILE,
    is_eager=True,
    help="Enrol a list in CSV or .xlsx instead, and print its tokens.",
)
@click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="How to read 01/02/2025.")
@click.option("--encoding", metavar="NAME", help="Code page of a text file, such as cp1250.")
@acting(create=True)
def enroll(
    store: Store,
    user: User,
    file: Path | None,
    date_order: str | None,
    encoding: str | None,
    **fields: str | None,
) -> None:
    """Enrol a participant's watch; run it again for the other wrist. The last line is the token."""
    given = {name: value for name, value in fields.items() if value is not None}
    if file is not None:
        if given:
            raise click.UsageError("with --csv, everything about participants comes from the list")
        _enrol_list(store, user, file, date_order, encoding)
        return
    if date_order or encoding:
        raise click.UsageError("--date-order and --encoding are for --csv; write 2025-03-31 here")
    watch = NewWatch.checked(**given)
    with store.write() as db:
        enrolled = enrolling.enrol(db, user, watch)
    warn(enrolled.warnings)
    print_token(f"Enrolled {watch.participant}, {watch.wrist} wrist.", enrolled.token)


def _enrol_list(
    store: Store, user: User, file: Path, date_order: str | None, encoding: str | None
) -> None:
    from armswing.registry.lists import ListOptions  # these load pyarrow, which is slow
    from armswing.trial.enrolment.enrolment_list import import_list

    done = import_list(store, user, file, ListOptions(date_order=date_order, encoding=encoding))
    warn(done.warnings)
    news = f"Enrolled {len(done.tokens)} watches; {done.already_enrolled} were already."
    click.echo(f"{news} Tokens are shown only now:", err=True)
    print_rows(("participant", "wrist", "token"), map(asdict, done.tokens))
