"""An upload that kills its worker raises nothing, so its attempts are counted before they begin.

That costs two writes, so it is done only for suspects: the first records of a partition that were
already there when this process took it over, one of which may have killed its last owner.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from sqlalchemy import delete

from armswing.store.database import Store, insert_for
from armswing.store.schema.work_tables import upload_attempts
from armswing.streams.kafka.topics import Record

_LARGEST_BATCH = 64
_ONE_AT_A_TIME = threading.Lock()


class Takeover(NamedTuple):
    """When this process came to a partition, in Unix seconds, and what was archived of it then."""

    at: float
    archived_below: int

    @classmethod
    def now(cls, archived_below: int) -> "Takeover":
        return cls(time.time(), archived_below)

    def suspects(self, record: Record) -> bool:
        return record.offset < self.archived_below + _LARGEST_BATCH and record.sent_at < self.at


@contextmanager
def counted(store: Store, topic_id: str, record: Record, *, most: int) -> Iterator[bool]:
    """Whether the record may be tried: not once `most` attempts at it have never ended."""
    place = {"topic_id": topic_id, "partition": record.partition, "position": record.offset}
    one_more = {"attempts": upload_attempts.c.attempts + 1}
    with _ONE_AT_A_TIME:
        with store.write() as db:
            first = insert_for(db.dialect.name, upload_attempts).values(**place, attempts=1)
            count = first.on_conflict_do_update(index_elements=list(place), set_=one_more)
            attempts = db.execute(count.returning(upload_attempts.c.attempts)).scalar_one()
        if attempts > most:
            yield False  # its count stays, since Faust may deliver it again
            return
        try:
            yield True
        finally:
            _take_back(store, place)


def _take_back(store: Store, place: dict[str, object]) -> None:
    with store.write() as db:
        db.execute(delete(upload_attempts).filter_by(**place))
