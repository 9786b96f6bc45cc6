"""The way into a store's archive. It hands out a place only if that is the right one."""

import time
from collections.abc import Collection, Iterable
from pathlib import Path

from sqlalchemy import Connection

from armswing.errors import InputError, UnavailableError
from armswing.models.signal.samples import Samples
from armswing.store.archive import identity
from armswing.store.archive.bucket import Bucket
from armswing.store.archive.extents import Extent
from armswing.store.archive.folder import Folder
from armswing.store.archive.identity import Identity, WrongArchiveError
from armswing.store.archive.place import ArchiveFileError, Place
from armswing.store.archive.s3 import Objects
from armswing.store.archive.stored_frames import StoredFrame, fetch

__all__ = ["Archive", "ArchiveFileError"]

_BUCKET_TRUSTED_S = 60  # since each look at its label is paid for


class Archive:
    """Any call raises UnavailableError while the archive is away, or is not the store's."""

    def __init__(self, root: Path | None, bucket: str | None = None) -> None:
        """A store that has been moved to a bucket uses it, even where only `root` is given.

        Raises:
            InputError: `bucket` is no s3:// address.
        """
        self.root = root
        self._named = Objects(bucket) if bucket else None
        self._moved_to: Objects | None = None
        self._trusted: tuple[Identity, float] | None = None

    def place(self, db: Connection, *, afresh: bool = False) -> Place:
        """Where to read and erase, while `db` is open. `afresh` trusts no earlier look."""
        own = identity.of_store(db)
        place = self._locate(db, own)
        trusted = None if afresh else self._trusted
        if not (trusted and trusted[0] == own and time.monotonic() < trusted[1]):
            self._trusted = None
            identity.require_own(db, place, own)
            if own.bucket:
                self._trusted = own, time.monotonic() + _BUCKET_TRUSTED_S
        return place

    def place_to_write(self, db: Connection) -> Place:
        """As `place`, within a write. The first place that is asked for becomes the store's."""
        if identity.of_store(db).place or identity.of_store(db, lock=True).place:
            return self.place(db)
        place = self.place(db)
        self._bind(db, place)
        return place

    def needs_label(self, db: Connection) -> bool:
        """Whether it holds samples from before archives had labels. `place_to_write` gives one."""
        return identity.of_store(db).place is None and identity.has_frames(db)

    def read(
        self, db: Connection, participant: str, watch: int, wanted: Iterable[Extent]
    ) -> dict[Extent, Samples]:
        """The samples of those frames.

        Raises:
            ArchiveFileError: One is missing, damaged or unreadable, or is another frame.
        """
        stored = [StoredFrame.at(participant, watch, extent) for extent in wanted]
        try:
            return {each.frame.extent: each.samples() for each in fetch(self.place(db), stored)}
        except ArchiveFileError:
            self.place(db, afresh=True)  # the whole archive may have gone since it was checked
            raise

    def remove(self, db: Connection, participants: Collection[str]) -> None:
        """Delete all their samples, also in a folder that was left behind by a move."""
        place = self.place(db, afresh=True)
        place.erase(participants)
        if self.root and isinstance(place, Bucket):
            label = identity.label_of(Folder(self.root))
            if label and label.store == identity.of_store(db).store:
                Folder(self.root).erase(participants)

    def configured(self, db: Connection) -> Place:
        """The place that this process was given, whoever it belongs to."""
        own = identity.of_store(db)
        return Bucket(self._named, db) if self._named else self._locate(db, own)

    def adopt(self, db: Connection, *, though_lacking: bool) -> str:
        """Make the configured place the store's archive, within a write, and return its name.

        Args:
            though_lacking: Even if the samples that the store points to are not there.

        Raises:
            InputError: It is another store's, or lacks the samples.
        """
        own = identity.of_store(db, lock=True)
        place = self.configured(db)
        if isinstance(place, Bucket) and not own.bucket and identity.has_frames(db):
            raise InputError("the samples are in a folder: `armswing move-archive` moves them")
        try:
            label = identity.label_of(place)
        except WrongArchiveError:
            label = None
        if label and label.store != own.store:
            raise InputError(f"{place.name()} belongs to another store, and is left as it is")
        place.take_stock()
        if not (though_lacking or identity.holds_frames_of(db, place)):
            raise InputError(
                f"{place.name()} lacks the samples that the store points to. Mount the right disk "
                "or, if they are lost for good, add --samples-are-lost"
            )
        self._bind(db, place)
        return place.name()

    def take_over(self, db: Connection, earlier: Connection, made_from: str | None) -> None:
        """Make the configured place this new store's archive, although it is another store's.

        Args:
            earlier: A backup of that other store.
            made_from: That store's id, if the backup says it.

        Raises:
            InputError: The place does not hold the backup's samples.
        """
        place = self.configured(db)
        place.take_stock()
        label = identity.label_of(place)
        is_known = label is not None and label.store in (made_from, identity.of_store(db).store)
        has_frames = identity.has_frames(earlier)
        if not (is_known or (has_frames and identity.holds_frames_of(earlier, place))):
            raise InputError(f"{place.name()} does not hold the samples of this backup")
        self._bind(db, place)

    def contains(self, path: Path) -> bool:
        """Whether that path on this machine lies inside the archive."""
        return self.root is not None and path.resolve().is_relative_to(self.root.resolve())

    def _bind(self, db: Connection, place: Place) -> None:
        place_id = identity.write_label(place, identity.of_store(db))
        identity.bind(db, place_id, place.name() if isinstance(place, Bucket) else None)

    def _locate(self, db: Connection, own: Identity) -> Place:
        if self._named:
            is_new = own.place is None and not identity.has_frames(db)
            if own.bucket == self._named.url or is_new:
                return Bucket(self._named, db)
            kept = own.bucket or "a folder: name the bucket only after `armswing move-archive`"
            raise WrongArchiveError(f"the samples are not in {self._named.url}, but in {kept}")
        if own.bucket:
            if self._moved_to is None or self._moved_to.url != own.bucket:
                self._moved_to = Objects(own.bucket)
            return Bucket(self._moved_to, db)
        if self.root is None:
            raise UnavailableError("there is no archive: set ARMSWING_ARCHIVE")
        return Folder(self.root)
