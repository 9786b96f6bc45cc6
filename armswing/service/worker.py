"""A worker process: the Faust agents, with the tasks and jobs beside them."""

import asyncio
import gc
import logging
import os
import signal
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from typing import TypeVar

import tenacity

from armswing.config import KafkaConfig, StreamConfig, configured
from armswing.errors import ArmswingError, UnavailableError
from armswing.service.background import all_background_work
from armswing.service.monitoring.probes import Progress, serving
from armswing.store import stalls
from armswing.store.database import Store
from armswing.streams.kafka import topics
from armswing.streams.kafka.agents import Worker
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.kafka.broker import Broker
from armswing.streams.kafka.faust_app import FaustApp
from armswing.streams.kafka.watchdog import KafkaResetError, Watchdog
from armswing.streams.warm_up import warm_up
from armswing.streams.work.archiving import upkeep
from armswing.streams.work.scheduling import jobs, task_runner
from armswing.streams.work.scheduling.threads import repeating

log = logging.getLogger(__name__)
_T = TypeVar("_T")
_NICENESS = 5


def run_worker(
    open_store: Callable[[], Store], *, host: str = "127.0.0.1", port: int | None = None
) -> None:
    """Work until SIGINT or SIGTERM. After Kafka has lost messages, the process starts afresh.

    Args:
        open_store: Called again while it raises UnavailableError.
        port: Where to serve the checks and metrics, if anywhere.

    Raises:
        ArmswingError: Faust has stopped by itself.
    """
    broker = Broker(configured(KafkaConfig))
    progress = Progress(broker.check)
    with serving(progress, host, port) if port else nullcontext():
        _work(open_store, broker, progress)


def once_available(connect: Callable[[], _T]) -> _T:
    """Call again while it raises UnavailableError, since services start in any order."""
    return tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(UnavailableError),
        wait=tenacity.wait_fixed(2),
        before_sleep=tenacity.before_sleep_log(log, logging.WARNING),
    )(connect)


def _work(open_store: Callable[[], Store], broker: Broker, progress: Progress) -> None:
    config = configured(StreamConfig)
    warm_up()  # now, since compiling with partitions in hand would look like a hang
    gc.freeze()  # or each full collection, and Faust asks for many, walks numba's objects
    gc.set_threshold(20_000)
    _give_way()
    store = progress.store = once_available(open_store)
    archiver = once_available(partial(Archiver, store, broker, config))
    watchdog = Watchdog(broker, archiver)
    background = all_background_work(
        jobs.Job(stalls.ARCHIVE_JOB, 20, archiver.catch_up), consumer_lag=archiver.consumer_lag
    )
    with jobs.running(store, background.jobs, idle_s=1):
        once_available(partial(upkeep.check, store))  # or it would sit on its partitions
        once_available(broker.require_in_sync_replicas)
        once_available(watchdog.rewind_lost_partitions)
        with repeating(partial(task_runner.run_due_tasks, store, background), idle_s=1):
            make_app = partial(
                FaustApp, Worker(store, archiver), broker, blocks_in_flight=config.blocks_in_flight
            )
            asyncio.run(_run_agents(make_app, watchdog, progress))


def _give_way() -> None:
    """On a shared host the gateway goes first: a block can wait, and a watch's request cannot."""
    niceness = os.getpriority(os.PRIO_PROCESS, 0)
    os.setpriority(os.PRIO_PROCESS, 0, max(niceness, _NICENESS))


async def _run_agents(
    make_app: Callable[[], FaustApp], watchdog: Watchdog, progress: Progress
) -> None:
    # A thread for each agent, so that those which wait for a lock leave the others running.
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(len(topics.ALL) + 4))
    # Started as a service, not through `faust worker`, which would open a port on all addresses.
    app = make_app().app
    asked = asyncio.Event()
    progress.has_joined = lambda: (
        bool(app.rebalancing_count) and not (app.rebalancing or asked.is_set())
    )
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, asked.set)
    starting = asyncio.ensure_future(app.start())
    watching = asyncio.ensure_future(_watch(watchdog))
    while not (asked.is_set() or app.crashed or (starting.done() and starting.exception())):
        if watching.done():
            watching.result()  # it ends only by a fault
        await asyncio.sleep(0.2)
    watching.cancel()
    await asyncio.wait([asyncio.ensure_future(app.stop())], timeout=15)
    if not asked.is_set():
        raise ArmswingError(f"the Faust app stopped: {app.crash_reason or starting.exception()!r}")


async def _watch(watchdog: Watchdog) -> None:
    while True:
        await asyncio.sleep(10)
        try:
            await asyncio.to_thread(watchdog.check)
        except UnavailableError as error:
            log.warning("%s", error)
        except KafkaResetError as error:
            # At once and in place: stopping Faust in good order would commit its void offsets.
            log.warning("%s: starting afresh", error)
            os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
