from pathlib import Path

import click

from armswing.cli.deployment import data_option, log_to_stderr
from armswing.service.worker import run_worker
from armswing.store.database import Store


@click.command()
@data_option
def worker(data: Path | None) -> None:
    """Run the Faust agents. Start as many as you like; ARMSWING_* variables configure them."""
    log_to_stderr()
    run_worker(lambda: Store.open(data, create=True))
