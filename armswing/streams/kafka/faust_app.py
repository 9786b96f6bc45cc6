"""Run the agents on Faust, around its habit of acknowledging a record that failed.

There is no Faust table. A stage finishes each record before the next, an outage is waited out, and
a fault that no agent can name ends the process before its record is acknowledged.
"""

import asyncio
import logging
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import faust
from aiokafka.errors import KafkaError

from armswing.errors import UnavailableError
from armswing.streams.kafka import agents, messages, topics
from armswing.streams.kafka.agents import Worker
from armswing.streams.kafka.broker import Broker, ssl_context
from armswing.streams.kafka.topics import Record
from armswing.streams.work import pending

log = logging.getLogger(__name__)
_T = TypeVar("_T")
_LEASE_S = 30
_LEASES_AT_ONCE = 48
_UPLOADS_AT_ONCE = 24


class FaustApp:
    """`agents.FLOW` as a Faust application, `app`. Make it inside the loop that will run it."""

    def __init__(self, worker: Worker, broker: Broker, *, blocks_in_flight: int) -> None:
        self.app = _configured_app(broker)
        self._worker = worker
        self._blocks_in_flight = blocks_in_flight
        self._topics = {
            name: self.app.topic(broker.topic(name), key_type=bytes, value_type=bytes)
            for name in topics.ALL
        }
        self._uploads = {topic: asyncio.Queue[Record](_UPLOADS_AT_ONCE) for topic in topics.UPLOADS}
        for topic in topics.ALL:
            self.app.agent(self._topics[topic], name=topic)(self._consumer(topic))
        self.app.task(lambda: self._run_loops())
        self.app.on_partitions_assigned.connect(self._note_rebalance, weak=False)

    def _consumer(self, topic: str) -> Callable[[Any], Any]:
        async def consume(stream: Any) -> None:
            async for event in stream.events():
                with _exit_on_error():
                    await self._handle(_record(topic, event.message))

        return consume

    async def _handle(self, record: Record) -> None:
        if record.topic in self._uploads:
            # Faust may acknowledge it now, since the store keeps the offsets of uploads.
            await self._uploads[record.topic].put(record)
            return
        onward = await _through_outages(partial(agents.FLOW[record.topic], self._worker, record))
        if onward:
            await self._send(onward.topic, record.key, onward.message)

    async def _run_loops(self) -> None:
        archiving = map(self._archive_uploads, self._uploads.values())
        with _exit_on_error():
            await asyncio.gather(self._lease_due_blocks(), *archiving)

    async def _archive_uploads(self, waiting: asyncio.Queue[Record]) -> None:
        """Those that have gathered meanwhile go together, so a busy worker spends less on each."""
        while True:
            records = [await waiting.get()]
            records += [waiting.get_nowait() for _ in range(waiting.qsize())]
            await _through_outages(partial(agents.archive_samples, self._worker, records))

    async def _lease_due_blocks(self) -> None:
        lease_due = partial(
            pending.lease_due,
            self._worker.store,
            most=_LEASES_AT_ONCE,
            in_flight=self._blocks_in_flight,
            lease_s=_LEASE_S,
        )
        while True:
            leases = [] if self.app.rebalancing else await _through_outages(lease_due)
            await asyncio.gather(*map(self._send_lease, leases))
            await asyncio.sleep(0 if len(leases) == _LEASES_AT_ONCE else 0.5)

    async def _send_lease(self, lease: pending.Lease) -> None:
        await self._send(topics.BLOCKS, lease.participant.encode(), messages.pack_lease(lease))

    async def _send(self, topic: str, key: bytes, message: bytes) -> None:
        try:
            acknowledged = await self._topics[topic].send(key=key, value=message)
            await acknowledged
        except KafkaError as error:  # the lease runs out, and the block is sent again
            log.warning("a block was not sent to %s: %r", topic, error)

    async def _note_rebalance(self, *_: object, **__: object) -> None:
        self._worker.rebalanced_at = time.time()


def _record(topic: str, message: Any) -> Record:
    return Record(
        topic,
        message.partition,
        message.offset,
        key=message.key or b"",
        value=message.value or b"",
        sent_at=message.timestamp,
    )


async def _through_outages(work: Callable[[], _T]) -> _T:
    """Run off the event loop, again and again while something is unavailable."""
    while True:
        try:
            return await asyncio.to_thread(work)
        except UnavailableError as error:
            log.warning("%s; trying again", error)
            await asyncio.sleep(2)


@contextmanager
def _exit_on_error() -> Iterator[None]:
    try:
        yield
    except Exception:
        # Faust would acknowledge the record and go on, whatever the supervisor.
        log.exception("an agent failed; exiting before its record is acknowledged")
        os._exit(1)


def _credentials(broker: Broker) -> Any:
    config = broker.config
    context = ssl_context(config)
    if config.password:
        return faust.SASLCredentials(
            username=config.username,
            password=config.password.get_secret_value(),
            mechanism=config.sasl_mechanism,
            ssl_context=context,
        )
    return faust.SSLCredentials(context) if context else None


def _configured_app(broker: Broker) -> Any:
    return faust.App(
        broker.group,
        broker=[f"kafka://{server}" for server in broker.servers],
        broker_credentials=_credentials(broker),
        broker_session_timeout=10,
        broker_heartbeat_interval=1,
        broker_commit_interval=1,
        broker_max_poll_records=32,
        consumer_max_fetch_size=2**20,
        stream_buffer_maxsize=16,  # records, of up to a megabyte each
        stream_recovery_delay=0,
        producer_max_request_size=2**20,
        producer_request_timeout=15,
        key_serializer="raw",
        value_serializer="raw",
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
        worker_redirect_stdouts=False,
        datadir=tempfile.gettempdir(),
        tabledir=tempfile.gettempdir(),
    )
