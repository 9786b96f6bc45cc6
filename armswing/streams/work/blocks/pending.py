"""Pending blocks: leased out when due, and done when a result of their revision comes back.

A lease that runs out is given again, so a crash between the two loses nothing.
"""

import time
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, and_, bindparam, func, or_, select, update

from armswing.registry import settings
from armswing.registry.documents import Document
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.study_lock import require_unlocked
from armswing.store.database import Store
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.compute.days import CONTEXT
from armswing.streams.compute.stages import Piece
from armswing.streams.work.archiving.intake import window_from_archive
from armswing.streams.work.block_rows import BlockKey

_BLOCKS_A_STEP = 7 * 86_400 // BLOCK_S


class Lease(Document):
    """The right to compute one revision of a block, for a while."""

    participant: str
    watch: int
    block: int
    revision: int
    leased_at: float
    models: settings.Models
    is_retry: bool = False
    """Whether an earlier lease of the block failed or ran out."""

    @property
    def key(self) -> BlockKey:
        return BlockKey(self.participant, self.watch, self.block)

    @property
    def name(self) -> str:
        """As a dead letter."""
        return f"{self.participant}/{self.watch}/{self.block}"

    @property
    def identity(self) -> dict[str, object]:
        """The parameters of THIS_BLOCK."""
        return _identity(self)


class Unfinished(NamedTuple):
    """Counts of blocks."""

    waiting: int
    parked: int


_KEY = tuple(blocks.primary_key)
THIS_BLOCK = and_(*(column == bindparam(f"_{column.name}") for column in _KEY))
UPDATE_BLOCK = update(blocks).where(THIS_BLOCK)
_NOW = bindparam("now", type_=blocks.c.due_at.type)
_IS_PENDING = blocks.c.pending_since.is_not(None)
_LEASED = select(blocks.c.leased_until).where(blocks.c.leased_until > _NOW)
# The order and the limit keep PostgreSQL on the index, even before it has statistics.
_IN_FLIGHT = select(func.count()).select_from(
    _LEASED.order_by(blocks.c.leased_until).limit(bindparam("limit")).subquery()
)
# Newest first, so that neither a watch's backlog nor a `reprocess` holds up live watches.
_DUE = (
    select(*_KEY, *blocks.c["revision", "leased_until", "attempts"])
    .where(_IS_PENDING, blocks.c.due_at <= _NOW)
    .where(or_(blocks.c.leased_until.is_(None), blocks.c.leased_until <= _NOW))
    .order_by(blocks.c.block.desc())
    .limit(bindparam("limit"))
)
# All watches' blocks fall due together, and among those the longest waiting goes first.
_CLAIM = _DUE.order_by(blocks.c.due_at).with_for_update(skip_locked=True)


def lease_due(store: Store, *, most: int, in_flight: int, lease_s: float) -> list[Lease]:
    """Lease the newest due blocks.

    Args:
        most: How many at most.
        in_flight: How many leases may run at once, over all processes.
        lease_s: After this long without a result, a block is leased again.
    """
    now = time.time()
    with store.read() as db:
        if not db.execute(_DUE, {"now": now, "limit": 1}).first():
            return []
        leased = db.execute(_IN_FLIGHT, {"now": now, "limit": in_flight}).scalar_one()
    limit = min(most, in_flight - leased)
    if limit <= 0:
        return []
    with store.write() as db:
        # Two statements: as one, PostgreSQL may choose to read the whole table.
        rows = db.execute(_CLAIM, {"now": now, "limit": limit}).all()
        if rows:
            db.execute(
                UPDATE_BLOCK, [_identity(row) | {"leased_until": now + lease_s} for row in rows]
            )
        # Read after the revisions, as are the samples: whatever changes later raises those.
        _, study = settings.current(db)
    return [
        Lease(
            participant=row.participant,
            watch=row.watch,
            block=row.block,
            revision=row.revision,
            leased_at=now,
            models=study.models,
            is_retry=row.leased_until is not None or row.attempts is not None,
        )
        for row in rows
    ]


def open_block(store: Store, lease: Lease) -> Piece | None:
    """The block's samples, windowed. None if the participant has been erased.

    Raises:
        ArchiveFileError: The samples cannot be read.
    """
    with store.read() as db:
        owner = participants.find(db, lease.participant)
        if owner is None or owner.status == "erased":
            return None
        return window_from_archive(db, store.archive, owner, lease.watch, lease.block)


def recompute_blocks(db: Connection, owner: Participant, since: date | None = None) -> int:
    """Queue the blocks from that local date on, and count them. The caller holds the lock."""
    return _queue_again(db, owner.id, blocks.c.block >= _first_block(owner, since))


def recompute_in_steps(store: Store, pseudonym: str, since: date | None = None) -> int:
    """As `recompute_blocks`, a week in each write, so that live uploads get their turn."""
    with store.read() as db:
        owner = participants.find(db, pseudonym)
        numbers = select(func.min(blocks.c.block), func.max(blocks.c.block))
        oldest, newest = db.execute(numbers.where(blocks.c.participant == pseudonym)).one()
    if owner is None or newest is None:
        return 0
    first = max(oldest, _first_block(owner, since))
    its_watches = blocks.c.watch.in_(range(1, len(owner.watches) + 1))  # for the index
    count = 0
    for last in range(newest, first - 1, -_BLOCKS_A_STEP):
        week = blocks.c.block.between(max(first, last - _BLOCKS_A_STEP + 1), last)
        began = time.monotonic()
        with store.write() as db:
            participants.lock(db, pseudonym)
            require_unlocked(db)
            count += _queue_again(db, pseudonym, and_(its_watches, week))
        if store.is_sqlite:  # whose other writers poll, and would never find it free
            time.sleep(time.monotonic() - began)
    return count


def make_due(store: Store, *, pending_before: float) -> Unfinished:
    """End the wait of the blocks that were pending at that Unix time, and count them."""
    old = and_(_IS_PENDING, blocks.c.pending_since <= pending_before)
    not_yet_due = select(*_KEY).where(old, blocks.c.due_at > time.time())
    with store.write() as db:
        rows = db.execute(not_yet_due.with_for_update(skip_locked=True)).all()
        if rows:
            db.execute(UPDATE_BLOCK, [_identity(row) | {"due_at": pending_before} for row in rows])
    with store.read() as db:
        counts = select(func.count(), func.count(blocks.c.due_at)).where(old)
        total, waiting = db.execute(counts).one()
    return Unfinished(waiting, parked=total - waiting)


def requeue(db: Connection, name: str) -> None:
    """Make a parked block due, given its dead letter's id. The caller holds the lock."""
    participant, watch, block = name.split("/")
    identity = {"_participant": participant, "_watch": int(watch), "_block": int(block)}
    db.execute(UPDATE_BLOCK.where(_IS_PENDING).values(due_at=time.time()), identity)


def _first_block(owner: Participant, since: date | None) -> int:
    return owner.calendar.instant_s(since) // BLOCK_S - CONTEXT if since else 0


def _queue_again(db: Connection, participant: str, which: ColumnElement[bool]) -> int:
    now = time.time()
    queued = update(blocks).values(
        revision=blocks.c.revision + 1,
        pending_since=func.coalesce(blocks.c.pending_since, now),
        due_at=now,
    )
    return db.execute(queued.where(blocks.c.participant == participant, which)).rowcount


def _identity(block: Lease | Row[*tuple[Any, ...]]) -> dict[str, object]:
    return {"_participant": block.participant, "_watch": block.watch, "_block": block.block}
