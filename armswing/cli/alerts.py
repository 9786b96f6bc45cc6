import json
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from armswing.cli.acting import FILE, acting, print_rows, pseudonym_argument, warn
from armswing.cli.reading import list_options
from armswing.columns import cells_of, columns_of
from armswing.models.calendar import Calendar
from armswing.recordings.options import ListOptions
from armswing.registry.settings import Settings
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.admin.settings_file import parse_settings
from armswing.trial.alerts import delivery, lifecycle
from armswing.trial.alerts.records import Status
from armswing.trial.response import baselines
from armswing.trial.response.records import Baseline

_COLUMNS = ("id", "participant", "kind", "status", "date", "acknowledged_by", "message")


@click.group()
def alerts() -> None:
    """Alerts about changes and about watches."""


@alerts.command("list")
@click.option("--participant", metavar="ID")
@click.option("--status", type=click.Choice(["open", "resolved", "retracted"]))
@acting(read_only=True)
def list_alerts(store: Store, user: User, participant: str | None, status: Status | None) -> None:
    """Print them as CSV, newest first."""
    with store.read() as db:
        found = lifecycle.listing(db, user, participant=participant, status=status)
    print_rows(_COLUMNS, map(cells_of, found))


@alerts.command()
@click.argument("alert")
@click.option("--note", required=True, help="What was found or done.")
@click.option("--keep-waiting", is_flag=True, help="Only add the note: they still need a call.")
@acting()
def acknowledge(store: Store, user: User, alert: str, note: str, keep_waiting: bool) -> None:
    """Say that someone has seen to an alert."""
    with store.write() as db:
        lifecycle.acknowledge(db, user, alert, note, keep_waiting=keep_waiting)
    click.echo("Noted." if keep_waiting else "Acknowledged.")


@alerts.command()
@pseudonym_argument
@click.option(
    "--since", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="Its first local day."
)
@click.option("--note", default="", help="Why, such as the change of medication.")
@click.option("--remove", is_flag=True, help="Undo the baseline that starts on that day.")
@acting()
def baseline(
    store: Store, user: User, pseudonym: str, since: datetime | None, note: str, remove: bool
) -> None:
    """Start a new baseline, as after a planned change of medication.

    Without --since, print the baselines that were started.
    """
    if since is None and (note or remove):
        raise click.UsageError("say from which day, with --since")
    if since is None:
        with store.read() as db:
            found = baselines.baselines_of(db, access.participant(db, user, pseudonym))
        _print_records(Baseline, found, as_json=False)
        return
    with store.write() as db:
        if remove:
            baselines.remove_baseline(db, user, pseudonym, since.date())
        else:
            baselines.start_baseline(db, user, pseudonym, since.date(), note)
    news = "is removed" if remove else "is on record: later days are not compared with earlier ones"
    click.echo(f"The baseline from {since.date()} {news}.")


@alerts.command()
@acting(read_only=True)
def undelivered(store: Store, user: User) -> None:
    """Print the messages that still wait, each with its last error."""
    with store.read() as db:
        print_rows(delivery.COLUMNS, map(cells_of, delivery.undelivered(db, user)))


@alerts.command()
@click.argument("file", type=FILE)
@click.option("--doses", type=FILE, help="The doses that go with a FILE of bouts.")
@click.option(
    "--prescriptions", type=FILE, help="Their prescribed times: participant, dose_times and since."
)
@click.option("--timezone", metavar="ZONE", help="Where the bouts' days lie. UTC by default.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, not CSV.")
@click.option("--settings", type=FILE, help="Take the rule from this settings file.")
@list_options
def backtest(
    file: Path,
    doses: Path | None,
    prescriptions: Path | None,
    timezone: str | None,
    as_json: bool,
    settings: Path | None,
    options: ListOptions,
) -> None:
    """Print the alerts that a table would have raised. It needs no study.

    With --doses or --prescriptions, FILE has the columns of `export bouts`, and the live rule runs.
    Without, it has participant, date, pre_dose_deg and post_dose_deg, and the daily rule runs.
    """
    from armswing.trial.alerts import backtest as rules  # pyarrow is slow to load

    study = parse_settings(settings.read_bytes()) if settings else Settings()
    if doses or prescriptions:
        files = rules.BoutFiles(file, doses, prescriptions)
        calendar = Calendar.of(timezone or "UTC")
        in_bouts, warnings = rules.backtest_bouts(files, study, calendar, options)
        _print_records(rules.BoutAlert, in_bouts, as_json=as_json)
    elif timezone:
        raise click.UsageError("--timezone is for bouts, which need --doses or --prescriptions")
    else:
        in_days, warnings = rules.backtest_days(file, study.alerts.rule, options)
        _print_records(rules.DailyAlert, in_days, as_json=as_json)
    warn(warnings)


def _print_records(record: type, found: Sequence[Any], *, as_json: bool) -> None:
    rows = [cells_of(each) for each in found]
    if as_json:
        click.echo(json.dumps(rows, indent=2, default=str))
    else:
        print_rows([column.name for column in columns_of(record)], rows)
