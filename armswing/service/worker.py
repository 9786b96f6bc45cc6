"""A worker process: the Faust agents, with the tasks and jobs beside them."""

import asyncio
import logging
import signal
from collections.abc import Callable
from typing import Any, TypeVar

import tenacity

from armswing.config import KafkaConfig, StreamConfig, configured
from armswing.errors import ArmswingError, UnavailableError
from armswing.service.chores import all_chores
from armswing.store.database import Store
from armswing.streams import agents, tasks
from armswing.streams.archiver import Archiver
from armswing.streams.broker import Broker
from armswing.streams.embedded import repeating

log = logging.getLogger(__name__)
_T = TypeVar("_T")


def run_worker(open_store: Callable[[], Store]) -> None:
    broker = Broker(configured(KafkaConfig))
    store = once_available(open_store)
    archiver = once_available(lambda: Archiver(store, broker, configured(StreamConfig)))
    chores = all_chores(tasks.Job("catch-up", 20, archiver.catch_up))
    with (
        repeating(lambda: tasks.run_due_tasks(store, chores), idle_s=1),
        repeating(lambda: tasks.run_due_jobs(store, chores), idle_s=1),
    ):
        asyncio.run(_run_agents(archiver))


def once_available(connect: Callable[[], _T]) -> _T:
    """Services start in any order, so wait for the others."""
    return tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(UnavailableError),
        wait=tenacity.wait_fixed(2),
        before_sleep=tenacity.before_sleep_log(log, logging.WARNING),
    )(connect)


async def _run_agents(archiver: Archiver) -> None:
    # Started as a service, not through `faust worker`, which would open a port on all addresses.
    app: Any = agents.create_app(archiver)
    asked = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, asked.set)
    starting = asyncio.ensure_future(app.start())
    while not (asked.is_set() or app.crashed or (starting.done() and starting.exception())):
        await asyncio.sleep(0.2)
    await asyncio.wait([asyncio.ensure_future(app.stop())], timeout=15)
    if not asked.is_set():
        raise ArmswingError(f"the Faust app stopped: {app.crash_reason or starting.exception()!r}")
