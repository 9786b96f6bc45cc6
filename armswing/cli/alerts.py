import json
from pathlib import Path
from typing import Any

import click

from armswing.cli.acting import FILE, acting, print_rows, warn
from armswing.columns import cells_of
from armswing.models.statistics.changes import Rule
from armswing.registry.access import User
from armswing.store.database import Store
from armswing.trial.admin.configuration import parse_settings
from armswing.trial.alerts import delivery
from armswing.trial.alerts import lifecycle as kept

_COLUMNS = ("id", "participant", "kind", "status", "date", "acknowledged_by", "message")


@click.group()
def alerts() -> None:
    """Alerts about changes and about watches."""


@alerts.command("list")
@click.option("--participant", metavar="ID")
@click.option("--status", type=click.Choice(["open", "resolved", "retracted"]))
@acting()
def list_alerts(store: Store, user: User, **chosen: Any) -> None:
    """Print them as CSV, newest first."""
    with store.read() as db:
        print_rows(_COLUMNS, map(cells_of, kept.listing(db, user, **chosen)))


@alerts.command()
@click.argument("alert")
@click.option("--note", required=True, help="What was found or done.")
@acting()
def acknowledge(store: Store, user: User, alert: str, note: str) -> None:
    """Say that someone has seen to an alert."""
    with store.write() as db:
        kept.acknowledge(db, user, alert, note)
    click.echo("Acknowledged.")


@alerts.command()
@acting()
def undelivered(store: Store, user: User) -> None:
    """Print the messages that still wait, each with its last error."""
    with store.read() as db:
        print_rows(delivery.COLUMNS, delivery.undelivered(db, user))


@alerts.command()
@click.argument("file", type=FILE)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, not CSV.")
@click.option("--settings", type=FILE, help="Take the rule from this settings file.")
def backtest(file: Path, as_json: bool, settings: Path | None) -> None:
    """Run the response rule over a table of participant, date, pre_dose_deg and post_dose_deg."""
    from armswing.trial.alerts import backtest as rule  # pyarrow is slow to load

    found, warnings = rule.backtest(
        file, parse_settings(settings.read_bytes()).alerts.rule if settings else Rule()
    )
    warn(warnings)
    if as_json:
        click.echo(json.dumps(found, indent=2))
    else:
        print_rows(("participant", "date", "direction"), found)
