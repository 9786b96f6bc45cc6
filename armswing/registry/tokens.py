"""Device tokens. Only their hashes are stored; they are random, so a fast hash is enough."""

import secrets
import time
from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, insert, select, update

from armswing.registry import audit
from armswing.registry.participants import Participant, parse
from armswing.store.schema.registry_tables import participants, tokens


@dataclass(frozen=True)
class Device:
    participant: Participant
    watch: int


_BY_HASH = (
    select(participants.c.document, tokens.c.watch)
    .join_from(tokens, participants, tokens.c.participant == participants.c.id)
    .where(tokens.c.hash == bindparam("hash"), tokens.c.revoked_at.is_(None))
)


def issue(db: Connection, participant: str, watch: int, actor: str) -> str:
    token = f"asw_{secrets.token_urlsafe(32)}"
    row = {"participant": participant, "watch": watch, "created_at": time.time()}
    db.execute(insert(tokens), row | {"hash": audit.digest(token)})
    audit.record(db, actor, "token.issue", participant=participant, new={"watch": watch})
    return token


def revoke(db: Connection, participant: str, watch: int, actor: str) -> None:
    live = update(tokens).where(
        tokens.c.participant == participant, tokens.c.watch == watch, tokens.c.revoked_at.is_(None)
    )
    if db.execute(live.values(revoked_at=time.time())).rowcount:
        audit.record(db, actor, "token.revoke", participant=participant, old={"watch": watch})


def device_of(db: Connection, token: str) -> Device | None:
    row = db.execute(_BY_HASH, {"hash": audit.digest(token)}).first()
    return Device(owner, row.watch) if row and (owner := parse(row.document)) else None
