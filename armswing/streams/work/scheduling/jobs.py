"""Jobs: work that recurs, such as delivering alerts. Each runs in one process at a time."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from sqlalchemy import func, select, update

from armswing.errors import ArmswingError
from armswing.store.database import Store, insert_for
from armswing.store.schema.work_tables import jobs
from armswing.streams.work.scheduling import clock
from armswing.streams.work.scheduling.threads import repeating

log = logging.getLogger(__name__)
_RETRY_S = 30


@dataclass(frozen=True)
class Job:
    name: str
    every_s: float
    run: Callable[[Store], None]
    """Runs under the store's lock of that name."""


@contextmanager
def running(store: Store, schedule: Sequence[Job], *, idle_s: float) -> Iterator[None]:
    """Run each job when it is due, and look for frozen processes and wrong clocks, meanwhile."""
    runner = _Runner(store, schedule)
    try:
        with (
            repeating(runner.start_due, idle_s=idle_s),
            repeating(store.end_frozen_sessions, idle_s=5),
            repeating(partial(clock.mend, store), idle_s=clock.EVERY_S),
        ):
            yield
    finally:
        runner.join()


def run_now(store: Store, job: Job) -> None:
    """Wait for the job's lock and run it, due or not. Its error is the caller's."""
    with store.exclusive(job.name, wait=True):
        job.run(store)
        _note_finished(store, job)


def run_if_due(store: Store, job: Job) -> None:
    """Run the job unless another process has it or has just run it. An error is logged."""
    try:
        with store.exclusive(job.name) as is_mine:
            if is_mine and _due(store, [job]):
                _note_started(store, job)
                job.run(store)
                _note_finished(store, job)
    except Exception as error:
        is_bug = not isinstance(error, ArmswingError)
        log.error("the job %s failed: %s", job.name, error, exc_info=is_bug)


class _Runner:
    """Gives each run a thread, so that a job which hangs holds up no other."""

    def __init__(self, store: Store, schedule: Sequence[Job]) -> None:
        self._store = store
        self._schedule = schedule
        self._threads: dict[str, threading.Thread] = {}
        self._has_started = False

    def start_due(self) -> None:
        if not self._has_started:
            self._excuse_retired_jobs()
            self._has_started = True
        for job in _due(self._store, self._schedule):
            previous = self._threads.get(job.name)
            if previous is None or not previous.is_alive():
                thread = threading.Thread(target=run_if_due, args=(self._store, job), daemon=True)
                thread.start()
                self._threads[job.name] = thread

    def join(self) -> None:
        deadline = time.monotonic() + 20
        for thread in list(self._threads.values()):
            thread.join(timeout=max(0, deadline - time.monotonic()))

    def _excuse_retired_jobs(self) -> None:
        """One that is no longer configured, as after giving up InfluxDB, is no stall."""
        retired = jobs.c.name.not_in([job.name for job in self._schedule])
        with self._store.write() as db:
            db.execute(update(jobs).where(retired).values(unfinished_since=None))


def _due(store: Store, candidates: Sequence[Job]) -> list[Job]:
    with store.read() as db:
        last_runs = {row.name: row for row in db.execute(select(jobs))}
    due = []
    for job in candidates:
        last = last_runs.get(job.name)
        pause_s = min(job.every_s, _RETRY_S) if last and last.unfinished_since else job.every_s
        # The absolute value keeps jobs running after the clock is set back.
        if last is None or abs(time.time() - last.ran_at) >= pause_s:
            due.append(job)
    return due


def _note_started(store: Store, job: Job) -> None:
    now = time.time()
    with store.write() as db:
        first = insert_for(db.dialect.name, jobs).values(
            name=job.name, ran_at=now, unfinished_since=now
        )
        again = {"ran_at": now, "unfinished_since": func.coalesce(jobs.c.unfinished_since, now)}
        db.execute(first.on_conflict_do_update(index_elements=["name"], set_=again))


def _note_finished(store: Store, job: Job) -> None:
    unfinished = update(jobs).where(jobs.c.name == job.name, jobs.c.unfinished_since.is_not(None))
    with store.write() as db:
        db.execute(unfinished.values(unfinished_since=None))
