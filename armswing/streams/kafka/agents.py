"""The Faust app: one agent for each stage, between Kafka topics keyed by participant.

No agent holds state, and there is no Faust table: the store remembers. An agent finishes each
record before the next, waits out an outage, and ends the process on a fault that it cannot name.
"""

import asyncio
import logging
import os
import tempfile
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, TypeVar

import faust
from aiokafka.errors import KafkaError

from armswing.errors import InputError, UnavailableError
from armswing.registry import participants
from armswing.registry.settings import pipeline_for
from armswing.store import dead_letters
from armswing.streams.compute import stages
from armswing.streams.kafka import broker as topics
from armswing.streams.kafka import messages
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.kafka.watchdog import Watchdog
from armswing.streams.work import pending
from armswing.streams.work.pending import Lease

log = logging.getLogger(__name__)
_T = TypeVar("_T")
_LEASE_S = 20


def create_app(archiver: Archiver) -> Any:
    store, app = archiver.store, _app(archiver.broker)
    topic = {
        name: app.topic(archiver.broker.topic(name), key_type=bytes, value_type=bytes)
        for name in (*topics.UPLOADS, *topics.STAGES, topics.DEAD_LETTERS)
    }

    def agent(name: str, source: str, handle: Callable[[Any], Awaitable[None]]) -> None:
        async def consume(stream: Any) -> None:
            async for event in stream.events():
                await _or_exit(handle(event.message))

        app.agent(topic[source], name=name)(consume)

    async def send(target: str, lease: Lease, value: bytes | None) -> None:
        try:
            if value:
                await (await topic[target].send(key=lease.participant.encode(), value=value))
        except KafkaError as error:  # the lease runs out, and the block is sent again
            log.warning("block %d was not sent to %s: %r", lease.block, target, error)

    def stage(name: str, source: str, target: str, run: Any, pack: Any) -> None:
        def work(record: Any) -> tuple[Lease, bytes] | None:
            try:
                lease, piece = messages.unpack_piece(record.value or b"")
            except InputError as error:
                archiver.dead_letter(source, record, error)
                return None
            with pending.parking_failures(store, lease):
                return lease, pack(lease, run(piece, pipeline_for(store, lease.models)))
            return None

        async def handle(record: Any) -> None:
            if done := await _patiently(work, record):
                await send(target, *done)

        agent(name, source, handle)

    def cut(lease: Lease) -> bytes | None:
        with pending.parking_failures(store, lease):
            if piece := pending.open_block(store, lease):
                return messages.pack_piece(lease, piece)
        return None

    async def cut_due_blocks() -> None:
        in_flight = archiver.config.blocks_in_flight
        lease_due = partial(pending.lease_due, most=16, in_flight=in_flight, lease_s=_LEASE_S)
        while True:
            leases = [] if app.rebalancing else await _patiently(lease_due, store)
            for lease in leases:
                await send(topics.BLOCKS, lease, await _patiently(cut, lease))
            await asyncio.sleep(0 if len(leases) == 16 else 0.5)

    async def watch() -> None:
        watchdog = Watchdog(archiver.broker)
        while True:
            await asyncio.sleep(10)
            await _patiently(watchdog.check)

    def keep_result(record: Any) -> None:
        try:
            lease, measures = messages.unpack_measures(record.value or b"")
        except InputError as error:
            return archiver.dead_letter(topics.SWINGS, record, error)
        with pending.parking_failures(store, lease):
            pending.save_result(store, lease, measures, pipeline_for(store, lease.models).name)
        return None

    def keep_dead_letter(record: Any) -> None:
        try:
            letter = messages.unpack_dead_letter(record.value or b"")
        except InputError as error:
            return log.error("the dead-letter topic holds a foreign record: %s", error)
        with store.write() as db:
            owner = participants.lock(db, letter["participant"] or "")
            if not (owner and owner.status == "erased"):
                dead_letters.keep(db, **letter)
        return None

    for name in topics.UPLOADS:
        agent(f"window-{name}", name, partial(_patiently, archiver.archive, name))
    app.task(lambda: _or_exit(cut_due_blocks()))
    app.task(lambda: _or_exit(watch()))
    stage("gait", topics.BLOCKS, topics.BOUTS, stages.find_gait, messages.pack_piece)
    stage("filter", topics.BOUTS, topics.FREE_SWING, stages.find_free_swing, messages.pack_piece)
    stage("rom", topics.FREE_SWING, topics.SWINGS, stages.measure, messages.pack_measures)
    agent("daily", topics.SWINGS, partial(_patiently, keep_result))
    agent("dead-letters", topics.DEAD_LETTERS, partial(_patiently, keep_dead_letter))
    return app


async def _patiently(work: Callable[..., _T], *arguments: Any) -> _T:
    """Run off the event loop, again and again through an outage."""
    while True:
        try:
            return await asyncio.to_thread(work, *arguments)
        except UnavailableError as error:
            log.warning("%s; trying again", error)
            await asyncio.sleep(2)


async def _or_exit(work: Awaitable[None]) -> None:
    try:
        await work
    except Exception:
        # Faust would acknowledge the record and go on, whatever the supervisor.
        log.exception("an agent failed; exiting before its record is acknowledged")
        os._exit(1)


def _app(broker: topics.Broker) -> Any:
    config, context = broker.config, topics.ssl_context(broker.config)
    credentials: Any = context and faust.SSLCredentials(context)
    if config.password:
        credentials = faust.SASLCredentials(
            username=config.username,
            password=config.password.get_secret_value(),
            mechanism=config.sasl_mechanism,
            ssl_context=context,
        )
    return faust.App(
        broker.group,
        broker=[f"kafka://{server}" for server in broker.servers],
        broker_credentials=credentials,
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
