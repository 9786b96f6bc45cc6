"""From the samples topics into the archive, without trusting Faust to deliver every record.

Faust can commit past a record that no agent finished. So the store keeps each partition's next
offset, in the transaction that archives the record, and whatever was passed over is read directly.
The same brings back what arrived after the backup from which a store was restored.
"""

import logging
import time
from collections.abc import Mapping, Sequence
from functools import partial

from sqlalchemy import Connection, select

from armswing.config import StreamConfig
from armswing.errors import ArmswingError, InputError, UnavailableError
from armswing.registry.people.participants import is_pseudonym
from armswing.store import dead_letters
from armswing.store.database import Store, insert_for, upsert
from armswing.store.schema.work_tables import offsets
from armswing.streams.kafka import losses, messages, suspects, topics
from armswing.streams.kafka.broker import Broker
from armswing.streams.kafka.suspects import Takeover
from armswing.streams.kafka.topics import Partition, Record
from armswing.streams.work.archiving.intake import take_in
from armswing.streams.work.archiving.uploads import prepare
from armswing.streams.work.blocks.attempts import LONGEST_STEP_S, MOST_ATTEMPTS
from armswing.streams.work.scheduling.threads import succeeds_together, within

log = logging.getLogger(__name__)


class Archiver:
    """Its calls raise UnavailableError while Kafka, the database or the archive is away."""

    def __init__(self, store: Store, broker: Broker, config: StreamConfig) -> None:
        self._store = store
        self._broker = broker
        self._quiet_s = config.quiet_s
        self.topic_ids = broker.create_topics()
        """Offsets are kept by these, since a topic that is made again starts at 0."""
        self.note_topics(self.topic_ids)
        self._expected: dict[Partition, int] = {}
        self._takeovers: dict[Partition, Takeover] = {}
        self._behind: dict[Partition, range] = {}
        insert = insert_for(store.engine.dialect.name, offsets)
        self._advance = insert.on_conflict_do_update(
            index_elements=list(offsets.primary_key),
            set_={"next": insert.excluded.next},
            where=insert.excluded.next > offsets.c.next,
        )

    def archive(self, records: Sequence[Record]) -> None:
        """Archive uploads, after any before them that were passed over.

        They share one transaction if they follow on without a gap, and none of them fails.
        """
        ends = self._ends_if_unbroken(records)
        if ends and len(records) > 1 and not any(map(self._is_suspect, records)):
            archive_all = partial(self._archive_together, records, ends)
            if succeeds_together(LONGEST_STEP_S, archive_all, "uploads"):
                self._expected.update(ends)
                return
        for record in records:
            place = (record.topic, record.partition)
            if self._expected.get(place) != record.offset:
                self._take_over(place, up_to=record.offset)
            self._archive_or_park(record)

    def archived(self) -> dict[Partition, int]:
        """For each partition, the offset below which all is in the archive."""
        names = {topic_id: name for name, topic_id in self.topic_ids.items()}
        with self._store.read() as db:
            rows = db.execute(select(offsets).where(offsets.c.topic_id.in_(names)))
            return {(names[row.topic_id], row.partition): row.next for row in rows}

    def unarchived(self) -> dict[Partition, range]:
        """The offsets that Kafka holds and the archive does not yet."""
        return _missing(self._broker.offsets(topics.UPLOADS), self.archived())

    def consumer_lag(self) -> int:
        """How many messages those are."""
        return sum(len(missing) for missing in self.unarchived().values())

    def catch_up(self, _: Store) -> None:
        """The job that reads the partitions which were behind last time, and have not moved."""
        held = self._broker.offsets(topics.UPLOADS)
        archived = self.archived()
        for place, retained in held.items():
            self._report_expired(place, range(archived.get(place, 0), retained.start))
        before = self._behind
        self._behind = _missing(held, archived)
        for place, missing in self._behind.items():
            if place in before and before[place].start == missing.start:
                self._take_over(place, up_to=before[place].stop)

    def rewind(self, place: Partition) -> None:
        """Have a partition read again from its start. Repeats change nothing in the archive."""
        with self._store.write() as db:
            upsert(db, offsets, [self._position(place, 0)])

    def report_loss(self, name: str, reason: str) -> None:
        """Show among the dead letters that Kafka has lost acknowledged uploads, or may have."""
        with self._store.write() as db:
            losses.report(db, name, reason)

    def note_topics(self, topic_ids: Mapping[str, str]) -> None:
        """Report a loss if those are not the topics that the store knows."""
        losses.note_topics(self._store, topic_ids)

    def dead_letter(self, record: Record, reason: str) -> None:
        """Send a record of any topic to the dead-letter topic."""
        key = record.key.decode("ascii", "replace")
        owner = key if is_pseudonym(key) else None
        # With the time, since a topic that is made again uses its offsets again.
        name = f"{record.topic}/{record.partition}/{record.offset}/{record.sent_at:.0f}"
        log.warning("%s is a dead letter: %s", name, reason)
        letter = messages.pack_dead_letter(name, record.topic, owner, reason, record.value)
        self._broker.send(topics.DEAD_LETTERS, owner, [letter])

    def _take_over(self, place: Partition, *, up_to: int) -> None:
        """Archive what lies before that offset, and has not been archived."""
        missing = range(self.archived().get(place, 0), up_to)
        self._takeovers[place] = Takeover.now(missing.start)
        if missing:
            log.warning("reading %s/%d from %d to %d directly", *place, missing.start, missing.stop)
            for record in self._broker.read(*place, missing):
                self._archive_or_park(record)

    def _archive_or_park(self, record: Record) -> None:
        place = (record.topic, record.partition)
        if self._is_suspect(record):
            failure = self._failure_of_suspect(record)
        else:
            failure = self._failure_to_archive(record)
        if failure:
            self.dead_letter(record, failure)
            with self._store.write() as db:
                self._mark_archived(db, place, record.offset + 1)
        self._expected[place] = record.offset + 1

    def _is_suspect(self, record: Record) -> bool:
        takeover = self._takeovers.get((record.topic, record.partition))
        return takeover is not None and takeover.suspects(record)

    def _failure_of_suspect(self, record: Record) -> str | None:
        topic_id = self.topic_ids[record.topic]
        with suspects.counted(self._store, topic_id, record, most=MOST_ATTEMPTS) as may_be_tried:
            if may_be_tried:
                return self._failure_to_archive(record)
        return f"its worker died in each of {MOST_ATTEMPTS} attempts to archive it"

    def _failure_to_archive(self, record: Record) -> str | None:
        """None once it is archived. Its partition waits, so the attempts follow each other fast."""
        ends = {(record.topic, record.partition): record.offset + 1}
        for _ in range(MOST_ATTEMPTS):
            try:
                within(LONGEST_STEP_S, partial(self._archive_together, [record], ends))
            except UnavailableError:
                raise
            except InputError as error:
                return str(error)
            except Exception as error:
                reason = dead_letters.reason_for(error)
                log.error("%s", reason, exc_info=not isinstance(error, ArmswingError))
                time.sleep(0.02)
            else:
                return None
        return reason

    def _ends_if_unbroken(self, records: Sequence[Record]) -> dict[Partition, int] | None:
        """The offset after each partition's last record. None if any record was not expected."""
        ends: dict[Partition, int] = {}
        for record in records:
            place = (record.topic, record.partition)
            if record.offset != ends.get(place, self._expected.get(place)):
                return None
            ends[place] = record.offset + 1
        return ends

    def _archive_together(self, records: Sequence[Record], ends: dict[Partition, int]) -> None:
        uploads = [
            prepare(*messages.unpack_upload(record.value), sent_at=record.sent_at)
            for record in records
        ]
        with self._store.write() as db:
            take_in(db, self._store.archive, uploads, quiet_s=self._quiet_s)
            db.execute(self._advance, [self._position(*end) for end in sorted(ends.items())])

    def _report_expired(self, place: Partition, expired: range) -> None:
        if not expired:
            return
        topic, partition = place
        self.report_loss(
            f"{topic}/{partition}/{expired.start}",
            f"{len(expired)} messages of samples left Kafka before they were archived, as when no "
            "worker runs for its retention time. Have the watches send that time again.",
        )
        with self._store.write() as db:
            self._mark_archived(db, place, expired.stop)

    def _mark_archived(self, db: Connection, place: Partition, below: int) -> None:
        db.execute(self._advance, self._position(place, below))

    def _position(self, place: Partition, offset: int) -> dict[str, object]:
        topic, partition = place
        return {"topic_id": self.topic_ids[topic], "partition": partition, "next": offset}


def _missing(
    held: dict[Partition, range], archived: dict[Partition, int]
) -> dict[Partition, range]:
    found = {
        place: range(max(retained.start, archived.get(place, 0)), retained.stop)
        for place, retained in held.items()
    }
    return {place: missing for place, missing in found.items() if missing}
