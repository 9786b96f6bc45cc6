"""Samples into the archive, and the blocks they touch marked as pending, in one transaction."""

import hashlib
import time
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from sqlalchemy import Connection, bindparam, select

from armswing.errors import InputError
from armswing.models.calendar import ONE_DAY
from armswing.models.signal.samples import Samples
from armswing.registry import participants
from armswing.registry.participants import Participant
from armswing.store.archive import frames
from armswing.store.archive.files import Archive
from armswing.store.database import upsert
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S, BLOCK_US, blocks_touched, reach_us, split
from armswing.streams.compute.stages import Piece, window

EXTENT = np.dtype(
    [
        ("offset", "<i8"),
        ("length", "<i4"),
        ("first_us", "<i8"),
        ("last_us", "<i8"),
        ("digest", "V16"),
    ]
)
"""Where one frame lies in its day's file."""

_LONGEST_WAIT_S = 250
_ROWS = select(*blocks.c["block", "extents", "revision", "result_revision", "pending_since"]).where(
    blocks.c.participant == bindparam("participant"),
    blocks.c.watch == bindparam("watch"),
    blocks.c.block.between(bindparam("first"), bindparam("last")),
)


def to_frames(samples: Samples) -> Iterator[bytes]:
    """Frames in time order, none of which crosses a block's edge."""
    for _, part in split(samples):
        for first in range(0, len(part), frames.MAX_ROWS):
            yield frames.encode(part[first : first + frames.MAX_ROWS])


def _describe(content: Sequence[bytes]) -> Any:
    """Check each frame, and give its EXTENT, as yet without an offset."""
    if not content:
        raise InputError("there are no samples")
    return np.array([_extent(frame) for frame in content], EXTENT)


def take_in(
    db: Connection,
    archive: Archive,
    participant: str,
    watch: int,
    content: Sequence[bytes],
    *,
    quiet_s: float,
    sent_at: float | None = None,
) -> None:
    """Durable once the write ends. A frame that is already there changes nothing."""
    incoming = _describe(content)
    owner = participants.lock(db, participant)
    if owner and owner.status == "erased":
        return
    if owner is None or not 1 <= watch <= len(owner.watches):
        raise InputError(f"watch {watch} of {participant!r} is not enrolled")
    newest_us = int(incoming["last_us"].max())
    near = blocks_touched(int(incoming["first_us"].min()), newest_us)
    watch_key = {"participant": participant, "watch": watch}
    rows = {row["block"]: row for row in _rows(db, watch_key, near)}
    touched = _append(archive, watch_key, rows, incoming, content)

    now, changed = time.time(), []
    for block in sorted(touched & rows.keys()):
        row = rows[block]
        since = row["pending_since"] or now
        covered = newest_us >= reach_us(block)[1]
        due_at = now if covered else min(now + quiet_s, since + _LONGEST_WAIT_S)
        state = {"revision": row["revision"] + 1, "pending_since": since, "due_at": due_at}
        changed.append(watch_key | row | state)
    upsert(db, blocks, changed)


def samples_in_reach(
    db: Connection, archive: Archive, participant: str, watch: int, block: int
) -> Samples:
    """All archived samples that the block's result depends on. The block must exist."""
    watch_key: dict[str, Any] = {"participant": participant, "watch": watch}
    rows = _rows(db, watch_key, range(block - 1, block + 2))
    extents = np.frombuffer(b"".join(row["extents"] for row in rows), EXTENT)
    start_us, end_us = reach_us(block)
    near = extents[(extents["last_us"] >= start_us) & (extents["first_us"] < end_us)]
    parts = [
        archive.read(archive.path(**watch_key, day=_utc_day(first_us // BLOCK_US)), offset, length)
        for offset, length, first_us, _, _ in near[np.argsort(near["first_us"])].tolist()
    ]
    return Samples.concat(parts).in_time_order().between(start_us, end_us)


def window_from_archive(
    db: Connection, archive: Archive, owner: Participant, watch: int, block: int
) -> Piece:
    placement = owner.placements(owner.calendar.date_of(block * BLOCK_S))[watch]
    return window(samples_in_reach(db, archive, owner.id, watch, block), block, placement)


def _extent(frame: bytes) -> tuple[int, int, int, int, bytes]:
    time_us = frames.decode(frame).time_us
    first_us, last_us = int(time_us.min()), int(time_us.max())
    if first_us // BLOCK_US != last_us // BLOCK_US or not 0 < first_us < 2**53:
        raise InputError("a frame's samples do not lie in one block of a possible clock")
    return 0, len(frame), first_us, last_us, hashlib.sha256(frame).digest()[:16]


def _append(
    archive: Archive,
    watch_key: dict[str, Any],
    rows: dict[int, dict[str, Any]],
    incoming: Any,
    content: Sequence[bytes],
) -> set[int]:
    """Write the new frames, add their extents to `rows`, and return the blocks they touch."""
    new: dict[Path, dict[bytes, int]] = {}
    for index, (_, _, first_us, _, digest) in enumerate(incoming.tolist()):
        block = first_us // BLOCK_US
        empty = {"extents": b"", "revision": 0, "result_revision": 0, "pending_since": None}
        if digest not in rows.setdefault(block, {"block": block} | empty)["extents"]:
            new.setdefault(archive.path(**watch_key, day=_utc_day(block)), {})[digest] = index
    touched: set[int] = set()
    for path, indices in new.items():
        offset = archive.append(path, b"".join(content[index] for index in indices.values()))
        for index in indices.values():
            extent = incoming[index]
            extent["offset"], offset = offset, offset + int(extent["length"])
            rows[int(extent["first_us"]) // BLOCK_US]["extents"] += extent.tobytes()
            touched.update(blocks_touched(int(extent["first_us"]), int(extent["last_us"])))
    return touched


def _rows(db: Connection, watch_key: dict[str, Any], numbers: range) -> list[dict[str, Any]]:
    found = db.execute(_ROWS, watch_key | {"first": numbers[0], "last": numbers[-1]})
    return [dict(row) for row in found.mappings()]


def _utc_day(block: int) -> date:
    return date(1970, 1, 1) + block * BLOCK_S // 86_400 * ONE_DAY
