from pathlib import Path
from typing import Any

import click

from armswing.cli.acting import FILE, WRIST, acting, print_rows, print_token, warn
from armswing.registry.access import User
from armswing.registry.enrolment import NewWatch, enrol_watch
from armswing.store.database import Store


def _needed(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
    if value is None and not context.params.get("csv"):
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
@click.option("--enrolled", metavar="DATE", help="Today, unless given.")
@click.option("--dose-times", metavar="TIMES", help="As prescribed: 08:00,13:00,18:00.")
@click.option("--csv", type=FILE, is_eager=True, help="Enrol a list instead, and print its tokens.")
@acting(create=True)
def enroll(store: Store, user: User, csv: Path | None, **fields: str | None) -> None:
    """Enrol a participant's watch; run it again for the other wrist. The last line is the token."""
    given = {name: value for name, value in fields.items() if value is not None}
    if csv is None:
        watch = NewWatch.checked(**given)
        with store.write() as db:
            token = enrol_watch(db, user, watch)
        print_token(f"Enrolled {watch.participant}, {watch.wrist} wrist.", token)
        return
    if given:
        raise click.UsageError("with --csv, everything about participants comes from the list")
    from armswing.registry.enrolment_list import import_list  # pyarrow is slow to load

    done = import_list(store, user, csv)
    warn(done.warnings)
    news = f"Enrolled {len(done.tokens)} watches; {done.already_enrolled} were already."
    click.echo(f"{news} Tokens are shown only now:", err=True)
    print_rows(("participant", "wrist", "token"), done.tokens)
