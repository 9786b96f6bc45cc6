"""The extents of samples that were set aside, and what becomes of uploads for their days.

What is sent after days were set aside counts, even if the same was sent before: right samples are
often set aside together with the wrong ones that they collided with.
"""

from collections.abc import Mapping

from sqlalchemy import ColumnElement, Connection, and_, delete, select

from armswing.registry.people.participants import Participant, SetAside
from armswing.store.archive import extents
from armswing.store.archive.extents import Extent
from armswing.store.database import upsert
from armswing.store.schema.registry_tables import frames_aside


def keep(db: Connection, participant: str, entry: SetAside, packed: Mapping[int, bytes]) -> None:
    """Add packed extents, by block, to those that are set aside under that entry."""
    if not packed:
        return
    in_span = frames_aside.c.block.between(min(packed), max(packed))
    kept = _by_block(db, and_(_of_entry(participant, entry), in_span))
    shared = {"participant": participant, "number": entry.number, "watch": entry.watch}
    rows = [
        {**shared, "block": block, "extents": kept.get(block, b"") + added}
        for block, added in packed.items()
    ]
    upsert(db, frames_aside, rows)


def take_out(db: Connection, participant: str, entry: SetAside) -> dict[int, bytes]:
    """Remove all that is set aside under that entry, and return its packed extents by block."""
    kept = _by_block(db, _of_entry(participant, entry))
    db.execute(delete(frames_aside).where(_of_entry(participant, entry)))
    return kept


def overtaken_by(
    owner: Participant, watch: int, extent: Extent, sent_at: float | None
) -> SetAside | None:
    """The entry that set the frame's day aside after it was sent, at `sent_at` in Unix seconds."""
    if sent_at is None:
        return None
    for entry in _covering(owner, watch, extent):
        if sent_at < entry.recorded_at.timestamp():
            return entry
    return None


def stays_out(
    db: Connection,
    owner: Participant,
    watch: int,
    extent: Extent,
    in_use: bytes,
    sent_at: float | None,
) -> bool:
    """Whether a frame is already aside, and is to stay there although it has arrived again.

    It is if this is the old upload delivered again, or if other samples have taken its place.

    Args:
        in_use: The packed extents of the frame's block.
        sent_at: When the gateway took it, in Unix seconds; None is now.
    """
    if not _covering(owner, watch, extent):
        return False
    query = select(frames_aside.c.extents).where(
        frames_aside.c.participant == owner.id,
        frames_aside.c.watch == watch,
        frames_aside.c.block == extent.block,
    )
    kept = b"".join(db.scalars(query))
    if extent.digest not in kept:
        return False
    if overtaken_by(owner, watch, extent, sent_at):
        return True
    replacements = [other for other in extents.unpack(in_use) if other.digest not in kept]
    return any(extent.overlaps(other) for other in replacements)


def _covering(owner: Participant, watch: int, extent: Extent) -> list[SetAside]:
    return [
        entry
        for entry in owner.set_aside
        if entry.watch == watch and entry.first_block <= extent.block <= entry.last_block
    ]


def _of_entry(participant: str, entry: SetAside) -> ColumnElement[bool]:
    return and_(frames_aside.c.participant == participant, frames_aside.c.number == entry.number)


def _by_block(db: Connection, which: ColumnElement[bool]) -> dict[int, bytes]:
    query = select(frames_aside.c.block, frames_aside.c.extents).where(which)
    return {row.block: row.extents for row in db.execute(query)}
