"""Reports that Kafka has lost acknowledged uploads, or may have. They are dead letters."""

import logging
from collections.abc import Mapping

from sqlalchemy import Connection, delete, select

from armswing.store import dead_letters
from armswing.store.database import Store, insert_for
from armswing.store.schema.work_tables import offsets
from armswing.streams.kafka import topics

log = logging.getLogger(__name__)
CAME_BACK_EMPTY = (
    "Kafka came back without messages that it had acknowledged. Uploads that were not archived by "
    "then are lost: have the watches send the time before this again."
)


def report(db: Connection, name: str, reason: str) -> None:
    """One loss is listed once, if all who find it give it the same name."""
    log.error("%s", reason)
    source = dead_letters.LOSS
    dead_letters.keep(
        db, f"{source}/{name}", source=source, participant=None, reason=reason, payload=b""
    )


def note_topics(store: Store, topic_ids: Mapping[str, str]) -> None:
    """Have the store remember the topics of uploads, and report a loss if it knew others.

    A topic that is made again has a new id, so this shows even a loss that no process saw happen.
    """
    present = {topic_ids[name] for name in topics.UPLOADS}
    with store.read() as db:
        if set(db.scalars(select(offsets.c.topic_id))) == present:
            return
    with store.write() as db:
        if db.execute(delete(offsets).where(offsets.c.topic_id.not_in(present))).rowcount:
            report(db, "+".join(sorted(present)), CAME_BACK_EMPTY)
        rows = [{"topic_id": each, "partition": 0, "next": 0} for each in sorted(present)]
        db.execute(insert_for(db.dialect.name, offsets).on_conflict_do_nothing(), rows)
