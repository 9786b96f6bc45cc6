"""The whole stream in one process: the stages called one after another, on the same store."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial

from armswing.config import StreamConfig
from armswing.errors import InputError
from armswing.models.signal.samples import Samples
from armswing.store.archive.extents import Extent
from armswing.store.database import Store
from armswing.streams.warm_up import warm_up
from armswing.streams.work.archiving.intake import take_in
from armswing.streams.work.archiving.uploads import cut, prepare_cut
from armswing.streams.work.blocks import pending, runs
from armswing.streams.work.blocks.attempts import attempt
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

    def accept(self, participant: str, watch: int, samples: Samples) -> list[Extent]:
        """Returns once the samples are on disk, with the times and digests of their frames."""
        upload = prepare_cut(participant, watch, list(cut(samples)))
        with self.store.write() as db:
            take_in(db, self.store.archive, [upload], quiet_s=self.config.quiet_s)
        return [frame.extent for frame in upload.frames]

    def resend(self, topic: str, participant: str | None, message: bytes) -> None:
        """Raises InputError, since there are no topics here."""
        raise InputError(f"a message of {topic} came from Kafka: set ARMSWING_KAFKA_BOOTSTRAP")

    def check(self) -> None:
        """Raises UnavailableError unless the archive is there, and is the store's own."""
        with self.store.read() as db:
            self.store.archive.place(db)


def run_due_blocks(store: Store) -> int:
    """Run a few due blocks through all stages, and count them."""
    if not pending.is_any_due(store):
        return 0
    _warm_up_once()
    if done := runs.compute_due_run(store):
        return done
    leases = pending.lease_due(store, most=16, in_flight=1024, lease_s=_LEASE_S)
    for lease in leases:
        attempt(store, lease, partial(runs.compute, store, [lease]))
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
