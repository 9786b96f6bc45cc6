"""Which archive belongs to which store.

Each store has a random id. With its first samples it labels its archive with that id and a second
one, for the place. A backup and a restored store have ids of their own, so neither can be taken for
the study that they were copied from.
"""

import secrets
from typing import Literal, NamedTuple

import msgspec
from sqlalchemy import Connection, func, select, update

from armswing.errors import UnavailableError
from armswing.store.archive import extents
from armswing.store.archive.place import LABEL, Place
from armswing.store.archive.stored_frames import TABLES_OF_EXTENTS, StoredFrame, fetch
from armswing.store.schema.registry_tables import participants
from armswing.store.schema.work_tables import archive_identity

_PEOPLE_TRIED = 25
_NEWEST_TRIED = 3
_READ = select(*archive_identity.c["store", "place", "bucket"])


class WrongArchiveError(UnavailableError):
    """The place is not this store's archive. Nothing is read, written or erased there."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        page = "docs/operators/archive.md#identity"
        return f"the archive is not this study's: {self.cause} (see {page})"


class Identity(NamedTuple):
    store: str
    place: str | None
    """None until an archive has been labelled."""
    bucket: str | None
    """Its s3:// address. None for a folder, which each machine may mount where it likes."""


class Label(msgspec.Struct, frozen=True):
    format: Literal[1]
    store: str
    place: str


def of_store(db: Connection, *, lock: bool = False) -> Identity:
    """With `lock`, no other write can change it until this one ends."""
    return Identity(*db.execute(_READ.with_for_update() if lock else _READ).one())


def label_of(place: Place) -> Label | None:
    """Raises WrongArchiveError if it has one that cannot be understood."""
    content = place.read_label()
    try:
        return None if content is None else msgspec.json.decode(content, type=Label)
    except msgspec.DecodeError as error:
        raise WrongArchiveError(f"{place.name(LABEL)} cannot be understood: {error}") from error


def require_own(db: Connection, place: Place, identity: Identity) -> None:
    """Raises WrongArchiveError unless the place is the store's archive, or may become it."""
    label = label_of(place)
    if label and label.store != identity.store:
        raise WrongArchiveError(f"{place.name()} belongs to another store")
    if identity.place:
        if label is None:
            raise WrongArchiveError(f"{place.name()} has no {LABEL}, as when a disk is not mounted")
        if label.place != identity.place:
            raise WrongArchiveError(f"{place.name()} is not the place where it is kept now")
    elif has_frames(db):
        if not holds_frames_of(db, place):
            raise WrongArchiveError(f"{place.name()} lacks the samples that the store points to")
    elif label is None and place.participants():
        raise WrongArchiveError(f"{place.name()} holds samples that the store knows nothing of")


def write_label(place: Place, identity: Identity) -> str:
    """Label the place as the store's, and return the id that `bind` takes."""
    label = Label(1, identity.store, secrets.token_hex(16))
    place.write_label(msgspec.json.encode(label))
    return label.place


def bind(db: Connection, place_id: str, bucket: str | None) -> None:
    """Make the place with that label the store's only archive."""
    db.execute(update(archive_identity).values(place=place_id, bucket=bucket))


def has_frames(db: Connection) -> bool:
    """Whether the store has ever pointed to any, other than the erased's."""
    return any(db.execute(select(each.c.block).limit(1)).first() for each in TABLES_OF_EXTENTS)


def holds_frames_of(db: Connection, place: Place) -> bool:
    """Whether most of the newest frames are there, which an old copy of the archive would lack."""
    people = db.scalars(select(participants.c.id)).all()
    tried: list[StoredFrame] = []
    for participant in people:
        if len(tried) < _PEOPLE_TRIED * _NEWEST_TRIED:
            tried += _newest_frames(db, participant)
    sound = sum(fetched.fault() is None for fetched in fetch(place, tried))
    return 2 * sound > len(tried) or not tried


def _newest_frames(db: Connection, participant: str) -> list[StoredFrame]:
    for table in TABLES_OF_EXTENTS:
        theirs = (table.c.participant == participant) & (func.length(table.c.extents) > 0)
        newest_first = table.c.watch.desc(), table.c.block.desc()
        query = select(table.c.watch, table.c.extents).where(theirs).order_by(*newest_first)
        if rows := db.execute(query.limit(_NEWEST_TRIED)).all():
            return [
                StoredFrame.at(participant, watch, extents.unpack(packed)[-1])
                for watch, packed in rows
            ]
    return []
