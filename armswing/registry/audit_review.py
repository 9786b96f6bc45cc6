"""Read the audit trail, and check that nobody has altered it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, select

from armswing.registry import access
from armswing.registry.access import User
from armswing.registry.audit import chained, digest
from armswing.registry.participants import is_pseudonym
from armswing.store.schema.access_tables import audit

ERASE = "participant.erase"
COLUMNS = ("number", "at", "actor", "action", "participant", "old", "new", "hash", "reason")


@dataclass(frozen=True)
class Verdict:
    entries: int
    head: str
    """The last hash. Kept elsewhere, it shows later that the trail was not cut or rewritten."""
    fault: str | None


def entries(
    db: Connection, user: User, *, participant: str | None = None, after: int = 0
) -> Iterator[dict[str, Any]]:
    """In order. The salt is withheld: with it, a hidden arm could be guessed from the hash."""
    user.require("audit")
    hidden = () if access.sees_arms(db, user) else ("arm",)
    for row in _rows(db, after, participant):
        change = json.loads(row["change"] or "{}")
        for side in ("old", "new"):
            value = change.get(side)
            if isinstance(value, dict):
                value = {name: item for name, item in value.items() if name not in hidden}
            row[side] = value
        row["reason"] = change.get("reason")
        yield {name: row[name] for name in COLUMNS}


def verify(db: Connection, user: User, *, known_head: str | None = None) -> Verdict:
    user.require("audit")
    count, head, seen = 0, "", known_head is None
    blanked: dict[str | None, int] = {}
    for row in _rows(db, 0, None):
        if row["number"] != count + 1:
            return Verdict(count, head, f"entry {count + 1} is missing")
        altered = row["change"] is not None and digest(row["change"]) != row["change_hash"]
        if altered or chained(row, head) != row["hash"]:
            return Verdict(count, head, f"entry {row['number']} has been altered")
        count, head, seen = count + 1, row["hash"], seen or row["hash"] == known_head
        if row["change"] is None:
            blanked.setdefault(row["participant"], count)
        if row["action"] == ERASE:
            blanked.pop(row["participant"], None)
    if blanked:
        return Verdict(count, head, f"entry {min(blanked.values())} is blank without an erasure")
    return Verdict(count, head, None if seen else "no entry has that hash: the trail was replaced")


def _rows(db: Connection, after: int, participant: str | None) -> Iterator[dict[str, Any]]:
    query = select(audit).order_by(audit.c.number).limit(1000)
    if participant is not None:
        if not is_pseudonym(participant):
            return
        query = query.where(audit.c.participant == participant)
    while page := db.execute(query.where(audit.c.number > after)).mappings().all():
        yield from map(dict, page)
        after = page[-1]["number"]
