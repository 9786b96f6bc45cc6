import sys
from datetime import UTC, datetime
from pathlib import Path

import click

from armswing.cli.deployment import actor, data_option, log_to_stderr
from armswing.config import InfluxConfig, KafkaConfig, configured
from armswing.errors import InputError
from armswing.service import maintenance
from armswing.spreadsheet import write_csv
from armswing.store.database import Store
from armswing.store.dead_letters import listing
from armswing.streams.kafka.broker import Broker


def _broker() -> Broker | None:
    log_to_stderr()
    config = configured(KafkaConfig)
    return Broker(config) if config.bootstrap else None


@click.command()
@data_option
@click.option("--patience-s", default=120.0, show_default=True, help="Give up without progress.")
def flush(data: Path | None, patience_s: float) -> None:
    """Settle all pending blocks now, and wait until every value is up to date."""
    maintenance.settle(Store.open(data), _broker(), patience_s=patience_s)


@click.group()
def dead_letters() -> None:
    """Messages and blocks that could not be processed."""


@dead_letters.command("list")
@data_option
def list_letters(data: Path | None) -> None:
    """Print them as CSV."""
    with Store.open(data).read() as db:
        rows = [row | {"at": datetime.fromtimestamp(row["at"], UTC)} for row in listing(db)]
    write_csv(sys.stdout, ["id", "at", "source", "participant", "bytes", "reason"], rows)


@dead_letters.command()
@click.argument("ids", nargs=-1)
@data_option
def replay(ids: tuple[str, ...], data: Path | None) -> None:
    """Try those with these ids again, or all of them."""
    click.echo(f"Replayed {maintenance.replay(Store.open(data), _broker(), ids, actor())}.")


@click.command()
@data_option
def rebuild_influx(data: Path | None) -> None:
    """Delete armswing's measurements in InfluxDB, and write them again from the store."""
    from armswing.store.influx.publisher import Influx  # slow to load

    if not (config := configured(InfluxConfig)).url:
        raise InputError("set ARMSWING_INFLUX_URL")
    Influx(config).rebuild(Store.open(data))
