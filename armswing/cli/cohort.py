"""The cohort's figures and statistics."""

import click

from armswing.cli.acting import acting, print_rows
from armswing.columns import cells_of, columns_of
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.reports.figures import AS_JSON, read_figures
from armswing.trial.reports.statistics import Comparison, cohort_statistics


@click.command()
@acting(read_only=True)
def cohort(store: Store, user: User) -> None:
    """Print the cohort's counts and weekly figures as JSON. Null means suppressed."""
    access.view_arms(store, user, "cohort figures")
    with store.read() as db:
        click.echo(AS_JSON.dump_json(read_figures(db, user), indent=2))


@click.command()
@acting(read_only=True)
def statistics(store: Store, user: User) -> None:
    """Print rank tests and week-to-week ICCs as CSV."""
    user.require("review")
    access.view_arms(store, user, "statistics")
    with store.read() as db:
        comparisons = cohort_statistics(db, user)
    print_rows([column.name for column in columns_of(Comparison)], map(cells_of, comparisons))
