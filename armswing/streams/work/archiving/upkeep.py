"""The archive's two recurring jobs: to see that it is there, and to seal a bucket's frames."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from armswing.registry.people import participants
from armswing.store import stalls
from armswing.store.archive import bucket
from armswing.store.archive.bucket import Bucket
from armswing.store.archive.place import owner_of
from armswing.store.archive.s3 import Objects
from armswing.store.database import Store
from armswing.streams.work.scheduling.jobs import Job

_AT_ONCE = 4
_BUDGET_S = 60  # well within the time after which a job counts as stalled


def check(store: Store) -> None:
    """Raises UnavailableError unless this process has the store's own archive."""
    store.label_archive()
    with store.read() as db:
        store.archive.place(db, afresh=True)


def seal_all(store: Store) -> None:
    """Put all frames that wait in the SQL store into the bucket, however new they are."""
    with store.exclusive(stalls.SEAL_JOB, wait=True):
        seal(store, wait_s=0, budget_s=float("inf"))


def seal(store: Store, *, wait_s: float = bucket.WAIT_S, budget_s: float = _BUDGET_S) -> None:
    """Make objects of the frames that have waited that long. The caller holds the job's lock."""
    with store.read() as db:
        keys = bucket.due_for_sealing(db, wait_s)
        place = store.archive.place(db, afresh=True) if keys else None
    if isinstance(place, Bucket):
        seal_file = partial(_seal_file, store, place.objects, time.monotonic() + budget_s)
        with ThreadPoolExecutor(_AT_ONCE) as pool:
            list(pool.map(seal_file, keys))


def _seal_file(store: Store, objects: Objects, deadline: float, key: str) -> None:
    has_more = True
    while has_more and time.monotonic() < deadline:
        with store.read() as db:
            start, content = Bucket(objects, db).waiting(key)
        if not content:
            return
        sealed = bucket.put(objects, key, start, content)
        with store.write() as db:
            participants.lock(db, owner_of(key))
            # If it was erased meanwhile, the job that finishes erasures finds the object.
            now_start, now_waiting = Bucket(objects, db).waiting(key)
            if now_start == start and now_waiting.startswith(content):
                Bucket(objects, db).note(sealed)
        has_more = len(content) >= bucket.MOST_BYTES


JOBS = (Job(stalls.CHECK_ARCHIVE_JOB, 30, check), Job(stalls.SEAL_JOB, 10, seal))
