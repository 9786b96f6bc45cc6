"""The frames that the store points to, in use or set aside, and the reading of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

from sqlalchemy import ColumnElement, Connection, Table, and_, select

from armswing.errors import InputError
from armswing.models.signal.samples import Samples
from armswing.store.archive import extents, frames
from armswing.store.archive.extents import BLOCKS_A_DAY, IN_REPACKED_FILE, Extent
from armswing.store.archive.place import ArchiveFileError, Place
from armswing.store.schema.registry_tables import frames_aside
from armswing.store.schema.work_tables import blocks

TABLES_OF_EXTENTS = (blocks, frames_aside)
_MOST_BYTES_A_READ = 8 * 2**20


class WatchDay(NamedTuple):
    """One watch's UTC day, which has its own files in the archive."""

    participant: str
    watch: int
    first_block: int

    def rows_in(self, table: Table) -> ColumnElement[bool]:
        """Selects its rows of one of TABLES_OF_EXTENTS."""
        return and_(
            table.c.participant == self.participant,
            table.c.watch == self.watch,
            table.c.block.between(self.first_block, self.first_block + BLOCKS_A_DAY - 1),
        )


class StoredFrame(NamedTuple):
    key: str
    offset: int
    extent: Extent

    @classmethod
    def at(cls, participant: str, watch: int, extent: Extent) -> Self:
        is_repacked, offset = divmod(extent.offset, IN_REPACKED_FILE)
        key = extents.key_of(participant, watch, extent.block, repacked=bool(is_repacked))
        return cls(key, offset, extent)

    @property
    def end(self) -> int:
        return self.offset + self.extent.length


@dataclass(frozen=True)
class Fetched:
    """What was found where a frame should be."""

    place: Place
    frame: StoredFrame
    content: bytes
    failure: ArchiveFileError | None = None

    @property
    def looks_whole(self) -> bool:
        """Whether it has the right length and digest, which takes no decoding."""
        meant = self.frame.extent
        return len(self.content) == meant.length and frames.may_have_digest(
            self.content, meant.digest
        )

    def samples(self) -> Samples:
        """Raises ArchiveFileError unless this is the very frame that the store means, and whole."""
        if self.failure:
            raise self.failure
        if not self.content:
            raise self._damaged("the file is missing, or ends sooner")
        try:
            samples = frames.decode(self.content)
        except InputError as error:
            raise self._damaged(str(error)) from error
        meant = self.frame.extent
        has_its_times = (samples.time_us.min(), samples.time_us.max()) == (
            meant.first_us,
            meant.last_us,
        )
        if not (has_its_times and self.looks_whole):
            raise self._damaged("it holds other samples than the store expects")
        return samples

    def fault(self) -> str | None:
        """Why `samples` fails, if it does."""
        try:
            self.samples()
        except ArchiveFileError as error:
            return str(error)
        return None

    def _damaged(self, cause: str) -> ArchiveFileError:
        file = self.place.name(self.frame.key)
        return ArchiveFileError(f"{file} is damaged at byte {self.frame.offset}: {cause}")


def fetch(place: Place, wanted: Iterable[StoredFrame]) -> Iterator[Fetched]:
    """In the order of their files and offsets. Neighbours share one read."""
    for run in runs(wanted):
        yield from _fetch_run(place, run)


def runs(wanted: Iterable[StoredFrame]) -> list[list[StoredFrame]]:
    """The frames in groups that lie end to end, of some megabytes at most."""
    found: list[list[StoredFrame]] = []
    for frame in sorted(wanted):
        follows_on = found and (frame.key, frame.offset) == (found[-1][-1].key, found[-1][-1].end)
        if follows_on and frame.end - found[-1][0].offset <= _MOST_BYTES_A_READ:
            found[-1].append(frame)
        else:
            found.append([frame])
    return found


def watch_days(db: Connection, participant: str) -> list[WatchDay]:
    """Those with any samples, by watch and date."""
    found: set[tuple[int, int]] = set()
    for table in TABLES_OF_EXTENTS:
        first_block = table.c.block - table.c.block % BLOCKS_A_DAY
        query = select(table.c.watch, first_block).where(table.c.participant == participant)
        found.update((watch, block) for watch, block in db.execute(query.distinct()))
    return [WatchDay(participant, watch, block) for watch, block in sorted(found)]


def frames_of(
    db: Connection, day: WatchDay, tables: Iterable[Table] = TABLES_OF_EXTENTS
) -> list[StoredFrame]:
    """Those of one day, in those tables."""
    return [frame for table in tables for frame in frames_in(db, table, day.rows_in(table))]


def frames_in(db: Connection, table: Table, rows: ColumnElement[bool]) -> list[StoredFrame]:
    """Those that the selected rows of one of TABLES_OF_EXTENTS point to."""
    query = select(*table.c["participant", "watch", "extents"]).where(rows)
    return [
        StoredFrame.at(participant, watch, extent)
        for participant, watch, packed in db.execute(query)
        for extent in extents.unpack(packed)
    ]


def _fetch_run(place: Place, run: list[StoredFrame]) -> Iterator[Fetched]:
    start = run[0].offset
    try:
        content = place.read(run[0].key, start, run[-1].end - start)
    except ArchiveFileError as error:
        if len(run) == 1:
            yield Fetched(place, run[0], b"", error)
        else:  # a bad sector or a lost object takes only some of them
            yield from _fetch_run(place, run[: len(run) // 2])
            yield from _fetch_run(place, run[len(run) // 2 :])
        return
    for frame in run:
        yield Fetched(place, frame, content[frame.offset - start : frame.end - start])
