"""Move a study's archive into a bucket while the study runs.

Files only grow, so they are copied in rounds, each of which takes what has come since the last.
Then one write, under everyone's lock, takes the little that is left and points the store to the
bucket. Every process follows the store. Until then the old place is the archive, so the move can
be interrupted and run again.
"""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.registry.people import participants
from armswing.store.archive import bucket, identity
from armswing.store.archive.bucket import Bucket
from armswing.store.archive.place import ArchiveFileError, Place
from armswing.store.archive.s3 import Objects
from armswing.store.backup import ARCHIVE_LOCK
from armswing.store.database import Store

_OBJECT_BYTES = 64 * 2**20
_SMALL_ROUND_BYTES = 32 * 2**20
_MOST_ROUNDS = 20


@dataclass(frozen=True)
class Moved:
    old_place: str
    bytes: int
    """Of this run."""


def move_to_bucket(store: Store, url: str, progress: Callable[[int], object]) -> Moved:
    """Copy the archive there, and use it from then on. The old place is left as it is.

    Args:
        progress: Is told the bytes of each object.

    Raises:
        InputError: The archive is in a bucket already, or that prefix is another store's.
        UnavailableError: The archive or the bucket is away. The study keeps its old archive.
    """
    objects = Objects(url)
    with store.exclusive(ARCHIVE_LOCK, wait=True):
        with store.write() as db:
            source = store.archive.place_to_write(db)
        if isinstance(source, Bucket):
            raise InputError(f"the archive is in {source.name()} already")
        place_id = _label(store, objects)
        total = 0
        for _ in range(_MOST_ROUNDS):
            with store.read() as db:
                people = [person.id for person in participants.everyone(db)]
            copied = sum(_copy_files(store, source, objects, name, progress) for name in people)
            total += copied
            if copied < _SMALL_ROUND_BYTES:
                break
        with store.write() as db:
            total += _switch(store, db, Bucket(objects, db))
            identity.bind(db, place_id, objects.url)
    return Moved(source.name(), total)


def _label(store: Store, objects: Objects) -> str:
    """The id of the bucket's label: that of an interrupted move, or else a new one."""
    objects.require_bucket()
    with store.read() as db:
        target = Bucket(objects, db)
        own = identity.of_store(db)
        label = identity.label_of(target)
        if label and label.store == own.store:
            place_id = label.place
        elif label or target.participants():
            raise InputError(f"{objects.url} holds another store's archive: give a new prefix")
        else:
            place_id = identity.write_label(target, own)
    with store.write() as db:  # an earlier attempt may have gone to another bucket
        Bucket(objects, db).forget_all()
        Bucket(objects, db).take_stock()
    return place_id


def _copy_files(
    store: Store, source: Place, objects: Objects, name: str, progress: Callable[[int], object]
) -> int:
    with store.write() as db:
        participants.lock(db, name)  # so that no file ends in an append that may yet be undone
        missing = _missing(store.archive.place(db), Bucket(objects, db), name)
    for key, span in missing.items():
        for start in span[::_OBJECT_BYTES]:
            length = min(_OBJECT_BYTES, span.stop - start)
            content = source.read(key, start, length)
            sealed = bucket.put(objects, key, start, content)
            with store.write() as db:
                owner = participants.lock(db, name)
                if owner is None or owner.status == "erased":
                    return 0  # the job that finishes erasures finds the objects
                _require_whole(source, key, content, length)
                Bucket(objects, db).note(sealed)
            progress(length)
    return sum(map(len, missing.values()))


def _switch(store: Store, db: Connection, target: Bucket) -> int:
    """What is left waits in the SQL store, so that no request is made under the locks."""
    participants.lock_everyone(db)
    source = store.archive.place(db)
    total = 0
    for person in participants.everyone(db):
        for key, span in _missing(source, target, person.id).items():
            content = source.read(key, span.start, len(span))
            _require_whole(source, key, content, len(span))
            target.append(key, content)
            total += len(content)
    return total


def _missing(source: Place, target: Bucket, name: str) -> dict[str, range]:
    """By key, the bytes that the bucket lacks."""
    copied = target.sizes(name)
    spans = {key: range(copied.get(key, 0), size) for key, size in source.sizes(name).items()}
    return {key: span for key, span in spans.items() if span}


def _require_whole(source: Place, key: str, content: bytes, length: int) -> None:
    if len(content) < length:
        raise ArchiveFileError(f"{source.name(key)} was cut short during the move: run it again")
