"""What the trial's commands share: the store, who acts on it, and how they print."""

import inspect
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import wraps
from pathlib import Path
from typing import Any

import click

from armswing.cli.deployment import actor, data_option
from armswing.errors import InputError
from armswing.models.signal.placement import WRISTS
from armswing.registry import cautions, settings
from armswing.registry.reasons import because
from armswing.registry.staff import accounts, refusals
from armswing.registry.staff.access import User
from armswing.registry.staff.credentials import notices
from armswing.store.database import Store
from armswing.trial.reports.table_files import write_utf8_csv

Command = Callable[..., None]
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
WRIST = click.Choice(WRISTS, case_sensitive=False)
pseudonym_argument = click.argument("pseudonym", metavar="ID")
url_option = click.option(
    "--url", default="", help="The server's address, to print a whole link and not only its path."
)
_reason_option = click.option("--reason", metavar="TEXT", help="Why, for the audit trail.")
_strict_option = click.option(
    "--strict", is_flag=True, help="Refuse what looks like a slip, in place of a warning."
)


def acting(*, create: bool = False, read_only: bool = False) -> Callable[[Command], Command]:
    """Add --data, --reason and --strict, and call the command with the store and the user first.

    The shell is an administrator, unless ARMSWING_ACCOUNT_TOKEN names a personal account.
    A command with a parameter `reason` declares that option itself, and is passed it too.

    Args:
        create: Start an embedded study if the folder holds none.
        read_only: The command changes nothing, so it takes no --reason or --strict.
    """

    def decorate(command: Command) -> Command:
        has_own_reason = "reason" in inspect.signature(command).parameters

        @wraps(command)
        def run(data: Path | None, **arguments: Any) -> None:
            reason = arguments["reason"] if has_own_reason else arguments.pop("reason", None)
            with (
                closing(Store.open(data, create=create)) as store,
                as_user(store, reason) as user,
                cautions.heeding(warn_at_once, strict=arguments.pop("strict", False)),
            ):
                command(store, user, **arguments)

        if read_only:
            return data_option(run)
        return data_option(_strict_option(run if has_own_reason else _reason_option(run)))

    return decorate


def print_rows(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """As CSV in UTF-8, whatever the terminal's encoding."""
    write_utf8_csv(sys.stdout.buffer, columns, rows)


def print_token(news: str, token: str) -> None:
    """Only the token goes to standard output, so that a script can capture it."""
    click.echo(f"{news} The token is shown only now:", err=True)
    click.echo(token)


def print_link(news: str, url: str, path: str) -> None:
    """As `print_token`, for a link to one of the server's pages."""
    hint = "" if url else ", to put after the server's address"
    click.echo(f"{news} The link is shown only now{hint}:", err=True)
    click.echo(url.rstrip("/") + path)


def warn(warnings: Iterable[str]) -> None:
    """Print each warning to standard error."""
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)


def warn_at_once(warning: str) -> None:
    """Before the command's own output, whose last line may be a token."""
    warn([warning])


@contextmanager
def as_user(store: Store, reason: str | None) -> Iterator[User]:
    """Within it, changes carry the reason and refusals go on record."""
    user = _user(store)
    with store.read() as db:
        required = settings.current(db)[1].access.require_reason
        withheld = notices.arms_withheld(db, user)
    if withheld:
        warn([withheld])
    try:
        with because(user.name, reason, required=required):
            yield user
    except InputError as error:
        refusals.refused(store, user, click.get_current_context().command_path, error)
        raise


def _user(store: Store) -> User:
    token = os.environ.get("ARMSWING_ACCOUNT_TOKEN", "").strip()
    if not token:
        return User(actor(), "administrator")
    with store.read() as db:
        user = accounts.by_token(db, token)
    if user is None:
        refusals.failed_sign_in(store, "token", actor())
        raise InputError("ARMSWING_ACCOUNT_TOKEN is not the token of an open account")
    return user
