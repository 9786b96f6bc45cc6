"""What the trial's commands share: the store, who acts on it, and how they print."""

import inspect
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from functools import wraps
from pathlib import Path
from typing import Any

import click

from armswing.cli.deployment import actor, data_option
from armswing.errors import InputError
from armswing.models.signal.placement import WRISTS
from armswing.registry import accounts, settings
from armswing.registry.access import User
from armswing.registry.reasons import because
from armswing.store.database import Store
from armswing.trial.reports.exports import write_utf8_csv

Command = Callable[..., None]
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
WRIST = click.Choice(WRISTS, case_sensitive=False)
pseudonym_argument = click.argument("pseudonym", metavar="ID")
_reason_option = click.option("--reason", metavar="TEXT", help="Why, for the audit trail.")


def acting(*, create: bool = False, read_only: bool = False) -> Callable[[Command], Command]:
    """Add --data and --reason, and call the command with the store and the user first.

    The shell is an administrator, unless ARMSWING_ACCOUNT_TOKEN names a personal account.
    A command with a parameter `reason` declares that option itself, and is passed it too.

    Args:
        create: Start an embedded study if the folder holds none.
        read_only: The command changes nothing, so it takes no --reason.
    """

    def decorate(command: Command) -> Command:
        has_own_reason = "reason" in inspect.signature(command).parameters

        @wraps(command)
        def run(data: Path | None, **arguments: Any) -> None:
            reason = arguments["reason"] if has_own_reason else arguments.pop("reason", None)
            with closing(Store.open(data, create=create)) as store:
                user = _user(store)
                with store.read() as db:
                    required = settings.current(db)[1].access.require_reason
                with because(user.name, reason, required=required):
                    command(store, user, **arguments)

        if read_only or has_own_reason:
            return data_option(run)
        return data_option(_reason_option(run))

    return decorate


def print_rows(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    write_utf8_csv(sys.stdout.buffer, columns, rows)


def print_token(news: str, token: str) -> None:
    click.echo(f"{news} The token is shown only now:", err=True)
    click.echo(token)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)


def _user(store: Store) -> User:
    if not (token := os.environ.get("ARMSWING_ACCOUNT_TOKEN", "").strip()):
        return User(actor(), "administrator")
    with store.read() as db:
        if user := accounts.by_token(db, token):
            return user
    raise InputError("ARMSWING_ACCOUNT_TOKEN is not the token of an open account")
