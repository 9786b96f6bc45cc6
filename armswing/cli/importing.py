"""`armswing import`."""

import sys
from functools import partial
from pathlib import Path

import click
from tqdm import tqdm

from armswing.cli.acting import FILE, acting, warn
from armswing.cli.reading import read_options
from armswing.errors import InputError
from armswing.offline.parallel import available_cores
from armswing.recordings import ReadOptions
from armswing.registry.staff.access import User
from armswing.service.importing import Job, import_files
from armswing.store.database import Store
from armswing.trial.enrolment.manifest import enrol_missing, read_manifest


@click.command("import")
@click.argument("manifest", type=FILE)
@click.option("--cores", type=click.IntRange(1), help="Use at most so many. The default is all.")
@click.option("--again", is_flag=True, help="Also read the files that were taken before.")
@click.option("--reason", metavar="TEXT", help="Why, for the audit trail.")
@read_options
@acting(create=True)
def import_(
    store: Store,
    user: User,
    manifest: Path,
    cores: int | None,
    again: bool,
    reason: str | None,
    options: ReadOptions,
) -> None:
    """Enrol the people of a table, load their files, and wait until the values are ready.

    MANIFEST has the columns participant, file, wrist and timezone, and any other column of
    `enroll --csv`. Paths are relative to it. A second run does only what is new.
    """
    listed = read_manifest(manifest, options)
    rows = len(listed.entries) + len(listed.failures)
    listed = enrol_missing(store, user, listed)
    warn(listed.warnings)
    for failure in listed.failures:
        _say(f"Error: {failure}")

    data = click.get_current_context().params["data"]
    job = Job(partial(Store.open, data), user, reason, again)
    new = known = 0
    for outcome in import_files(store, job, listed.entries, cores or available_cores()):
        if outcome.taken is None:
            _say(f"Error: {outcome.entry.label}: {outcome.failure}")
            continue
        new += outcome.taken.is_new
        known += not outcome.taken.is_new
        for warning in outcome.taken.warnings:
            _say(f"Warning: {outcome.entry.label}: {warning}")
    click.echo(
        f"Watches enrolled: {listed.enrolled}. Files imported: {new} new, {known} already there. "
        "The values are ready."
    )
    if new + known < rows:
        raise InputError(
            f"{rows - new - known} of {rows} files were not imported. Mend them and run it again"
        )


def _say(line: str) -> None:
    tqdm.write(line, sys.stderr)  # above the progress bar
