"""Check the raw archive, and make it smaller."""

import json
from dataclasses import asdict

import click
from tqdm import tqdm

from armswing.cli.acting import acting
from armswing.errors import ArmswingError
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.service import verification
from armswing.store.database import Store
from armswing.streams.work.archiving import repacking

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
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@acting(read_only=True)
def verify(store: Store, user: User, participant: str | None, days: int, as_json: bool) -> None:
    """Check the archive against the store, and some values against a fresh computation."""
    verdict = verification.verify(store, user, participant, days=days)
    if as_json:
        click.echo(json.dumps(asdict(verdict), indent=2))
    else:
        click.echo(f"Read {verdict.frames} frames, and computed {verdict.days} days again.")
        if verdict.days_passed_over:
            click.echo(
                f"Passed over {verdict.days_passed_over} days that are still being computed, or "
                "are of an earlier method."
            )
        click.echo("\n".join(verdict.damage) or "All is sound.")
    if verdict.damage:
        raise ArmswingError(f"{len(verdict.damage)} checks failed: see docs/backup.md#damage")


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
