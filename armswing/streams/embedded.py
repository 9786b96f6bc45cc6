"""The whole stream in one process: the stages called one after another, on the same store."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from armswing.config import StreamConfig
from armswing.errors import InputError, UnavailableError
from armswing.models.signal.samples import Samples
from armswing.registry.settings import pipeline_for
from armswing.store.database import Store
from armswing.streams.compute import stages
from armswing.streams.work import pending, tasks
from armswing.streams.work.intake import take_in, to_frames

log = logging.getLogger(__name__)
_IDLE_S, _OUTAGE_S, _LEASE_S = 0.25, 2, 15


@dataclass(frozen=True)
class DirectIntake:
    """Where the embedded gateway hands its uploads: straight to the archive."""

    store: Store
    config: StreamConfig

    def accept(self, participant: str, watch: int, samples: Samples) -> None:
        frames = list(to_frames(samples))
        with self.store.write() as db:
            take_in(db, self.store.archive, participant, watch, frames, quiet_s=self.config.quiet_s)

    def resend(self, topic: str, participant: str | None, message: bytes) -> None:
        """Raises InputError, since there are no topics here."""
        raise InputError(f"a message of {topic} came from Kafka: set ARMSWING_KAFKA_BOOTSTRAP")

    def check(self) -> None:
        """There is nothing besides the store to be unavailable."""


def run_due_blocks(store: Store) -> int:
    leases = pending.lease_due(store, most=16, in_flight=1024, lease_s=_LEASE_S)
    for lease in leases:
        with pending.parking_failures(store, lease):
            if piece := pending.open_block(store, lease):
                pipeline = pipeline_for(store, lease.models)
                pending.save_result(store, lease, stages.finish(piece, pipeline), pipeline.name)
    return len(leases)


@contextmanager
def running(store: Store, background: tasks.BackgroundWork) -> Iterator[None]:
    """Work through blocks, tasks and jobs in the background while the context lasts."""
    with (
        repeating(lambda: run_due_blocks(store) + tasks.run_due_tasks(store, background)),
        repeating(lambda: tasks.run_due_jobs(store, background)),
    ):
        yield


@contextmanager
def repeating(step: Callable[[], int | None], *, idle_s: float = _IDLE_S) -> Iterator[None]:
    """Call `step` in a thread, again at once if it found work, and through any outage."""
    stop = threading.Event()

    def loop() -> None:
        pause = 0.0
        while not stop.wait(pause):
            try:
                pause = 0 if step() else idle_s
            except Exception as error:
                log.error("%s", error, exc_info=not isinstance(error, UnavailableError))
                pause = _OUTAGE_S

    thread = threading.Thread(target=loop, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(timeout=30)
