import sys
from pathlib import Path

import click

from armswing.cli.deployment import data_option
from armswing.spreadsheet import write_csv
from armswing.store import tables
from armswing.store.database import Store
from armswing.store.values import read_values


@click.command()
@click.argument("table", type=click.Choice(["daily", "weekly"]))
@click.option(
    "--by-class", is_flag=True, help="All six classes of gait and bouts, not only the first."
)
@data_option
def export(table: str, by_class: bool, data: Path | None) -> None:
    """Print values as CSV: one row per wrist and day or week, for filtered gait and all bouts."""
    columns = [column.name for column in tables.values.c if column.name != "period"]
    classes = {"gait": None, "bouts": None} if by_class else {}
    with Store.open(data).read() as db:
        rows = read_values(db, "day" if table == "daily" else "week", **classes)
        write_csv(sys.stdout, columns, rows)
