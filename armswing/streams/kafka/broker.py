"""Kafka through kafka-python: topics, durable sends, and reading by offset."""

import ssl
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import MemberToRemove, OffsetSpec
from kafka.errors import KafkaError, TopicAlreadyExistsError

from armswing.config import KafkaConfig
from armswing.errors import InputError, UnavailableError
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.streams.kafka import messages
from armswing.streams.work.intake import to_frames

SAMPLES, LATE_SAMPLES, DEAD_LETTERS = "samples", "late-samples", "dead-letters"
BLOCKS, BOUTS, FREE_SWING, SWINGS = "blocks", "bouts", "free-swing", "swings"
UPLOADS = (SAMPLES, LATE_SAMPLES)
STAGES = (BLOCKS, BOUTS, FREE_SWING, SWINGS)

_LATE_S = 3600
_STAGE_RETENTION_HOURS = 1  # what is lost there is made again from the archive
_TIMEOUT_MS = 3000
_HOUR_MS = 3_600_000


def ssl_context(config: KafkaConfig) -> ssl.SSLContext | None:
    if not config.security_protocol.endswith("SSL"):
        return None
    try:
        context = ssl.create_default_context(cafile=config.ca_file)
        if config.cert_file:
            context.load_cert_chain(config.cert_file, config.key_file)
    except OSError as error:
        raise InputError(
            f"a certificate in ARMSWING_KAFKA_*_FILE cannot be used: {error}"
        ) from error
    return context


class Broker:
    """Connects on first use, so that a gateway starts, and answers 503, while Kafka is down."""

    def __init__(self, config: KafkaConfig) -> None:
        if not config.bootstrap:
            raise InputError("set ARMSWING_KAFKA_BOOTSTRAP to the brokers, as host:port,host:port")
        self.config, self.group = config, f"{config.prefix}-workers"
        self.servers = [server.strip() for server in config.bootstrap.split(",")]
        self._options = {
            "bootstrap_servers": self.servers,
            "bootstrap_timeout_ms": _TIMEOUT_MS,
            "reconnect_backoff_max_ms": 1000,
            "security_protocol": config.security_protocol,
            "ssl_context": ssl_context(config),
            "sasl_mechanism": config.sasl_mechanism if config.username else None,
            "sasl_plain_username": config.username,
            "sasl_plain_password": config.password and config.password.get_secret_value(),
        }
        self._producer: Any = None
        self._connecting = threading.Lock()
        self._failure = (float("-inf"), "")

    def topic(self, name: str) -> str:
        return f"{self.config.prefix}.{name}"

    def accept(self, participant: str, watch: int, samples: Samples) -> None:
        """A backlog has a topic of its own, so that live uploads do not queue behind it."""
        late = samples.time_us.max() / US_PER_S < time.time() - _LATE_S
        packed = messages.pack_upload(participant, watch, list(to_frames(samples)))
        self.send(LATE_SAMPLES if late else SAMPLES, participant, packed)

    def send(self, name: str, participant: str | None, values: Iterable[bytes]) -> None:
        """Returns once all in-sync replicas have every message."""
        with self._explained():
            producer, key = self._connected(), participant.encode() if participant else None
            try:
                for sent in [producer.send(self.topic(name), value, key) for value in values]:
                    sent.get(timeout=4 * _TIMEOUT_MS / 1000)
            except Exception as error:
                self._discard(producer)
                raise KafkaError(repr(error)) from error

    def resend(self, topic: str, participant: str | None, message: bytes) -> None:
        """Put a dead letter's message back on its topic."""
        self.send(topic, participant, [message])

    def check(self) -> None:
        with self._admin() as admin:
            admin.list_topics()

    def create_topics(self) -> dict[str, str]:
        """Create those that are missing. Returns the broker's id of each, by name."""
        hours = dict.fromkeys((*UPLOADS, DEAD_LETTERS), self.config.retention_hours)
        hours |= dict.fromkeys(STAGES, _STAGE_RETENTION_HOURS)
        names = {self.topic(name): name for name in hours}
        with self._admin() as admin:
            for topic in names.keys() - set(admin.list_topics()):
                configs = {"retention.ms": hours[names[topic]] * _HOUR_MS, "segment.ms": _HOUR_MS}
                if names[topic] == DEAD_LETTERS:  # room for the largest message and its reason
                    configs["max.message.bytes"] = 2**21
                options = {
                    "num_partitions": self.config.partitions,
                    "replication_factor": self.config.replication,
                    "configs": {name: str(value) for name, value in configs.items()},
                }
                try:
                    admin.create_topics({topic: options})
                except TopicAlreadyExistsError:
                    continue  # another process was faster
            admin.wait_for_topics(list(names))
            return {
                names[t["name"]]: str(t["topic_id"]) for t in admin.describe_topics(list(names))
            }

    def offsets(self, names: Iterable[str]) -> dict[tuple[str, int], range]:
        """The offsets that each partition of those topics holds."""
        topics = {self.topic(name): name for name in names}
        with self._admin() as admin:
            partitions = [
                TopicPartition(topic["name"], partition["partition_index"])
                for topic in admin.describe_topics(list(topics))
                for partition in topic["partitions"]
            ]
            first, end = (
                admin.list_partition_offsets(dict.fromkeys(partitions, spec))
                for spec in (OffsetSpec.EARLIEST, OffsetSpec.LATEST)
            )
        return {
            (topics[tp.topic], tp.partition): range(first[tp].offset, end[tp].offset)
            for tp in partitions
        }

    def workers(self) -> tuple[frozenset[str], dict[tuple[str, int], int]]:
        """The members of the workers' group, and the offsets that it has committed."""
        with self._admin() as admin:
            members = admin.describe_groups([self.group])[self.group]["members"]
            committed = admin.list_group_offsets(self.group)[self.group]
        return frozenset(member["member_id"] for member in members), {
            (place.topic.removeprefix(self.topic("")), place.partition): found.offset
            for place, found in committed.items()
        }

    def expel(self, members: Iterable[str]) -> None:
        """Each that is alive joins again at its next heartbeat."""
        with self._admin() as admin:
            admin.remove_group_members(self.group, [MemberToRemove(member) for member in members])

    def read(self, name: str, partition: int, offsets: range) -> Iterator[Any]:
        """The records at those offsets that are still retained, outside any consumer group."""
        place = TopicPartition(self.topic(name), partition)
        with self._explained():
            consumer = KafkaConsumer(**self._options, auto_offset_reset="earliest")
            try:
                consumer.assign([place])
                consumer.seek(place, max(offsets.start, consumer.beginning_offsets([place])[place]))
                while consumer.position(place) < offsets.stop:
                    if not (records := consumer.poll(10_000, max_records=16).get(place)):
                        raise UnavailableError(f"Kafka gave no records of {place.topic}")
                    yield from (record for record in records if record.offset in offsets)
            finally:
                consumer.close()

    def close(self) -> None:
        if self._producer:
            self._producer.close(timeout=_TIMEOUT_MS / 1000)

    def _discard(self, producer: Any) -> None:
        """After a broker's restart a producer can stay stuck for good, so none is used again."""
        with self._connecting:
            if self._producer is not producer:
                return
            self._producer = None
        threading.Thread(target=producer.close, kwargs={"timeout": 1}, daemon=True).start()

    def _connected(self) -> Any:
        with self._connecting:
            if self._producer is None:
                self.create_topics()
                self._producer = KafkaProducer(
                    **self._options,
                    acks="all",
                    enable_idempotence=False,  # a repeat is harmless
                    allow_auto_create_topics=False,
                    max_request_size=2**21,
                    max_block_ms=_TIMEOUT_MS,
                    request_timeout_ms=2 * _TIMEOUT_MS,
                    delivery_timeout_ms=3 * _TIMEOUT_MS,
                    metrics_enabled=False,
                )
            return self._producer

    @contextmanager
    def _admin(self) -> Iterator[Any]:
        with self._explained():
            admin = KafkaAdminClient(**self._options, request_timeout_ms=3 * _TIMEOUT_MS)
            try:
                yield admin
            finally:
                admin.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """For a second after a failure, others fail at once and tie up no threads."""
        if time.monotonic() - self._failure[0] < 1:
            raise UnavailableError(self._failure[1])
        try:
            yield
        except (KafkaError, OSError) as error:
            self._failure = time.monotonic(), f"the Kafka broker is unavailable: {error}"
            raise UnavailableError(self._failure[1]) from error
