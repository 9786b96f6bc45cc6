"""`armswing dashboards`."""

from pathlib import Path

import click

from armswing.config import GrafanaConfig, InfluxConfig, configured
from armswing.dashboards.grafana import provisioning
from armswing.dashboards.grafana.catalogue import AUDIENCES
from armswing.dashboards.grafana.push import push as push_all
from armswing.errors import InputError


@click.group()
def dashboards() -> None:
    """Grafana's dashboards and alert rules. Neither command needs a store."""


@dashboards.command()
@click.argument("directory", type=click.Path(file_okay=False, path_type=Path))
def export(directory: Path) -> None:
    """Write the provisioning directories DIRECTORY/team and DIRECTORY/sponsors."""
    for path in provisioning.export(directory, configured(InfluxConfig)):
        click.echo(path)


@dashboards.command()
@click.option("--url", required=True, help="Where Grafana is.")
@click.option(
    "--audience",
    type=click.Choice(list(AUDIENCES)),
    default="team",
    show_default=True,
    help="Sponsors get only the cohort's view.",
)
def push(url: str, audience: str) -> None:
    """Send them through Grafana's API, with the token in ARMSWING_GRAFANA_TOKEN."""
    token = configured(GrafanaConfig).token
    if token is None:
        raise InputError("set ARMSWING_GRAFANA_TOKEN to the token of a Grafana service account")
    secret = token.get_secret_value().strip()
    for line in push_all(url, secret, AUDIENCES[audience], configured(InfluxConfig)):
        click.echo(line)
