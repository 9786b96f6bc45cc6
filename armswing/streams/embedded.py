"""The whole stream in one process: the stages called one after another, on the same store."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial

from armswing.config import StreamConfig
from armswing.errors import InputError
from armswing.models.signal.samples import Samples
from armswing.registry.settings import pipeline_for
from armswing.store.database import Store
from armswing.streams.compute import stages
from armswing.streams.warm_up import warm_up
from armswing.streams.work.archiving.intake import take_in
from armswing.streams.work.archiving.uploads import prepare, to_frames
from armswing.streams.work.blocks import pending
from armswing.streams.work.blocks.attempts import attempt
from armswing.streams.work.blocks.results import Result, save_results
from armswing.streams.work.scheduling import jobs, task_runner, tasks
from armswing.streams.work.scheduling.threads import repeating

_LEASE_S = 15
_IDLE_S = 0.25
_TASK_BUDGET_S = 0.25  # between two batches of blocks, so that a backlog of tasks delays none


@dataclass(frozen=True)
class DirectIntake:
    """Where the embedded gateway hands its uploads: straight to the archive."""

    store: Store
    config: StreamConfig

    def accept(self, participant: str, watch: int, samples: Samples) -> None:
        """Returns once the samples are on disk."""
        upload = prepare(participant, watch, list(to_frames(samples)))
        with self.store.write() as db:
            take_in(db, self.store.archive, [upload], quiet_s=self.config.quiet_s)

    def resend(self, topic: str, participant: str | None, message: bytes) -> None:
        """Raises InputError, since there are no topics here."""
        raise InputError(f"a message of {topic} came from Kafka: set ARMSWING_KAFKA_BOOTSTRAP")

    def check(self) -> None:
        """Raises UnavailableError unless the archive is there, and is the store's own."""
        with self.store.read() as db:
            self.store.archive.place(db)


def run_due_blocks(store: Store) -> int:
    """Run a few due blocks through all stages, and count them."""
    leases = pending.lease_due(store, most=16, in_flight=1024, lease_s=_LEASE_S)
    for lease in leases:
        _warm_up_once()
        attempt(store, lease, partial(_run_block, store, lease))
    return len(leases)


@contextmanager
def running(store: Store, background: tasks.BackgroundWork) -> Iterator[None]:
    """Work through blocks, tasks and jobs in the background while the context lasts."""
    with (
        repeating(partial(_run_blocks_and_tasks, store, background), idle_s=_IDLE_S),
        jobs.running(store, background.jobs, idle_s=_IDLE_S),
    ):
        yield


def _run_blocks_and_tasks(store: Store, background: tasks.BackgroundWork) -> int:
    blocks = run_due_blocks(store)
    return blocks + task_runner.run_due_tasks(store, background, budget_s=_TASK_BUDGET_S)


@cache
def _warm_up_once() -> None:
    """Before any attempt is timed, since compiling on a slow machine would look like a hang."""
    warm_up()


def _run_block(store: Store, lease: pending.Lease) -> None:
    piece = pending.open_block(store, lease)
    if piece is not None:
        pipeline = pipeline_for(store, lease.models)
        save_results(store, [Result(lease, stages.finish(piece, pipeline), pipeline.name)])
