"""Dead letters: work that failed for good, parked until someone replays it."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated

from sqlalchemy import Connection, bindparam, delete, func, select

from armswing.columns import Column
from armswing.store.database import upsert
from armswing.store.schema.work_tables import dead_letters

BLOCK, TASK, POINT, LOSS = "block", "task", "point", "loss"
"""The sources that are not Kafka topics. LOSS reports messages that Kafka no longer has."""

_FORGET = delete(dead_letters).where(dead_letters.c.id.in_(bindparam("names", expanding=True)))


@dataclass(frozen=True)
class DeadLetter:
    """A message, block, task or InfluxDB point that could not be processed."""

    id: Annotated[str, Column("Names it for a replay. It may hold slashes.")]
    at: Annotated[datetime, Column("When it last failed.")]
    source: Annotated[str, Column("block, task, point, loss, or the Kafka topic of a message.")]
    participant: Annotated[str | None, Column("Whom it is about, if that is known.")]
    bytes: Annotated[int, Column("The size of what is kept for its replay.")]
    reason: Annotated[str, Column("Why it failed.")]


def keep(
    db: Connection, name: str, *, source: str, participant: str | None, reason: str, payload: bytes
) -> None:
    """Park an item.

    Args:
        name: Identifies the item, so one that fails twice is listed once.
        source: BLOCK, TASK, POINT, LOSS, or the topic that a message came from.
        payload: What a replay needs.
    """
    row = {"id": name, "at": time.time(), "source": source, "participant": participant}
    # Text in a database can hold neither NUL nor half a surrogate pair.
    reason = reason[:2000].replace("\0", "").encode(errors="replace").decode()
    upsert(db, dead_letters, [row | {"reason": reason, "payload": payload}])


def forget(db: Connection, *names: str) -> None:
    """Remove the dead letters of those names, where there are any."""
    db.execute(_FORGET, {"names": names})


def ids_from(db: Connection, source: str) -> set[str]:
    """The ids of all dead letters of that source."""
    return set(db.scalars(select(dead_letters.c.id).where(dead_letters.c.source == source)))


def reason_for(error: BaseException) -> str:
    """An error as a dead letter's reason."""
    return f"{type(error).__name__}: {error}"


def count(db: Connection) -> int:
    """How many dead letters there are."""
    return db.execute(select(func.count()).select_from(dead_letters)).scalar_one()


def newest(db: Connection, limit: int | None = None) -> list[DeadLetter]:
    """All dead letters, or at most `limit`, newest first. They name participants of every site."""
    stored = dead_letters.c
    size = func.length(stored.payload).label("size")
    query = select(stored.id, stored.at, stored.source, stored.participant, size, stored.reason)
    return [
        DeadLetter(
            id=row.id,
            at=datetime.fromtimestamp(row.at, UTC),
            source=row.source,
            participant=row.participant,
            bytes=row.size,
            reason=row.reason,
        )
        for row in db.execute(query.order_by(stored.at.desc(), stored.id).limit(limit))
    ]
