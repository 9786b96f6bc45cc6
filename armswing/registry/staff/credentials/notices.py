"""What a statistician should know about who else could read the arms."""

from sqlalchemy import Connection

from armswing.registry import settings
from armswing.registry.staff import access, accounts
from armswing.registry.staff.access import User
from armswing.store.schema.access_tables import accounts as account_table


def arms_withheld(db: Connection, user: User) -> str | None:
    """Why this statistician sees no arms, if that is so."""
    if user.role != "statistician" or access.sees_arms(db, user):
        return None
    return (
        f"{user.reset_by} replaced this account's credentials, so it sees no arms while the study "
        "is blinded. Ask for an invitation under a new name."
    )


def for_user(db: Connection, user: User) -> list[str]:
    """Sentences to show. There are none for other roles, nor after unblinding."""
    if user.role != "statistician" or not settings.current(db)[1].blinded:
        return []
    withheld = arms_withheld(db, user)
    if withheld:
        return [withheld]
    notices = []
    if user.known_to:
        notices.append(
            f"{user.known_to} has seen this account's token or password, and could use it. "
            "Replace the token, and then the password."
        )
    others = accounts.OPEN.where(
        account_table.c.role == "statistician",
        account_table.c.reset_by.is_(None),
        account_table.c.name != user.name,
    )
    names = sorted(row.name for row in db.execute(others))
    if names:
        notices.append(f"Other accounts that see arms: {', '.join(names)}.")
    return notices
