"""From the samples topics into the archive, without trusting Faust to deliver every record.

Faust can commit past a record that no agent finished. So the store keeps each partition's next
offset, in the transaction that archives the record, and whatever was passed over is read directly.
The same brings back what arrived after the backup from which a store was restored.
"""

import logging
from typing import Any

from sqlalchemy import Connection, select

from armswing.config import StreamConfig
from armswing.errors import InputError
from armswing.registry.participants import is_pseudonym
from armswing.store.database import Store, insert_for
from armswing.store.schema.work_tables import offsets
from armswing.streams.kafka import messages
from armswing.streams.kafka.broker import DEAD_LETTERS, UPLOADS, Broker
from armswing.streams.work.intake import take_in

log = logging.getLogger(__name__)
Partition = tuple[str, int]


class Archiver:
    def __init__(self, store: Store, broker: Broker, config: StreamConfig) -> None:
        self.store, self.broker, self.config = store, broker, config
        self._topic_ids = broker.create_topics()
        self._next: dict[Partition, int] = {}
        self._behind: dict[Partition, range] = {}
        insert = insert_for(store.engine.dialect.name, offsets)
        self._advance = insert.on_conflict_do_update(
            index_elements=list(offsets.primary_key),
            set_={"next": insert.excluded.next},
            where=insert.excluded.next > offsets.c.next,
        )

    def archive(self, name: str, record: Any) -> None:
        """`record` has a partition, offset, key and value."""
        place = name, record.partition
        if self._next.get(place) != record.offset:
            self._read_directly(place, range(self.archived().get(place, 0), record.offset))
        self._archive(name, record)

    def unarchived(self) -> dict[Partition, range]:
        """The offsets that Kafka holds and the archive does not yet."""
        held, archived = self.broker.offsets(UPLOADS), self.archived()
        found = {p: range(max(r.start, archived.get(p, 0)), r.stop) for p, r in held.items()}
        return {place: missing for place, missing in found.items() if missing}

    def catch_up(self, _: Store) -> None:
        """Read the partitions that have been behind, and not moved, since the last call."""
        before, self._behind = self._behind, self.unarchived()
        for place, missing in self._behind.items():
            if place in before and before[place].start == missing.start:
                self._read_directly(place, before[place])

    def dead_letter(self, name: str, record: Any, error: Exception) -> None:
        key = (record.key or b"").decode("ascii", "replace")
        owner = key if is_pseudonym(key) else None
        identity = f"{name}/{record.partition}/{record.offset}"
        log.warning("%s is a dead letter: %s", identity, error)
        letter = messages.pack_dead_letter(identity, name, owner, str(error), record.value or b"")
        self.broker.send(DEAD_LETTERS, owner, [letter])

    def _read_directly(self, place: Partition, missing: range) -> None:
        if missing:
            log.warning("reading %s/%d from %d to %d directly", *place, missing.start, missing.stop)
            for record in self.broker.read(*place, missing):
                self._archive(place[0], record)

    def _archive(self, name: str, record: Any) -> None:
        try:
            upload = messages.unpack_upload(record.value or b"")
            with self.store.write() as db:
                take_in(db, self.store.archive, *upload, quiet_s=self.config.quiet_s)
                self._mark(db, name, record)
        except InputError as error:
            self.dead_letter(name, record, error)
            with self.store.write() as db:
                self._mark(db, name, record)
        self._next[name, record.partition] = record.offset + 1

    def _mark(self, db: Connection, name: str, record: Any) -> None:
        place = {"topic_id": self._topic_ids[name], "partition": record.partition}
        db.execute(self._advance, place | {"next": record.offset + 1})

    def archived(self) -> dict[Partition, int]:
        names = {topic_id: name for name, topic_id in self._topic_ids.items()}
        with self.store.read() as db:
            rows = db.execute(select(offsets).where(offsets.c.topic_id.in_(names)))
            return {(names[row.topic_id], row.partition): row.next for row in rows}
