"""Kafka through kafka-python: topics, durable sends, and reading by offset."""

import logging
import ssl
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import ConfigResource, MemberToRemove, OffsetSpec
from kafka.errors import InvalidTimestampError, KafkaError, NoError, TopicAlreadyExistsError
from kafka.structs import OffsetAndMetadata

from armswing.config import KafkaConfig
from armswing.errors import InputError, UnavailableError
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.store.archive.extents import Extent
from armswing.streams.kafka import messages, topics
from armswing.streams.kafka.topics import Partition, Record
from armswing.streams.work.archiving.uploads import cut

log = logging.getLogger(__name__)
_LATE_S = 3600
_TIMEOUT_MS = 3000
# Small messages wait this long for others, since a request costs more than its bytes.
_LINGER_MS = 100
_SENT_AT_ONCE_BYTES = 2**18
_DESCRIBE_TRIES = 10
_WRONG_CLOCK = "this server's clock is far from that of Kafka: set both to the right time"
_IN_SYNC = "min.insync.replicas"


class Group(NamedTuple):
    """The workers' consumer group."""

    members: frozenset[str]
    committed: dict[Partition, int]


def require_bootstrap(config: KafkaConfig) -> str:
    """The brokers' addresses. Raises InputError if there are none."""
    if not config.bootstrap:
        raise InputError("set ARMSWING_KAFKA_BOOTSTRAP to the brokers, as host:port,host:port")
    return config.bootstrap


def ssl_context(config: KafkaConfig) -> ssl.SSLContext | None:
    """None without TLS. Raises InputError if a certificate cannot be used."""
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
    """Connects on first use, so that a gateway starts, and answers 503, while Kafka is down.

    Any call may raise UnavailableError. Topics are named without the deployment's prefix.
    """

    def __init__(
        self, config: KafkaConfig, *, on_topics: Callable[[dict[str, str]], None] | None = None
    ) -> None:
        """`on_topics` is told the topics' ids before anything is sent over a new connection."""
        self._on_topics = on_topics
        self.config = config
        self.group = f"{config.prefix}-workers"
        self.servers = [server.strip() for server in require_bootstrap(config).split(",")]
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
        self._failed_at = float("-inf")
        self._failure = ""

    def topic(self, name: str) -> str:
        """The topic's full name."""
        return f"{self.config.prefix}.{name}"

    def accept(self, participant: str, watch: int, samples: Samples) -> list[Extent]:
        """A backlog has a topic of its own, so that live uploads do not queue behind it."""
        late = samples.time_us.max() / US_PER_S < time.time() - _LATE_S
        frames = list(cut(samples))
        packed = messages.pack_upload(participant, watch, [frame.content for frame in frames])
        self.send(topics.LATE_SAMPLES if late else topics.SAMPLES, participant, packed)
        return [frame.extent for frame in frames]

    def send(self, name: str, participant: str | None, values: Iterable[bytes]) -> None:
        """Returns once all in-sync replicas have every message."""
        key = participant.encode() if participant else None
        now_ms = int(time.time() * 1000)  # it becomes the record's `sent_at`
        with self._explained():
            producer = self._connected()
            try:
                send = partial(producer.send, self.topic(name), key=key, timestamp_ms=now_ms)
                for sent in [send(value=value) for value in values]:
                    sent.get(timeout=4 * _TIMEOUT_MS / 1000)
            except InvalidTimestampError as error:
                raise UnavailableError(_WRONG_CLOCK) from error
            except Exception as error:
                self._discard(producer)
                raise KafkaError(repr(error)) from error

    def resend(self, topic: str, participant: str | None, message: bytes) -> None:
        """Put a dead letter's message back on its topic."""
        self.send(topic, participant, [message])

    def check(self) -> None:
        """Returns if a broker answers."""
        with self._admin() as admin:
            admin.list_topics()

    def create_topics(self) -> dict[str, str]:
        """Create those that are missing. Returns the broker's id of each, by name."""
        names = {self.topic(name): name for name in topics.ALL}
        with self._admin() as admin:
            for missing in names.keys() - set(admin.list_topics()):
                with suppress(TopicAlreadyExistsError):  # another process was faster
                    admin.create_topics({missing: self._new_topic(names[missing])})
            admin.wait_for_topics(list(names))
            described = _described(admin, list(names))
        return {names[topic["name"]]: str(topic["topic_id"]) for topic in described}

    def require_in_sync_replicas(self) -> None:
        """Raise `min.insync.replicas` on existing topics where it is too low, or else warn."""
        with self._admin() as admin:
            for topic in _described(admin, [self.topic(name) for name in topics.ALL]):
                replication = min(len(each["replica_nodes"]) for each in topic["partitions"])
                wanted = topics.in_sync_replicas(replication)
                if wanted > 1 and not _raise_in_sync_replicas(admin, topic["name"], wanted):
                    log.warning(
                        "set %s=%d on %s: this user may not", _IN_SYNC, wanted, topic["name"]
                    )

    def offsets(self, names: Iterable[str]) -> dict[Partition, range]:
        """The offsets that each partition of those topics holds."""
        with self._admin() as admin:
            places = [
                TopicPartition(topic["name"], partition["partition_index"])
                for topic in _described(admin, [self.topic(name) for name in names])
                for partition in topic["partitions"]
            ]
            first = admin.list_partition_offsets(dict.fromkeys(places, OffsetSpec.EARLIEST))
            end = admin.list_partition_offsets(dict.fromkeys(places, OffsetSpec.LATEST))
        return {
            self._short(place): range(first[place].offset, end[place].offset) for place in places
        }

    def workers(self) -> Group:
        """The members of the workers' group, and the offsets that it has committed."""
        with self._admin() as admin:
            members = admin.describe_groups([self.group])[self.group]["members"]
            committed = admin.list_group_offsets(self.group)[self.group]
        return Group(
            frozenset(member["member_id"] for member in members),
            {self._short(place): found.offset for place, found in committed.items()},
        )

    def expel(self, members: Iterable[str]) -> None:
        """Remove them from the group. Each that is alive joins again at its next heartbeat."""
        removed = [MemberToRemove(member) for member in members]
        if removed:
            with self._admin() as admin:
                admin.remove_group_members(self.group, removed)

    def commit(self, offsets: Mapping[Partition, int]) -> None:
        """Set the group's offsets, which Kafka allows only while it has no members."""
        wanted = {
            TopicPartition(self.topic(name), partition): OffsetAndMetadata(offset, "", -1)
            for (name, partition), offset in offsets.items()
        }
        with self._admin() as admin:
            for outcome in admin.alter_group_offsets(self.group, wanted).values():
                if outcome is not NoError:
                    raise outcome()

    def read(self, name: str, partition: int, offsets: range) -> Iterator[Record]:
        """The records at those offsets that are still retained, outside any consumer group."""
        place = TopicPartition(self.topic(name), partition)
        with self._explained():
            consumer = KafkaConsumer(**self._options, auto_offset_reset="earliest")
            try:
                consumer.assign([place])
                consumer.seek(place, max(offsets.start, consumer.beginning_offsets([place])[place]))
                while consumer.position(place) < offsets.stop:
                    batch = consumer.poll(10_000, max_records=16).get(place)
                    if not batch:
                        raise UnavailableError(f"Kafka gave no records of {place.topic}")
                    yield from (_record(name, read) for read in batch if read.offset in offsets)
            finally:
                consumer.close()

    def close(self) -> None:
        if self._producer:
            self._producer.close(timeout=_TIMEOUT_MS / 1000)

    def _short(self, place: TopicPartition) -> Partition:
        return place.topic.removeprefix(self.topic("")), place.partition

    def _new_topic(self, name: str) -> dict[str, object]:
        config = self.config
        return {
            "num_partitions": config.partitions,
            "replication_factor": config.replication,
            "configs": topics.settings_of(
                name, replication=config.replication, retention_hours=config.retention_hours
            ),
        }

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
                topic_ids = self.create_topics()
                if self._on_topics:
                    self._on_topics(topic_ids)
                self._producer = KafkaProducer(
                    **self._options,
                    acks="all",
                    enable_idempotence=False,  # a repeat is harmless
                    allow_auto_create_topics=False,
                    linger_ms=_LINGER_MS,
                    batch_size=_SENT_AT_ONCE_BYTES,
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
        if time.monotonic() - self._failed_at < 1:
            raise UnavailableError(self._failure)
        try:
            yield
        except (KafkaError, OSError) as error:
            self._failure = f"the Kafka broker is unavailable: {error}"
            self._failed_at = time.monotonic()
            raise UnavailableError(self._failure) from error


def _described(admin: Any, names: list[str]) -> list[Any]:
    """Any broker may answer, and one that lags gives a new topic no id and no partitions."""
    for _ in range(_DESCRIBE_TRIES):
        described: list[Any] = admin.describe_topics(names)
        unknown = [topic["name"] for topic in described if topic["error_code"]]
        if not unknown:
            return described
        time.sleep(0.1)
    raise KafkaError(f"it cannot describe {', '.join(unknown)}")


def _raise_in_sync_replicas(admin: Any, topic: str, wanted: int) -> bool:
    """Whether the topic now asks for at least that many."""
    found = admin.describe_configs([ConfigResource("TOPIC", topic)], config_filter="all")
    setting = found["topic"][topic].get(_IN_SYNC)
    if setting and int(setting["value"]) >= wanted:
        return True
    change = ConfigResource("TOPIC", topic, {_IN_SYNC: str(wanted)})
    return bool(admin.alter_configs([change], raise_on_unknown=False)["topic"][topic] == "OK")


def _record(topic: str, read: Any) -> Record:
    return Record(
        topic,
        read.partition,
        read.offset,
        key=read.key or b"",
        value=read.value or b"",
        sent_at=read.timestamp / 1000,
    )
