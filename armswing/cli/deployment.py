"""What the commands that act on a deployment share."""

import getpass
import logging
from pathlib import Path

import click

data_option = click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    help="The embedded server's folder. Without it, ARMSWING_* variables name the store.",
)


def actor() -> str:
    """Who the audit trail says ran a command."""
    try:
        return f"shell:{getpass.getuser()}"
    except (KeyError, OSError):  # a container's user may have no name
        return "shell:unknown"


def log_to_stderr() -> None:
    """Send armswing's log to standard error, as a service does."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    logging.getLogger("armswing").setLevel(logging.INFO)
    logging.getLogger("kafka").setLevel(logging.CRITICAL)  # we report its failures ourselves
