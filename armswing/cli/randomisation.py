"""`armswing randomisation`."""

from pathlib import Path

import click

from armswing.cli.acting import FILE, acting, warn
from armswing.cli.reading import list_options
from armswing.registry.lists import ListOptions
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.enrolment.randomisation_list import import_randomisation


@click.group()
def randomisation() -> None:
    """Arms and dates of randomisation. While the study is blinded, for the statistician."""


@randomisation.command("import")
@click.argument("file", type=FILE)
@click.option("--replace", is_flag=True, help="Overwrite arms and dates that differ.")
@list_options
@acting()
def import_file(store: Store, user: User, file: Path, replace: bool, options: ListOptions) -> None:
    """Import a list in CSV or .xlsx with the columns participant, arm and perhaps randomised."""
    done = import_randomisation(store, user, file, options, replace=replace)
    warn(done.warnings)
    click.echo(f"Randomised {done.changed} participants; {done.unchanged} were already.")
