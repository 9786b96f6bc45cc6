"""`armswing export`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import click

from armswing.cli.acting import acting
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.reports import exports
from armswing.trial.reports.export_tables import ALL_TABLES, Selection
from armswing.trial.reports.table_files import Format
from armswing.trial.reports.transport_files import require_xpt

_FORMATS: dict[str, Format] = {".parquet": "parquet", ".json": "json", ".xpt": "xpt"}


@click.command()
@click.argument("table", type=click.Choice([*ALL_TABLES, "samples", "all"]))
@click.option(
    "--by-class", is_flag=True, help="All six classes of gait and bouts, not only the first."
)
@click.option("--participant", metavar="ID")
@click.option("--first", metavar="DATE", help="The first date to include.")
@click.option("--last", metavar="DATE", help="The last date to include.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["csv", "parquet", "json", "xpt"]),
    help="CSV, unless the name of --output says otherwise.",
)
@click.option("-o", "--output", type=click.Path(path_type=Path), help="For `all`, a new folder.")
@acting(read_only=True)
def export(
    store: Store, user: User, table: str, form: Format | None, output: Path | None, **given: Any
) -> None:
    """Write a table. Days and weeks have a row per wrist, for filtered gait and all bouts.

    `samples` are one participant's raw signals. `endpoints` and `subjects` can be SAS transport.
    """
    stated = {name: value for name, value in given.items() if value is not None}
    chosen = Selection.checked(**stated)
    form = form or _FORMATS.get(output.suffix.lower() if output else "", "csv")
    if output is None and (table == "all" or form in ("parquet", "xpt")):
        raise click.UsageError("Parquet, XPT and `all` need --output")
    if form == "xpt":
        require_xpt(ALL_TABLES[table].columns if table in ALL_TABLES else ())
    if output and table == "all":
        exports.export_all(store, user, chosen, form, output)
    elif table == "samples":
        _export_samples(store, user, chosen, form, output)
    else:
        with _opened(output) as file:
            exports.export(store, user, table, chosen, form, file)


def _export_samples(
    store: Store, user: User, chosen: Selection, form: Format, output: Path | None
) -> None:
    from armswing.trial.reports.samples import export_samples  # loads pyarrow, which is slow

    with _opened(output) as file:
        written = export_samples(store, user, chosen, form, file)
    for each in written:
        click.echo(
            f"{each.samples:,} samples from {each.first} to {each.last}: analyze them with "
            f"--wrist {each.placement.wrist} --timezone {each.zone}",
            err=True,
        )


@contextmanager
def _opened(output: Path | None) -> Iterator[IO[bytes]]:
    """A file takes its name only once it is whole."""
    if output is None:
        yield sys.stdout.buffer
    elif output.exists() and not output.is_file():  # a pipe or a device must not be replaced
        with output.open("wb") as file:
            yield file
    else:
        partial = output.with_name(f"{output.name}.partial")
        try:
            with partial.open("wb") as file:
                yield file
            partial.replace(output)
        finally:
            partial.unlink(missing_ok=True)
