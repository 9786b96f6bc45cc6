"""The cohort's figures and statistics."""

import json

import click

from armswing.cli.acting import acting, print_rows
from armswing.registry.access import User
from armswing.store.database import Store
from armswing.trial.reports.cohort import figures


@click.command()
@acting()
def cohort(store: Store, user: User) -> None:
    """Print the cohort's counts and weekly figures as JSON. Null means suppressed."""
    with store.read() as db:
        click.echo(json.dumps(figures(db, user), indent=2))


@click.command()
@acting()
def statistics(store: Store, user: User) -> None:
    """Print rank tests and week-to-week ICCs as CSV."""
    from armswing.trial.reports.statistics import (
        COLUMNS,
        cohort_statistics,  # scipy is slow to load
    )

    with store.read() as db:
        print_rows(COLUMNS, cohort_statistics(db, user))
