"""Messages and blocks that could not be processed, kept until someone replays them."""

import time
from typing import Any

from sqlalchemy import Connection, func, select

from armswing.store.database import upsert
from armswing.store.schema.work_tables import dead_letters


def keep(
    db: Connection, name: str, *, source: str, participant: str | None, reason: str, payload: bytes
) -> None:
    """`name` identifies the message, so one that fails twice is listed once."""
    row = {"id": name, "at": time.time(), "source": source, "participant": participant}
    reason = reason.replace("\0", "")[:2000]  # PostgreSQL's text cannot hold NUL
    upsert(db, dead_letters, [row | {"reason": reason, "payload": payload}])


def listing(db: Connection) -> list[dict[str, Any]]:
    columns = [column for column in dead_letters.c if column.name != "payload"]
    query = select(*columns, func.length(dead_letters.c.payload).label("bytes"))
    return [dict(row) for row in db.execute(query.order_by(dead_letters.c.at)).mappings()]
