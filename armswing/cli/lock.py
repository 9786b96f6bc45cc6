"""`armswing lock`, `unlock` and `unblind`."""

from functools import partial

import click

from armswing.cli.acting import acting
from armswing.registry.staff.access import User
from armswing.registry.study_lock import StudyLock, current_lock
from armswing.service import maintenance
from armswing.store.database import Store
from armswing.trial.admin import locking, unblinding


@click.command()
@click.option("--reason", metavar="TEXT", help="Why. Required, except with --status.")
@click.option("--status", is_flag=True, help="Only say whether the study is locked.")
@click.option("--patience-s", default=120.0, show_default=True, help="Give up without progress.")
@acting()
def lock(store: Store, user: User, reason: str | None, status: bool, patience_s: float) -> None:
    """Settle all pending work, then refuse every change and upload. Erasure stays possible."""
    if status:
        user.require("read")
        with store.read() as db:
            click.echo(_described(current_lock(db)))
        return
    if reason is None:
        raise click.UsageError("Missing option '--reason'.")
    broker = maintenance.configured_broker()
    settle = partial(maintenance.settle, store, broker, patience_s=patience_s)
    click.echo(_described(locking.lock(store, user, reason, settle=settle)))


@click.command()
@click.option("--reason", metavar="TEXT", required=True, help="Why, for the audit trail.")
@acting()
def unlock(store: Store, user: User, reason: str) -> None:
    """Take changes and uploads again."""
    with store.write() as db:
        locking.unlock(db, user, reason)
    click.echo("The study is unlocked.")


@click.command()
@click.option("--reason", metavar="TEXT", required=True, help="Why, for the audit trail.")
@click.option("--undo", is_flag=True, help="Blind the study again.")
@acting()
def unblind(store: Store, user: User, reason: str, undo: bool) -> None:
    """Show the arms to the study team and sponsors. It changes no data, and keeps any lock."""
    with store.write() as db:
        if undo:
            unblinding.blind_again(db, user, reason)
        else:
            unblinding.unblind(db, user, reason)
        state = current_lock(db)
    click.echo("The study is blinded again." if undo else "The study is unblinded.")
    click.echo(_described(state))


def _described(state: StudyLock | None) -> str:
    if state is None:
        return "The study is not locked."
    details = f"{state.locked_at:%Y-%m-%d %H:%M} UTC, by {state.locked_by}: {state.reason}"
    if state.settled:
        return f"The study is locked since {details}"
    return f"Pending work is not settled yet. The lock was begun at {details}"
