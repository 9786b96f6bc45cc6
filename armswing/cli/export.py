"""`armswing export`."""

import sys
from pathlib import Path
from typing import Any

import click

from armswing.cli.acting import acting
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.reports import exports
from armswing.trial.reports.export_tables import ALL_TABLES, Selection
from armswing.trial.reports.table_files import Format

_FORMATS: dict[str, Format] = {".parquet": "parquet", ".json": "json"}


@click.command()
@click.argument("table", type=click.Choice([*ALL_TABLES, "all"]))
@click.option(
    "--by-class", is_flag=True, help="All six classes of gait and bouts, not only the first."
)
@click.option("--participant", metavar="ID")
@click.option("--first", metavar="DATE", help="The first date to include.")
@click.option("--last", metavar="DATE", help="The last date to include.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["csv", "parquet", "json"]),
    help="CSV, unless the name of --output says otherwise.",
)
@click.option("-o", "--output", type=click.Path(path_type=Path), help="For `all`, a new folder.")
@acting(read_only=True)
def export(
    store: Store, user: User, table: str, form: Format | None, output: Path | None, **given: Any
) -> None:
    """Write a table. Days and weeks have a row per wrist, for filtered gait and all bouts."""
    stated = {name: value for name, value in given.items() if value is not None}
    chosen = Selection.checked(**stated)
    form = form or _FORMATS.get(output.suffix if output else "", "csv")
    if output is None:
        if table == "all" or form == "parquet":
            raise click.UsageError("Parquet and `all` need --output")
        exports.export(store, user, table, chosen, form, sys.stdout.buffer)
    elif table == "all":
        exports.export_all(store, user, chosen, form, output)
    elif output.exists() and not output.is_file():  # a pipe or a device must not be replaced
        with output.open("wb") as file:
            exports.export(store, user, table, chosen, form, file)
    else:
        partial = output.with_name(f"{output.name}.partial")
        try:
            with partial.open("wb") as file:
                exports.export(store, user, table, chosen, form, file)
            partial.replace(output)
        finally:
            partial.unlink(missing_ok=True)
