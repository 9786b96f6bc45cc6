"""The archive in an S3 bucket, where a file is a row of parts, since objects cannot grow.

A PUT for each upload would cost more than storing it. So what is appended waits in the SQL store,
in the write that points to it, and is later sealed into one object with its neighbours. The table
`archive_parts` says where each stretch of a file is. An object is named `KEY/OFFSET-HASH`, so none
is ever replaced by other bytes.
"""

import hashlib
import re
import time
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, bindparam, delete, func, insert, select

from armswing.store.archive.place import LABEL, ArchiveFileError, owner_of
from armswing.store.archive.s3 import Objects, RefusedError
from armswing.store.schema.registry_tables import erasures
from armswing.store.schema.work_tables import archive_parts as parts

WAIT_S = 900
"""How long frames wait for their object: a watch makes at most 96 a day."""
_ENOUGH_BYTES = 4 * 2**20
MOST_BYTES = 32 * 2**20
_OBJECT = re.compile(r"(?P<key>.+\.frames)/(?P<start>\d{12})-[0-9a-f]+")

_END = parts.c.start + parts.c.length
_WAITS = parts.c.waiting_since.is_not(None)
_OF_FILE = (parts.c.participant == bindparam("owner")) & (parts.c.file == bindparam("key"))
_SIZE = select(func.coalesce(func.max(_END), 0)).where(_OF_FILE)
_OVERLAPPING = (
    select(*parts.c["start", "length", "object", "content"])
    .where(_OF_FILE, parts.c.start < bindparam("end"), bindparam("offset") < _END)
    .order_by(parts.c.start)
    .execution_options(mostly_bytes=True)
)


class Sealed(NamedTuple):
    """An object, and the stretch of a file that it holds."""

    file: str
    start: int
    length: int
    object: str


@dataclass(frozen=True)
class Bucket:
    """A `Place`, for as long as its connection is open."""

    objects: Objects
    db: Connection

    def name(self, key: str = "") -> str:
        return f"{self.objects.url}/{key}".removesuffix("/")

    def read_label(self) -> bytes | None:
        return self.objects.get(LABEL)

    def write_label(self, content: bytes) -> None:
        self.objects.require_bucket()
        self.objects.put(LABEL, content)

    def append(self, key: str, content: bytes) -> int:
        start = self.size(key)
        row = {"participant": owner_of(key), "file": key, "start": start, "length": len(content)}
        self.db.execute(insert(parts), row | {"content": content, "waiting_since": time.time()})
        return start

    def append_in_bulk(self, key: str, content: bytes) -> None:
        self._enter([put(self.objects, key, self.size(key), content)])

    def read(self, key: str, offset: int, length: int) -> bytes:
        end = offset + length
        found = self.db.execute(_OVERLAPPING, _file(key) | {"offset": offset, "end": end}).all()
        pieces = []
        position = offset
        for part in found:
            span = range(position - part.start, min(end - part.start, part.length))
            if span.start < 0:
                break
            if span:
                piece = self._read_part(part, span)
                pieces.append(piece)
                position += len(piece)
        return b"".join(pieces)

    def size(self, key: str) -> int:
        return int(self.db.execute(_SIZE, _file(key)).scalar_one())

    def sizes(self, participant: str) -> dict[str, int]:
        query = select(parts.c.file, func.max(_END)).filter_by(participant=participant)
        return {key: int(size) for key, size in self.db.execute(query.group_by(parts.c.file))}

    def participants(self) -> list[str]:
        """By the objects themselves, not by what the store knows of them."""
        return sorted(name for name in self.objects.folders() if self._has_frames(name))

    def delete(self, key: str) -> None:
        self.db.execute(delete(parts).where(_OF_FILE), _file(key))
        self.objects.delete_folder(key)

    def erase(self, participants: Collection[str]) -> None:
        """Their rows go with all their others."""
        for participant in self.objects.folders(with_deleted=True) & set(participants):
            self.objects.delete_folder(participant)

    def take_stock(self) -> None:
        """A seal that was tried twice leaves two objects of one start. The longer holds both."""
        known = {
            (row.file, row.start) for row in self.db.execute(select(*parts.c["file", "start"]))
        }
        erased = set(self.db.scalars(select(erasures.c.pseudonym)))
        longest: dict[tuple[str, int], Sealed] = {}
        for listed in sorted(self.objects.list(), key=lambda listed: listed.size):
            name = _OBJECT.fullmatch(listed.name)
            if name and owner_of(listed.name) not in erased:
                sealed = Sealed(name["key"], int(name["start"]), listed.size, listed.name)
                longest[sealed.file, sealed.start] = sealed
        self._enter(sealed for place, sealed in longest.items() if place not in known)

    def forget_all(self) -> None:
        """Only while this is not the store's archive, since nothing may be waiting."""
        self.db.execute(delete(parts).where(~_WAITS))

    def waiting(self, key: str) -> tuple[int, bytes]:
        """The offset and the content of the file's next object. It is empty if nothing waits."""
        query = select(parts.c.start, parts.c.length).where(_OF_FILE, _WAITS)
        found = self.db.execute(query.order_by(parts.c.start), _file(key)).all()
        start = end = found[0].start if found else 0
        for part in found:
            if part.start == end and end - start < MOST_BYTES:
                end += part.length
        return start, self.read(key, start, end - start)

    def note(self, sealed: Sealed) -> None:
        """Let the object stand for its bytes from now on. The write holds the owner's lock."""
        within = parts.c.start.between(sealed.start, sealed.start + sealed.length - 1)
        self.db.execute(delete(parts).where(_OF_FILE, _WAITS, within), _file(sealed.file))
        self._enter([sealed])

    def _enter(self, sealed: Iterable[Sealed]) -> None:
        rows = [each._asdict() | {"participant": owner_of(each.file)} for each in sealed]
        if rows:
            self.db.execute(insert(parts), rows)

    def _read_part(self, part: Row[*tuple[Any, ...]], span: range) -> bytes:
        name = part.object
        if name is None:
            return bytes(part.content[span.start : span.stop])
        try:
            content = self.objects.get(name, span)
        except RefusedError as error:
            raise ArchiveFileError(f"{self.name(name)} cannot be read: {error.code}") from error
        if content is None:
            raise ArchiveFileError(f"{self.name(name)} is missing")
        return content

    def _has_frames(self, folder: str) -> bool:
        return any(".frames" in listed.name for listed in self.objects.list(folder))


def put(objects: Objects, key: str, start: int, content: bytes) -> Sealed:
    """Store that stretch of a file as an object. It needs no lock, and counts once it is noted."""
    name = f"{key}/{start:012d}-{hashlib.sha256(content).hexdigest()[:16]}"
    objects.put(name, content)
    return Sealed(key, start, len(content), name)


def due_for_sealing(db: Connection, wait_s: float) -> list[str]:
    """The keys of files with enough waiting, or whose first waiting frame has waited that long."""
    first_at = func.min(parts.c.waiting_since)
    # The absolute value, in case the clock was set back.
    has_waited: ColumnElement[bool] = func.abs(time.time() - first_at) >= wait_s
    query = select(parts.c.file).where(_WAITS).group_by(parts.c.file).order_by(first_at)
    return list(db.scalars(query.having(has_waited | (func.sum(parts.c.length) >= _ENOUGH_BYTES))))


def _file(key: str) -> dict[str, object]:
    return {"owner": owner_of(key), "key": key}
