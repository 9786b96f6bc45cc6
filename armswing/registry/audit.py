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
) -> None:
    """Call it in the transaction of the change, after taking any participant's lock."""
    hold_lock(db, "audit")
    last = db.execute(select(audit).order_by(audit.c.number.desc()).limit(1)).first()
    change = json.dumps(to_jsonable_python({"old": old, "new": new, "salt": secrets.token_hex(16)}))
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
    return digest(json.dumps([previous, *(entry[name] for name in _CHAINED)]))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
