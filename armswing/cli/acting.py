"""What the trial's commands share: the store, who acts on it, and how they print."""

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
from armswing.registry import accounts
from armswing.registry.access import User
from armswing.store.database import Store
from armswing.trial.reports.exports import write_utf8_csv

Command = Callable[..., None]
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
WRIST = click.Choice(WRISTS, case_sensitive=False)
pseudonym_argument = click.argument("pseudonym", metavar="ID")


def acting(*, create: bool = False) -> Callable[[Command], Command]:
    """Adds --data, and calls the command with the store and the user first.

    The shell is an administrator, unless ARMSWING_ACCOUNT_TOKEN names a personal account.
    """

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(data: Path | None, **arguments: Any) -> None:
            with closing(Store.open(data, create=create)) as store:
                command(store, _user(store), **arguments)

        return data_option(run)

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
