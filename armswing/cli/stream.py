from pathlib import Path

import click

from armswing.cli.deployment import data_option, log_to_stderr
from armswing.service.worker import run_worker
from armswing.store.database import Store


@click.command()
@data_option
@click.option(
    "--port",
    type=click.IntRange(1, 65535),
    help="Serve /healthz, /readyz and /metrics there. Without it, no port is opened.",
)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address of that port.")
def worker(data: Path | None, port: int | None, host: str) -> None:
    """Run the Faust agents. Start as many as you like; ARMSWING_* variables configure them."""
    log_to_stderr()
    run_worker(lambda: Store.open(data, create=True), host=host, port=port)
