import sys
import time
from functools import partial
from pathlib import Path

import click

from armswing.cli.acting import acting
from armswing.cli.deployment import data_option, log_to_stderr
from armswing.columns import cells_of, columns_of
from armswing.config import InfluxConfig, configured
from armswing.errors import InputError
from armswing.offline.parallel import available_cores
from armswing.registry.staff.access import User
from armswing.service import maintenance, more_cores
from armswing.spreadsheet import write_csv
from armswing.store.database import Store
from armswing.store.dead_letters import DeadLetter, newest
from armswing.streams.work.blocks import pending
from armswing.streams.work.replay import discard_dead_letters


@click.command()
@data_option
@click.option("--patience-s", default=120.0, show_default=True, help="Give up without progress.")
@click.option(
    "--cores",
    type=click.IntRange(min=1),
    help="How many to use for a large backlog, without Kafka. By default, all.",
)
def flush(data: Path | None, patience_s: float, cores: int | None) -> None:
    """Settle all pending blocks now, and wait until every value is up to date."""
    log_to_stderr()
    store = Store.open(data)
    broker = maintenance.configured_broker()
    blocks = 0 if broker else pending.make_due(store, pending_before=time.time()).waiting
    open_store = partial(Store.open, data)
    with more_cores.computing(open_store, blocks=blocks, cores=cores or available_cores()):
        maintenance.settle(store, broker, patience_s=patience_s)


@click.group()
def dead_letters() -> None:
    """Messages, blocks, tasks and InfluxDB points that could not be processed."""


@dead_letters.command("list")
@acting(read_only=True)
def list_letters(store: Store, user: User) -> None:
    """Print them as CSV, oldest first."""
    user.require("manage")
    with store.read() as db:
        letters = newest(db)
    columns = [column.name for column in columns_of(DeadLetter)]
    write_csv(sys.stdout, columns, [cells_of(letter) for letter in reversed(letters)])


@dead_letters.command()
@click.argument("ids", nargs=-1)
@acting()
def replay(store: Store, user: User, ids: tuple[str, ...]) -> None:
    """Try those with these ids again, or all of them."""
    user.require("manage")
    log_to_stderr()
    count = maintenance.replay(store, maintenance.configured_broker(), ids, user.name)
    click.echo(f"Replayed {count}.")


@dead_letters.command()
@click.argument("ids", nargs=-1, required=True)
@acting()
def discard(store: Store, user: User, ids: tuple[str, ...]) -> None:
    """Delete, for good, messages that no replay will mend, or reports of a loss."""
    user.require("manage")
    discard_dead_letters(store, ids, actor=user.name)
    click.echo(f"Discarded {len(set(ids))}.")


@click.command()
@data_option
@click.option(
    "--drop-user",
    metavar="NAME",
    help="Also remove that user from the first server, once sponsors read from a second.",
)
def rebuild_influx(data: Path | None, drop_user: str | None) -> None:
    """Delete armswing's measurements in InfluxDB, and write them again from the store.

    With ARMSWING_INFLUX_COHORT_URL, the cohort's figures leave the first server for that one.
    """
    from armswing.store.influx.publisher import Influx  # slow to load

    config = configured(InfluxConfig)
    if not config.url:
        raise InputError("set ARMSWING_INFLUX_URL")
    influx = Influx(config)
    if drop_user:
        was_there = influx.drop_user(drop_user)
        click.echo(f"Removed {drop_user}." if was_there else f"There is no user {drop_user}.")
    influx.rebuild(Store.open(data))
