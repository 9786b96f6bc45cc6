"""The audit trail: append-only, and chained by hashes so that a change to it shows.

An entry's hash covers the hash of its change, not the change itself. So erasing a participant can
blank their old and new values, and the chain still holds.
"""

import hashlib
import json
import secrets
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from pydantic_core import to_jsonable_python
from sqlalchemy import Connection, insert, select

from armswing.registry.reasons import reason_for
from armswing.store.database import hold_lock
from armswing.store.schema.access_tables import audit

_CHAINED = ("number", "at", "actor", "action", "participant", "change_hash")


def record(
    db: Connection,
    actor: str,
    action: str,
    *,
    participant: str | None = None,
    old: Any = None,
    new: Any = None,
    needs_reason: bool = True,
) -> None:
    """Add an entry, in the transaction of the change and after taking any participant's lock.

    Args:
        actor: Who did it. Any reason that they gave through `reasons.because` is recorded too.
        action: What was done, such as "dose.add".
        participant: The pseudonym of whom it concerns. Their erasure blanks the change.
        old: The value before, as anything that pydantic can turn into JSON.
        new: The value after.
        needs_reason: False for what changes no study data, such as a view or a sign-in.

    Raises:
        InputError: The study requires a reason and none was given. Let it undo the transaction.
    """
    values = {"old": old, "new": new, "reason": reason_for(actor, needed=needs_reason)}
    change = json.dumps(to_jsonable_python(values | {"salt": secrets.token_hex(16)}))
    hold_lock(db, "audit")
    last = db.execute(select(audit).order_by(audit.c.number.desc()).limit(1)).first()
    entry = {
        "number": last.number + 1 if last else 1,
        "at": datetime.now(UTC).isoformat(timespec="milliseconds"),
        "actor": actor,
        "action": action,
        "participant": participant,
        "change": change,
        "change_hash": digest(change),
    }
    db.execute(insert(audit), entry | {"hash": chained(entry, last.hash if last else "")})


def chained(entry: Mapping[Any, Any], previous: str) -> str:
    """The hash of an entry that follows the one with the hash `previous`."""
    return digest(json.dumps([previous, *(entry[name] for name in _CHAINED)]))


def digest(text: str) -> str:
    """SHA-256 in hexadecimal. Fast, so fit for random secrets but not for passwords."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
