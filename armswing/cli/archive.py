"""Check the raw archive, make it smaller, and move it."""

import json
from dataclasses import asdict

import click
from sqlalchemy import Connection
from tqdm import tqdm

from armswing.cli.acting import acting
from armswing.errors import ArmswingError, InputError
from armswing.registry import audit
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.service import verification
from armswing.store.archive.identity import WrongArchiveError
from armswing.store.database import Store
from armswing.streams.work.archiving import moving, repacking

_participant_option = click.option("--participant", metavar="ID", help="Only this one.")


@click.command()
@_participant_option
@click.option(
    "--days",
    type=click.IntRange(min=0),
    default=10,
    show_default=True,
    help="How many days to compute again, chosen at random.",
)
@click.option("--resume", is_flag=True, help="Go on from where an unfinished run stopped.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@acting(read_only=True)
def verify(
    store: Store, user: User, participant: str | None, days: int, resume: bool, as_json: bool
) -> None:
    """Check the archive against the store, and some values against a fresh computation."""
    verdict = verification.verify(store, user, participant, days=days, resume=resume)
    if as_json:
        click.echo(json.dumps(asdict(verdict), indent=2))
    else:
        click.echo(f"Read {verdict.frames} frames, and computed {verdict.days} days again.")
        if verdict.days_passed_over:
            click.echo(
                f"Passed over {verdict.days_passed_over} days that are still being computed, or "
                "are of an earlier method."
            )
        if verdict.lost_aside:
            click.echo(
                f"{verdict.lost_aside} frames that were set aside are lost. No value needs them."
            )
        click.echo("\n".join(verdict.damage) or "All is sound.")
    if verdict.damage:
        raise ArmswingError(
            f"{len(verdict.damage)} checks failed: see docs/operators/archive.md#damage"
        )


@click.command()
@_participant_option
@acting(read_only=True)
def repack(store: Store, user: User, participant: str | None) -> None:
    """Rewrite older samples in the present, smaller format. The study can go on meanwhile."""
    user.require("manage")
    with store.read() as db:
        people = access.visible(db, user, participant)
    savings = repacking.Savings()
    for person in tqdm(people, unit="participant", disable=None, leave=False):
        repacking.repack(store, person, savings)
    click.echo(
        f"Repacked {savings.files} files, from {savings.bytes_before / 1e6:.1f} MB "
        f"to {savings.bytes_after / 1e6:.1f} MB."
    )
    if savings.left_as_damaged:
        click.echo("\n".join(savings.left_as_damaged))
        raise ArmswingError(f"{len(savings.left_as_damaged)} files were left as they are")


@click.command()
@click.argument("url", metavar="s3://BUCKET/PREFIX")
@acting()
def move_archive(store: Store, user: User, url: str) -> None:
    """Move the raw archive from its folder to a bucket. The study can go on meanwhile.

    Every gateway and worker needs the bucket's AWS_* variables first.
    """
    user.require("manage")
    with store.write() as db:
        audit.record(db, user.name, "archive.move", new={"to": url})
    with tqdm(unit="B", unit_scale=True, disable=None, leave=False) as bar:
        moved = moving.move_to_bucket(store, url, bar.update)
    click.echo(
        f"Copied {moved.bytes / 1e6:.1f} MB. The archive is now {url}, for running processes too.\n"
        f"Set ARMSWING_ARCHIVE to that, run `armswing verify`, and then delete {moved.old_place}."
    )


@click.command()
@click.option(
    "--samples-are-lost",
    is_flag=True,
    help="Go on although the samples that the store points to are not there.",
)
@acting()
def adopt_archive(store: Store, user: User, samples_are_lost: bool) -> None:
    """Make the folder or bucket that is configured this study's archive, after its own was lost."""
    user.require("manage")
    with store.write() as db:
        if _is_in_order(store, db):
            raise InputError("that is this study's archive already")
        name = store.archive.adopt(db, though_lacking=samples_are_lost)
        adopted = {"place": name, "samples_are_lost": samples_are_lost}
        audit.record(db, user.name, "archive.adopt", new=adopted)
    click.echo(f"{name} is now this study's archive. `armswing verify` lists what it lacks.")


def _is_in_order(store: Store, db: Connection) -> bool:
    try:
        store.archive.place(db, afresh=True)
    except WrongArchiveError:
        return False
    return True
