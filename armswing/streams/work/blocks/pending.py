"""Pending blocks: leased out when due, and done when a result of their revision comes back.

A lease that runs out is given again, so a crash between the two loses nothing.
"""

import time
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    Select,
    and_,
    bindparam,
    func,
    or_,
    select,
    update,
)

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
from armswing.streams.work.archiving.reading import window_from_archive
from armswing.streams.work.block_rows import BlockKey

_LIVE_S = 3600
_SHORTEST_RUN = 20
_LONGEST_RUN = 120  # about a second's work, for which a live block may have to wait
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


_Row = Row[*tuple[Any, ...]]
_KEY = tuple(blocks.primary_key)
THIS_BLOCK = and_(*(column == bindparam(f"_{column.name}") for column in _KEY))
UPDATE_BLOCK = update(blocks).where(THIS_BLOCK)
_NOW = bindparam("now", type_=blocks.c.due_at.type)
_IS_PENDING = blocks.c.pending_since.is_not(None)
_IS_NEW_ENOUGH = blocks.c.block >= bindparam("oldest")
_LEASED = select(blocks.c.leased_until).where(blocks.c.leased_until > _NOW, _IS_NEW_ENOUGH)
# The order and the limit keep PostgreSQL on the index, even before it has statistics.
_IN_FLIGHT = select(func.count()).select_from(
    _LEASED.order_by(blocks.c.leased_until).limit(bindparam("limit")).subquery()
)
# Newest first, so that neither a watch's backlog nor a `reprocess` holds up live watches.
_DUE = (
    select(*_KEY, *blocks.c["revision", "leased_until", "attempts"])
    .where(_IS_PENDING, blocks.c.due_at <= _NOW, _IS_NEW_ENOUGH)
    .where(or_(blocks.c.leased_until.is_(None), blocks.c.leased_until <= _NOW))
    .order_by(blocks.c.block.desc())
    .limit(bindparam("limit"))
)
# All watches' blocks fall due together, and among those the longest waiting goes first.
_CLAIM = _DUE.order_by(blocks.c.due_at).with_for_update(skip_locked=True)
_RUN = _DUE.where(
    blocks.c.participant == bindparam("of_participant"),
    blocks.c.watch == bindparam("of_watch"),
    blocks.c.block <= bindparam("newest"),
    blocks.c.leased_until.is_(None),  # a suspect must run alone
    blocks.c.attempts.is_(None),
)


def is_any_due(store: Store) -> bool:
    """Whether any block waits for a lease."""
    with store.read() as db:
        return _newest_due(db, time.time()) is not None


def lease_due(store: Store, *, most: int, in_flight: int, lease_s: float) -> list[Lease]:
    """Lease the newest due blocks.

    Args:
        most: How many at most.
        in_flight: How many leases may run at once, over all processes.
        lease_s: After this long without a result, a block is leased again.
    """
    now = time.time()
    with store.read() as db:
        newest = _newest_due(db, now)
        if newest is None:
            return []
        # Live blocks have all the room to themselves, since a run may fill it.
        which = {"now": now, "oldest": _first_live(now) if newest.block >= _first_live(now) else 0}
        leased = db.execute(_IN_FLIGHT, which | {"limit": in_flight}).scalar_one()
    limit = min(most, in_flight - leased)
    if limit <= 0:
        return []
    with store.write() as db:
        # Two statements: as one, PostgreSQL may choose to read the whole table.
        return _lease(db, db.execute(_CLAIM, which | {"limit": limit}).all(), now, lease_s)


def lease_run(store: Store, *, lease_s: float) -> list[Lease]:
    """Lease hours of one watch, if the next due block is old and has that many due before it."""
    now = time.time()
    with store.read() as db:
        if not _next_run(db, now, _RUN):
            return []
    with store.write() as db:
        return _lease(db, _next_run(db, now, _RUN.with_for_update(skip_locked=True)), now, lease_s)


def _next_run(db: Connection, now: float, query: Select[Any]) -> Sequence[_Row]:
    newest = _newest_due(db, now)
    if newest is None or newest.block >= _first_live(now):
        return []
    span = {"newest": newest.block, "oldest": newest.block - _LONGEST_RUN + 1}
    whose = {"of_participant": newest.participant, "of_watch": newest.watch}
    rows = db.execute(query, {"now": now, "limit": _LONGEST_RUN} | span | whose).all()
    return rows if len(rows) >= _SHORTEST_RUN else []


def _newest_due(db: Connection, now: float) -> _Row | None:
    return db.execute(_DUE, {"now": now, "oldest": 0, "limit": 1}).first()


def _first_live(now: float) -> int:
    return int(now - _LIVE_S) // BLOCK_S


def _lease(db: Connection, rows: Sequence[_Row], now: float, lease_s: float) -> list[Lease]:
    if rows:
        db.execute(UPDATE_BLOCK, [_identity(row) | {"leased_until": now + lease_s} for row in rows])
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


def _identity(block: Lease | _Row) -> dict[str, object]:
    return {"_participant": block.participant, "_watch": block.watch, "_block": block.block}
