"""Put failed sign-ins and refusals in the audit trail, within a bound on entries and on writes.

They are counted for each account and UTC day, and all that name no account count as one. The first
few each get an entry. After those, one is made whenever the day's count has doubled.
"""

from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime

from sqlalchemy import Connection, select

from armswing.errors import UnavailableError
from armswing.registry import audit
from armswing.registry.staff import accounts
from armswing.registry.staff.access import ForbiddenError, NotFoundError, User
from armswing.registry.study_lock import LockedError
from armswing.store.database import Store, hold_lock, upsert
from armswing.store.schema.access_tables import refusal_counts

STRANGER = "stranger:unknown"
FAILED_SIGN_IN, REFUSED = "access.failed_sign_in", "access.refused"
_EACH_LISTED = {FAILED_SIGN_IN: 10, REFUSED: 100}
_DOUBLINGS = 7
"""After that many, counting stops for the day, so that a flood costs no write."""


@dataclass(frozen=True)
class _Count:
    kind: str
    day: date
    today: int
    unlisted: int


def failed_sign_in(store: Store, way: str, address: str, name: str = "") -> None:
    """Record that someone could not prove who they are. Call it outside any write.

    Args:
        way: What they tried, such as "password".
        address: Their IP address, or their name in the shell.
        name: As typed. It is kept only if an account has it, since it may be a password.
    """
    with suppress(UnavailableError):
        with store.read() as db:
            account = accounts.by_name(db, name)
        known_name = account.name if account else None
        details = {"name": known_name, "way": way, "address": address[:100]}
        _record(store, STRANGER, FAILED_SIGN_IN, known_name or "", details)


def refused(store: Store, user: User, what: str, error: Exception) -> None:
    """Record the error if the user's role, their sites or the study's lock caused it.

    Call it outside any write.

    Args:
        what: The command, or the request's method and path.
    """
    reworded = error.__cause__ or error.__context__
    cause = why_denied(error) or why_denied(reworded)
    if cause is None:
        return
    with suppress(UnavailableError):
        _record(store, user.name, REFUSED, user.name, {"what": what[:200], "cause": cause[:200]})


def why_denied(error: BaseException | None) -> str | None:
    """For the audit trail. None if no role, site or lock caused the error."""
    if isinstance(error, NotFoundError) and error.withheld:
        return "the participant is at another site"
    return str(error) if isinstance(error, ForbiddenError | LockedError) else None


def _record(
    store: Store, actor: str, action: str, account: str, details: dict[str, str | None]
) -> None:
    kind = f"{action} {account}"
    each_listed = _EACH_LISTED[action]
    most_counted = each_listed * 2**_DOUBLINGS
    with store.read() as db:
        if _count(db, kind).today >= most_counted:
            return
    with store.write() as db:
        hold_lock(db, "audit")
        before = _count(db, kind)
        today = before.today + 1
        unlisted = before.unlisted + 1
        if today <= each_listed or 2 * unlisted >= today:
            counts = {"today": today, "stands_for": unlisted, "last_today": today >= most_counted}
            audit.record(db, actor, action, new={**details, **counts}, needs_reason=False)
            unlisted = 0
        upsert(db, refusal_counts, [asdict(_Count(kind, before.day, today, unlisted))])


def _count(db: Connection, kind: str) -> _Count:
    """What an earlier day left unlisted is carried over, so that the next entry counts it."""
    day = datetime.now(UTC).date()
    row = db.execute(select(refusal_counts).where(refusal_counts.c.kind == kind)).first()
    if row is None:
        return _Count(kind, day, today=0, unlisted=0)
    return _Count(kind, day, today=row.today if row.day == day else 0, unlisted=row.unlisted)
