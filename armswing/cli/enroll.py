from pathlib import Path

import click

from armswing.cli.deployment import actor, data_option
from armswing.models.placement import WRISTS, Placement, Wrist
from armswing.store.database import Store
from armswing.study.enrolment import enrol


@click.command()
@click.argument("pseudonym", metavar="ID")
@click.option("--wrist", type=click.Choice(WRISTS, case_sensitive=False), required=True)
@click.option("--timezone", required=True, metavar="ZONE", help="Such as Europe/Amsterdam.")
@click.option("--axes", default="x,y,z", help="The watch's axes in armswing's frame: x,-y,-z.")
@data_option
def enroll(pseudonym: str, wrist: Wrist, timezone: str, axes: str, data: Path | None) -> None:
    """Enrol a participant's watch; run it again for the other wrist. The last line is the token."""
    placement = Placement(wrist, axes)
    with Store.open(data, create=True).write() as db:
        token = enrol(db, pseudonym, placement, timezone, actor=actor())
    click.echo(f"Enrolled {pseudonym}, {wrist} wrist. The token is shown only now:", err=True)
    click.echo(token)
