"""Take the files of a manifest into a study on several cores, and bring its values up to date."""

import logging
import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from time import time

from tqdm import tqdm

from armswing.config import StreamConfig, configured
from armswing.errors import ArmswingError, InputError
from armswing.ingest_gateway.files import Taken, WatchFile, take_file
from armswing.registry import settings
from armswing.registry.reasons import because
from armswing.registry.staff.access import User
from armswing.registry.study_lock import LockedError
from armswing.service.maintenance import settle
from armswing.store.database import Store
from armswing.streams import embedded
from armswing.streams.work.archiving import upkeep
from armswing.streams.work.blocks import pending
from armswing.streams.work.scheduling import jobs
from armswing.trial.enrolment.manifest import Entry

log = logging.getLogger(__name__)
_RECOUNT_S = 1


@dataclass(frozen=True, eq=False)
class Job:
    """What another process needs to act for the user."""

    open_store: Callable[[], Store]
    user: User
    reason: str | None
    again: bool = False
    """Send files even if they were taken before."""


@dataclass(frozen=True)
class Outcome:
    entry: Entry
    taken: Taken | None = None
    failure: str = ""
    """Why the file was not taken."""


def import_files(store: Store, job: Job, entries: Sequence[Entry], cores: int) -> Iterator[Outcome]:
    """Yield the outcome of each file as it ends, and return once every value is up to date.

    Raises:
        LockedError: The study is locked.
        ArmswingError: The store cannot take the work, or something could not be computed.
    """
    with jobs.running(store, upkeep.JOBS, idle_s=1):  # or samples for a bucket pile up in SQL
        if cores == 1:
            outcomes = (_take(store, job, entry) for entry in entries)
            yield from _counted(outcomes, len(entries))
            _compute_here(store)
        else:
            with _processes(cores, job) as pool:
                futures = [pool.submit(_take_in_process, entry) for entry in entries]
                outcomes = (future.result() for future in as_completed(futures))
                yield from _counted(outcomes, len(entries))
                _compute_in_processes(store, pool, cores)
    settle(store, None)


def _take(store: Store, job: Job, entry: Entry) -> Outcome:
    file = WatchFile(entry.watch.participant, entry.watch.wrist, entry.path, entry.options)
    intake = embedded.DirectIntake(store, configured(StreamConfig))
    with store.read() as db:
        required = settings.current(db)[1].access.require_reason
    try:
        with because(job.user.name, job.reason, required=required):
            return Outcome(entry, take_file(store, intake, job.user, file, again=job.again))
    except LockedError:
        raise
    except (InputError, OSError) as error:
        return Outcome(entry, failure=str(error))
    except ArmswingError:
        raise
    except Exception as error:  # a fault in a reader must not stop the other files
        log.exception("reading %s failed", entry.path)
        return Outcome(entry, failure=f"armswing failed to read it: {error!r}")


def _counted(outcomes: Iterator[Outcome], total: int) -> Iterator[Outcome]:
    yield from tqdm(outcomes, "Files", total, unit=" files", disable=None)


def _compute_here(store: Store) -> None:
    with _blocks_bar(pending.make_due(store, pending_before=time()).waiting) as bar:
        while done := embedded.run_due_blocks(store):
            bar.update(done)


def _compute_in_processes(store: Store, pool: Executor, cores: int) -> None:
    began = time()
    total = pending.make_due(store, pending_before=began).waiting
    if not total:
        return
    futures = [pool.submit(_compute_in_process) for _ in range(cores)]
    with _blocks_bar(total) as bar:
        while wait(futures, _RECOUNT_S).not_done:
            bar.update(total - pending.make_due(store, pending_before=began).waiting - bar.n)
        bar.update(total - bar.n)
    for future in futures:
        future.result()


def _blocks_bar(total: int) -> "tqdm[None]":
    return tqdm(desc="Measuring", total=total, unit=" blocks", disable=None if total else True)


@contextmanager
def _processes(count: int, job: Job) -> Iterator[Executor]:
    """They are spawned, since a connection to the database does not survive a fork."""
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _begin, (job,))
    others = set(multiprocessing.active_children())
    try:
        yield pool
    except BaseException as error:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()  # what is durable stays, and the next run does the rest
        if isinstance(error, BrokenProcessPool):
            raise ArmswingError(
                "a process died, perhaps for lack of memory: run it again with fewer --cores"
            ) from error
        raise
    finally:
        pool.shutdown(cancel_futures=True)


_job_of_process: list[Job] = []


def _begin(job: Job) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the pool
    _job_of_process.append(job)


@cache
def _store_of_process() -> Store:
    return _job_of_process[0].open_store()


def _take_in_process(entry: Entry) -> Outcome:
    return _take(_store_of_process(), _job_of_process[0], entry)


def _compute_in_process() -> None:
    while embedded.run_due_blocks(_store_of_process()):
        pass
