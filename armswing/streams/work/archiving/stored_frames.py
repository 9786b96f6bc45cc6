"""Every frame that the store points to, in use or set aside."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import ColumnElement, Connection, Table, and_, select

from armswing.registry.people.participants import Participant
from armswing.store.database import Store
from armswing.store.schema.registry_tables import frames_aside
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.work.archiving import extents
from armswing.streams.work.archiving.extents import Extent

TABLES_OF_EXTENTS = (blocks, frames_aside)
_BLOCKS_A_DAY = 86_400 // BLOCK_S


@dataclass(frozen=True)
class WatchDay:
    """One watch's UTC day, which has its own files in the archive."""

    participant: str
    watch: int
    first_block: int

    def rows_in(self, table: Table) -> ColumnElement[bool]:
        """Selects its rows of one of TABLES_OF_EXTENTS."""
        return and_(
            table.c.participant == self.participant,
            table.c.watch == self.watch,
            table.c.block.between(self.first_block, self.first_block + _BLOCKS_A_DAY - 1),
        )


@dataclass(frozen=True)
class StoredFrame:
    path: Path
    offset: int
    extent: Extent


def watch_days(db: Connection, person: Participant) -> list[WatchDay]:
    """Those with any samples, by watch and date."""
    found: set[tuple[int, int]] = set()
    for table in TABLES_OF_EXTENTS:
        first_block = table.c.block - table.c.block % _BLOCKS_A_DAY
        query = select(table.c.watch, first_block).where(table.c.participant == person.id)
        found.update((watch, block) for watch, block in db.execute(query.distinct()))
    return [WatchDay(person.id, watch, block) for watch, block in sorted(found)]


def frames_of(store: Store, db: Connection, day: WatchDay) -> list[StoredFrame]:
    """In the order of their files and offsets."""
    found = []
    for table in TABLES_OF_EXTENTS:
        for packed in db.scalars(select(table.c.extents).where(day.rows_in(table))):
            for extent in extents.unpack(packed):
                path, offset = extents.place_of(store.archive, day.participant, day.watch, extent)
                found.append(StoredFrame(path, offset, extent))
    return sorted(found, key=lambda frame: (frame.path, frame.offset))


def stored_frames(store: Store, person: Participant) -> Iterator[StoredFrame]:
    """All of a participant's, read from the store a day at a time."""
    with store.read() as db:
        days = watch_days(db, person)
    for day in days:
        with store.read() as db:
            frames = frames_of(store, db, day)
        yield from frames
