"""Run the agents on Faust, around its habit of acknowledging a record that failed.

There is no Faust table. A stage finishes each batch before the next, an outage is waited out, and
a fault that no agent can name ends the process.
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
from armswing.streams.kafka.agents import Onward, Worker
from armswing.streams.kafka.broker import Broker, ssl_context
from armswing.streams.kafka.topics import Record
from armswing.streams.work.blocks import pending, runs

log = logging.getLogger(__name__)
_T = TypeVar("_T")
_LEASE_S = 30
_LEASES_AT_ONCE = 48
_RECORDS_AT_ONCE = 48
_LATE_UPLOADS_AT_ONCE = 16  # of up to a megabyte each
_GATHER_UPLOADS_S = 0.5
_GATHER_BLOCKS_S = 1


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
        self._waiting = {topic: _new_queue(topic) for topic in agents.FLOW}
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
        if record.topic == topics.DEAD_LETTERS:
            await _through_outages(partial(agents.store_dead_letter, self._worker, record))
        else:
            # Faust may acknowledge it now: the store keeps the offsets of uploads, and all leases.
            await self._waiting[record.topic].put(record)

    async def _run_loops(self) -> None:
        with _exit_on_error():
            await asyncio.gather(self._lease_due_blocks(), *map(self._run_agent, agents.FLOW))

    async def _run_agent(self, topic: str) -> None:
        """Records that have gathered go together, so a busy worker spends less on each."""
        waiting = self._waiting[topic]
        while True:
            records = [await waiting.get()]
            if topic == topics.SAMPLES and waiting.qsize() < _RECORDS_AT_ONCE // 2:
                await asyncio.sleep(_GATHER_UPLOADS_S)
            records += [waiting.get_nowait() for _ in range(waiting.qsize())]
            onward = await _through_outages(partial(agents.FLOW[topic], self._worker, records))
            await asyncio.gather(*map(self._send, onward))

    async def _lease_due_blocks(self) -> None:
        lease_due = partial(
            pending.lease_due,
            self._worker.store,
            most=_LEASES_AT_ONCE,
            in_flight=self._blocks_in_flight,
            lease_s=_LEASE_S,
        )
        compute_run = partial(runs.compute_due_run, self._worker.store)
        while True:
            computed = 0 if self.app.rebalancing else await _through_outages(compute_run)
            if computed:
                continue
            leases = [] if self.app.rebalancing else await _through_outages(lease_due)
            await asyncio.gather(*(self._send(_to_first_stage(lease)) for lease in leases))
            await asyncio.sleep(0 if len(leases) == _LEASES_AT_ONCE else _GATHER_BLOCKS_S)

    async def _send(self, onward: Onward) -> None:
        key = onward.participant.encode()
        try:
            acknowledged = await self._topics[onward.topic].send(key=key, value=onward.message)
            await acknowledged
        except KafkaError as error:  # the lease runs out, and the block is sent again
            log.warning("a block was not sent to %s: %r", onward.topic, error)

    async def _note_rebalance(self, *_: object, **__: object) -> None:
        self._worker.rebalanced_at = time.time()


def _new_queue(topic: str) -> asyncio.Queue[Record]:
    is_late = topic == topics.LATE_SAMPLES
    return asyncio.Queue(_LATE_UPLOADS_AT_ONCE if is_late else _RECORDS_AT_ONCE)


def _to_first_stage(lease: pending.Lease) -> Onward:
    return Onward(topics.BLOCKS, lease.participant, messages.pack_lease(lease))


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
        log.exception("an agent failed; exiting, so that its records come again")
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
        producer_max_batch_size=2**18,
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
