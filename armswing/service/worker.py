"""A worker process: the Faust agents, with the tasks and jobs beside them."""

import asyncio
import logging
import signal
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, TypeVar

import tenacity

from armswing.config import KafkaConfig, StreamConfig, configured
from armswing.errors import ArmswingError, UnavailableError
from armswing.service.background import all_background_work
from armswing.service.monitoring.probes import Progress, serving
from armswing.store.database import Store
from armswing.streams.embedded import repeating
from armswing.streams.kafka import agents
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.kafka.broker import Broker
from armswing.streams.work import tasks

log = logging.getLogger(__name__)
_T = TypeVar("_T")


def run_worker(
    open_store: Callable[[], Store], *, host: str = "127.0.0.1", port: int | None = None
) -> None:
    """With a port, it serves its checks and metrics there."""
    broker = Broker(configured(KafkaConfig))
    progress = Progress(broker.check)
    with serving(progress, host, port) if port else nullcontext():
        _work(open_store, broker, progress)


def _work(open_store: Callable[[], Store], broker: Broker, progress: Progress) -> None:
    store = progress.store = once_available(open_store)
    archiver = once_available(lambda: Archiver(store, broker, configured(StreamConfig)))
    background = all_background_work(
        tasks.Job("catch-up", 20, archiver.catch_up),
        consumer_lag=lambda: sum(map(len, archiver.unarchived().values())),
    )
    with (
        repeating(lambda: tasks.run_due_tasks(store, background), idle_s=1),
        repeating(lambda: tasks.run_due_jobs(store, background), idle_s=1),
    ):
        asyncio.run(_run_agents(archiver, progress))


def once_available(connect: Callable[[], _T]) -> _T:
    """Services start in any order, so wait for the others."""
    return tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(UnavailableError),
        wait=tenacity.wait_fixed(2),
        before_sleep=tenacity.before_sleep_log(log, logging.WARNING),
    )(connect)


async def _run_agents(archiver: Archiver, progress: Progress) -> None:
    # Started as a service, not through `faust worker`, which would open a port on all addresses.
    app: Any = agents.create_app(archiver)
    asked = asyncio.Event()
    progress.has_joined = lambda: (
        bool(app.rebalancing_count) and not (app.rebalancing or asked.is_set())
    )
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, asked.set)
    starting = asyncio.ensure_future(app.start())
    while not (asked.is_set() or app.crashed or (starting.done() and starting.exception())):
        await asyncio.sleep(0.2)
    await asyncio.wait([asyncio.ensure_future(app.stop())], timeout=15)
    if not asked.is_set():
        raise ArmswingError(f"the Faust app stopped: {app.crash_reason or starting.exception()!r}")
