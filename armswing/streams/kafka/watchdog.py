"""Notice when the workers' idea of Kafka is wrong, which Faust never does by itself.

Just after a broker's restart, Faust's assignor can see no topics. It then assigns nothing, and
never tries again. And when Kafka has lost messages and uses their offsets again, Faust drops the
new messages as repeats.
"""

import logging
import time

from armswing.errors import ArmswingError
from armswing.streams.kafka import losses, topics
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.kafka.broker import Broker, Group
from armswing.streams.kafka.topics import Partition

log = logging.getLogger(__name__)


class KafkaResetError(ArmswingError):
    """Kafka has lost messages, so this process's offsets are void and it must start afresh."""


class Watchdog:
    """Its calls raise UnavailableError while Kafka or the database is away."""

    def __init__(self, broker: Broker, archiver: Archiver, *, patience_s: float = 30) -> None:
        self._broker = broker
        self._archiver = archiver
        self._patience_s = patience_s
        self._waiting_since: dict[object, float] = {}
        self._group: Group | None = None
        self._moved_at = time.monotonic()

    def check(self) -> None:
        """Make all workers join again if messages go unread for `patience_s`, or some for longer.

        Raises:
            KafkaResetError: Topics are new, or shorter than what has been read of them.
        """
        ids = self._broker.create_topics()
        if ids != self._archiver.topic_ids:
            self._archiver.note_topics(ids)
            raise KafkaResetError("Kafka's topics have been made again")
        # In this order, so that what is sent and read meanwhile never looks like a loss.
        archived = self._archiver.archived()
        group = self._broker.workers()
        held = self._broker.offsets(topics.ALL)
        if _past_the_end(archived, held) or _past_the_end(group.committed, held):
            raise KafkaResetError("a topic is shorter than what has been read of it")
        self._expel_if_unread(group, held)

    def rewind_lost_partitions(self) -> None:
        """Before joining the group: where an offset lies past the end, go back to the start."""
        archived = self._archiver.archived()
        group = self._broker.workers()
        held = self._broker.offsets(topics.ALL)
        for topic, partition in _past_the_end(archived, held):
            name = f"{topic}/{partition}/{archived[topic, partition]}"
            self._archiver.report_loss(name, losses.CAME_BACK_EMPTY)
            self._archiver.rewind((topic, partition))
        lost = _past_the_end(group.committed, held)
        if lost:
            self._broker.expel(group.members)  # only an empty group's offsets can be set
            self._broker.commit({place: held[place].start for place in lost})

    def _expel_if_unread(self, group: Group, held: dict[Partition, range]) -> None:
        now = time.monotonic()
        # Any progress, and any change of members, starts the wait anew.
        behind = [
            (group.members, place, group.committed.get(place))
            for place, offsets in held.items()
            if offsets and group.committed.get(place, 0) < offsets.stop
        ]
        self._waiting_since = {state: self._waiting_since.get(state, now) for state in behind}
        if group != self._group:
            self._group = group
            self._moved_at = now
        unread_s = now - min(self._waiting_since.values(), default=now)
        # While others move, the workers may only be busy, and a rebalance would slow them further.
        all_stand_still = now - self._moved_at > self._patience_s
        patience_s = self._patience_s if all_stand_still else 4 * self._patience_s
        if group.members and unread_s > patience_s:
            log.warning("a partition is not being read: all workers must join again")
            self._broker.expel(group.members)


def _past_the_end(read: dict[Partition, int], held: dict[Partition, range]) -> list[Partition]:
    return [place for place, offsets in held.items() if read.get(place, 0) > offsets.stop]
