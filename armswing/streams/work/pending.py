"""Pending blocks: leased out when due, and done when a result of their revision comes back.

A lease that runs out is given again, so a crash between the two loses nothing.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from sqlalchemy import Connection, Row, and_, bindparam, func, or_, select, update

from armswing.errors import ArmswingError, UnavailableError
from armswing.registry import participants, settings
from armswing.registry.documents import Document
from armswing.registry.participants import Participant
from armswing.store import dead_letters
from armswing.store.database import Store
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.compute.days import CONTEXT, days_touched
from armswing.streams.compute.measures import Measures
from armswing.streams.compute.stages import Piece
from armswing.streams.work import tasks
from armswing.streams.work.intake import window_from_archive

log = logging.getLogger(__name__)
SOURCE = "block"
"""How dead letters name a failed block."""


class Lease(Document):
    participant: str
    watch: int
    block: int
    revision: int
    leased_at: float
    models: settings.Models


_KEY = tuple(blocks.primary_key)
_THIS = and_(*(column == bindparam(f"_{column.name}") for column in _KEY))
_STATE = select(*blocks.c["revision", "result_revision", "pending_since", "gait"]).where(_THIS)
_UPDATE = update(blocks).where(_THIS)
_NOW = bindparam("now", type_=blocks.c.due_at.type)
_IS_PENDING = blocks.c.pending_since.is_not(None)
_LEASED = select(blocks.c.leased_until).where(blocks.c.leased_until > _NOW)
# The order and the limit keep PostgreSQL on the index, even before it has statistics.
_IN_FLIGHT = select(func.count()).select_from(
    _LEASED.order_by(blocks.c.leased_until).limit(bindparam("limit")).subquery()
)
# Newest first, so that one watch's backlog never holds up the live ones.
_DUE = (
    select(*_KEY, blocks.c.revision)
    .where(_IS_PENDING, blocks.c.due_at <= _NOW)
    .where(or_(blocks.c.leased_until.is_(None), blocks.c.leased_until <= _NOW))
    .order_by(blocks.c.block.desc())
    .limit(bindparam("limit"))
)
_CLAIM = _DUE.with_for_update(skip_locked=True)


def lease_due(store: Store, *, most: int, in_flight: int, lease_s: float) -> list[Lease]:
    now = time.time()
    with store.read() as db:
        if not db.execute(_DUE, {"now": now, "limit": 1}).first():
            return []
        leased = db.execute(_IN_FLIGHT, {"now": now, "limit": in_flight}).scalar_one()
        if (limit := min(most, in_flight - leased)) <= 0:
            return []
    with store.write() as db:
        # Two statements: as one, PostgreSQL may choose to read the whole table.
        if rows := db.execute(_CLAIM, {"now": now, "limit": limit}).all():
            db.execute(_UPDATE, [_key(row) | {"leased_until": now + lease_s} for row in rows])
        # Read after the revisions, as are the samples: whatever changes later raises those.
        models = settings.current(db)[1].models
    return [Lease(**row._asdict(), leased_at=now, models=models) for row in rows]


def open_block(store: Store, lease: Lease) -> Piece | None:
    """The block's samples, windowed. None if the participant has been erased."""
    with store.read() as db:
        owner = participants.find(db, lease.participant)
        if owner is None or owner.status == "erased":
            return None
        return window_from_archive(db, store.archive, owner, lease.watch, lease.block)


def save_result(store: Store, lease: Lease, measures: Measures, method: str) -> None:
    """Keep the result unless a later one is there, and mark the days that it bears on."""
    with store.write() as db:
        owner = participants.lock(db, lease.participant)
        row = db.execute(_STATE, _key(lease)).first()
        if owner is None or row is None or not row.result_revision < lease.revision <= row.revision:
            return
        state = {"result_revision": lease.revision, "method": method, "leased_until": None}
        if row.revision == lease.revision:
            state |= {"pending_since": None, "due_at": None}
        else:
            state["pending_since"] = max(row.pending_since, lease.leased_at)
        db.execute(_UPDATE, _key(lease) | measures.to_bytes() | state)
        days = days_touched(lease.block, owner.calendar)
        tasks.schedule(db, owner.id, tasks.DAY, days, delay_s=5)
        if len(owner.watches) == 2 and (len(measures.gait) or row.gait):
            tasks.schedule(db, owner.id, tasks.PAIR, [lease.block], delay_s=3)


@contextmanager
def parking_failures(store: Store, lease: Lease) -> Iterator[None]:
    """A block that cannot be computed becomes a dead letter, and holds up no other."""
    try:
        yield
    except UnavailableError:
        raise
    except Exception as error:
        name = f"{lease.participant}/{lease.watch}/{lease.block}"
        log.error("block %s failed: %s", name, error, exc_info=not isinstance(error, ArmswingError))
        with store.write() as db:
            participants.lock(db, lease.participant)
            unchanged = _UPDATE.where(blocks.c.revision == lease.revision, _IS_PENDING)
            if db.execute(unchanged, _key(lease) | {"due_at": None, "leased_until": None}).rowcount:
                dead_letters.keep(
                    db,
                    name,
                    source=SOURCE,
                    participant=lease.participant,
                    reason=f"{type(error).__name__}: {error}",
                    payload=b"",
                )


def recompute_blocks(db: Connection, owner: Participant, since: date | None = None) -> int:
    """Run the blocks again from the archive, and count them. The caller holds the lock."""
    now, first = time.time(), owner.calendar.instant_s(since) // BLOCK_S - CONTEXT if since else 0
    marked = update(blocks).where(blocks.c.participant == owner.id, blocks.c.block >= first)
    since_when = func.coalesce(blocks.c.pending_since, now)
    return db.execute(
        marked.values(revision=blocks.c.revision + 1, pending_since=since_when, due_at=now)
    ).rowcount


def hasten(store: Store, *, pending_before: float) -> tuple[int, int]:
    """Make blocks due that were pending by then. Returns how many remain, and how many failed."""
    old = and_(_IS_PENDING, blocks.c.pending_since <= pending_before)
    waiting = select(*_KEY).where(old, blocks.c.due_at > time.time())
    with store.write() as db:
        if rows := db.execute(waiting.with_for_update(skip_locked=True)).all():
            db.execute(_UPDATE, [_key(row) | {"due_at": pending_before} for row in rows])
        total, live = db.execute(select(func.count(), func.count(blocks.c.due_at)).where(old)).one()
    return live, total - live


def retry_failed(db: Connection, participant: str) -> None:
    failed = and_(blocks.c.participant == participant, _IS_PENDING, blocks.c.due_at.is_(None))
    db.execute(update(blocks).where(failed).values(due_at=time.time()))


def _key(of: Lease | Row[*tuple[Any, ...]]) -> dict[str, object]:
    return {"_participant": of.participant, "_watch": of.watch, "_block": of.block}
