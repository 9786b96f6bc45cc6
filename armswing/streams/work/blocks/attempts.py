"""Attempts at a block. One that keeps failing is parked as a dead letter, and holds up no other.

A block that kills its worker raises nothing. So a block that may have been under way before is a
suspect: it runs alone, and its attempt is counted first and taken back if the process survives.
Other blocks cost no statement here, and a lease that ran out in an outage counts for nothing.
"""

import logging
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from sqlalchemy import Connection, func

from armswing.errors import ArmswingError, UnavailableError
from armswing.registry.people import participants
from armswing.store import dead_letters
from armswing.store.database import Store
from armswing.store.schema.work_tables import blocks
from armswing.streams.work.blocks.pending import UPDATE_BLOCK, Lease
from armswing.streams.work.scheduling.threads import within

log = logging.getLogger(__name__)
_T = TypeVar("_T")
MOST_ATTEMPTS = 3
RETRY_S = 10
LONGEST_STEP_S = 120

_ONE_SUSPECT = threading.Lock()
_UPDATE_WAITING = UPDATE_BLOCK.where(blocks.c.due_at.is_not(None))
_COUNT = _UPDATE_WAITING.values(attempts=func.coalesce(blocks.c.attempts, 0) + 1).returning(
    blocks.c.attempts
)
_TAKE_BACK = _UPDATE_WAITING.where(blocks.c.attempts > 0).values(attempts=blocks.c.attempts - 1)


def attempt(
    store: Store, lease: Lease, step: Callable[[], _T], *, inherited: bool = False
) -> _T | None:
    """Run one step of a block. None if it fails, or if the block no longer needs it.

    Args:
        inherited: Whether another process may have begun this very lease.

    Raises:
        UnavailableError: An outage, which is not held against the block.
    """
    try:
        if lease.is_retry or inherited:
            return _run_suspect(store, lease, step)
        return within(LONGEST_STEP_S, step)
    except UnavailableError:
        raise
    except Exception as error:
        log.error("%s failed: %s", lease.name, error, exc_info=not isinstance(error, ArmswingError))
        _note_failure(store, lease, dead_letters.reason_for(error))
        return None


def _run_suspect(store: Store, lease: Lease, step: Callable[[], _T]) -> _T | None:
    with _ONE_SUSPECT:
        with store.write() as db:
            participants.lock(db, lease.participant)
            attempts = _count(db, lease)
            if attempts is None:
                return None
            if attempts > MOST_ATTEMPTS:
                _park(db, lease, f"its worker died in each of {MOST_ATTEMPTS} attempts")
                return None
        try:
            return within(LONGEST_STEP_S, step)
        finally:
            with store.write() as db:
                db.execute(_TAKE_BACK, lease.identity)


def _note_failure(store: Store, lease: Lease, reason: str) -> None:
    with store.write() as db:
        participants.lock(db, lease.participant)
        attempts = _count(db, lease)
        if attempts is None:
            return
        if attempts >= MOST_ATTEMPTS:
            _park(db, lease, reason)
        else:
            later = {"due_at": time.time() + RETRY_S * attempts, "leased_until": None}
            db.execute(_UPDATE_WAITING, lease.identity | later)


def _count(db: Connection, lease: Lease) -> int | None:
    """The attempts with this one. None if the block is done, parked or erased."""
    attempts: int | None = db.scalar(_COUNT, lease.identity)
    return attempts


def _park(db: Connection, lease: Lease, reason: str) -> None:
    """New samples, a `reprocess` or a replay make it due again, with all its attempts."""
    log.error("%s is a dead letter: %s", lease.name, reason)
    parked = {"due_at": None, "leased_until": None, "attempts": 0}
    db.execute(_UPDATE_WAITING, lease.identity | parked)
    dead_letters.keep(
        db,
        lease.name,
        source=dead_letters.BLOCK,
        participant=lease.participant,
        reason=reason,
        payload=b"",
    )
