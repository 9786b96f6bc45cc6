"""The files that were taken in for a participant: list them, doubt one, and undo one alone.

An upload is remembered by the digests of its frames. Undoing it sets just those aside, so the
participant's own samples of the same minutes stay in use.
"""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Annotated, Any

from sqlalchemy import Connection, Row, func, select

from armswing.columns import Column
from armswing.models.signal.samples import US_PER_S
from armswing.registry import cautions
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant, SetAside
from armswing.registry.reasons import checked_reason
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError, User
from armswing.store.archive.extents import EXTENT, Extent
from armswing.store.database import upsert
from armswing.store.schema import registry_tables, work_tables
from armswing.store.schema.care_tables import file_uploads
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.work.archiving import intake, reading
from armswing.trial.admin import set_aside
from armswing.trial.admin.saving import UNCHANGED, save_change

_DIGEST_BYTES = EXTENT["digest"].itemsize
_LISTED = [column for column in file_uploads.c if column.name != "frames"]


@dataclass(frozen=True, kw_only=True)
class Upload:
    number: Annotated[int, Column("From 1 for each participant.")]
    watch: Annotated[int, Column("The watch's number.")]
    name: Annotated[str, Column("Of the file.")]
    samples: Annotated[int, Column("How many it brought.")]
    first: Annotated[datetime, Column("Its first sample, in UTC.")]
    last: Annotated[datetime, Column("Its last sample, in UTC.")]
    uploaded_by: Annotated[str, Column("Who took it in.")]
    uploaded_at: Annotated[datetime, Column("When, in UTC.")]
    set_aside: Annotated[int | None, Column("If it is undone, the number to put back.")]


@dataclass
class Arrival:
    """A file while it is being stored."""

    participant: str
    watch: int
    name: str
    file_digest: str
    """The same whenever the same recording comes, under any name and in any zone."""
    samples: int = 0
    frames: list[Extent] = field(default_factory=list)

    def note(self, samples: int, frames: Sequence[Extent]) -> None:
        """Count one more part, with the frames that the intake made of it."""
        self.samples += samples
        self.frames += frames

    @property
    def first_s(self) -> float:
        return min(frame.first_us for frame in self.frames) / US_PER_S

    @property
    def last_s(self) -> float:
        return max(frame.last_us for frame in self.frames) / US_PER_S


def enter(db: Connection, user: User, arrival: Arrival) -> list[str]:
    """List a file, or as much of it as was stored. One that comes again keeps its number.

    Returns:
        Sentences that say why it may be the wrong file.
    """
    owner = participants.lock(db, arrival.participant)
    if owner is None or owner.status == "erased" or not arrival.frames:
        return []
    warnings = _is_anothers(db, user, arrival) + _clashes(db, owner, arrival)
    same = {"participant": owner.id, "watch": arrival.watch, "file_digest": arrival.file_digest}
    readings = db.execute(select(file_uploads).filter_by(**same)).all()
    digests = {frame.digest for frame in arrival.frames}
    earlier = next((row for row in readings if _digests(row) & digests), None)
    warnings += [
        f"This recording was taken before with other options, as upload {row.number}. "
        "Undo the one that is wrong."
        for row in readings
        if row is not earlier and not _undoing(owner, row.number)
    ]
    if earlier and (undone := _undoing(owner, earlier.number)):
        set_aside.put_back(db, user, owner.id, undone.number)
        warnings.append(f"This is upload {earlier.number}, which was undone. It is in use again.")
    if earlier is None or earlier.samples < arrival.samples:
        row = {
            "number": earlier.number if earlier else _next_number(db, owner),
            "name": arrival.name,
            "samples": arrival.samples,
            "first_s": arrival.first_s,
            "last_s": arrival.last_s,
            "uploaded_by": user.name,
            "uploaded_at": time.time(),
            "frames": b"".join(sorted(digests | _digests(earlier) if earlier else digests)),
        }
        upsert(db, file_uploads, [same | row])
    return warnings


def listing(db: Connection, user: User, pseudonym: str) -> list[Upload]:
    """A participant's uploads, newest first, the undone too."""
    owner = access.participant(db, user, pseudonym)
    query = select(*_LISTED).filter_by(participant=owner.id).order_by(file_uploads.c.number.desc())
    return [_listed(owner, row) for row in db.execute(query)]


def undo(db: Connection, user: User, pseudonym: str, number: int, reason: str) -> SetAside:
    """Set aside the samples of one upload, but for those that another in use brought too.

    `set_aside.put_back` undoes this in turn.

    Raises:
        NotFoundError: There is no such upload.
        InputError: The reason is blank.
    """
    old = access.locked(db, user, pseudonym)
    rows = db.execute(select(file_uploads).filter_by(participant=old.id)).all()
    upload = next((row for row in rows if row.number == number), None)
    if upload is None:
        raise NotFoundError(f"{old.id} has no upload {number}")
    if undone := _undoing(old, number):
        cautions.warn(UNCHANGED)
        return undone
    entry = SetAside(
        number=set_aside.next_number(old),
        first=old.calendar.date_of(upload.first_s),
        last=old.calendar.date_of(upload.last_s),
        watch=upload.watch,
        first_block=int(upload.first_s // BLOCK_S),
        last_block=int(upload.last_s // BLOCK_S),
        reason=checked_reason(reason),
        recorded_by=user.name,
        recorded_at=datetime.now(UTC),
        upload=number,
    )
    own = _digests(upload)
    for row in rows:
        if row is not upload and row.watch == upload.watch and not _undoing(old, row.number):
            own -= _digests(row)
    intake.move_aside(db, old.id, entry, only=own)
    new = old.changed(set_aside=[*old.set_aside, entry])
    save_change(db, user, old, new, "samples.set_aside")
    return entry


def _is_anothers(db: Connection, user: User, arrival: Arrival) -> list[str]:
    """By the file, which holds for any zone, and by its samples, which holds for any way in."""
    watches = _watches_with_file(db, arrival) | _watches_with_frame(db, arrival)
    sentences = []
    for pseudonym, watch in sorted(watches - {(arrival.participant, arrival.watch)}):
        other = participants.find(db, pseudonym)
        if pseudonym == arrival.participant:
            whom = f"{pseudonym}'s other watch, number {watch}"
        else:
            whom = pseudonym if other and user.covers(other.site) else "another participant"
        sentences.append(f"The same recording was also taken for {whom}. Undo the wrong one.")
    return sentences[:3]


def _watches_with_file(db: Connection, arrival: Arrival) -> set[tuple[str, int]]:
    found = set()
    for row in db.execute(select(*_LISTED).filter_by(file_digest=arrival.file_digest)).all():
        owner = participants.find(db, row.participant)
        if owner and not _undoing(owner, row.number):
            found.add((owner.id, row.watch))
    return found


def _watches_with_frame(db: Connection, arrival: Arrival) -> set[tuple[str, int]]:
    frame = arrival.frames[len(arrival.frames) // 2]
    blocks = work_tables.blocks
    everyone = select(registry_tables.participants.c.id)  # so that the key's index is used
    query = select(*blocks.c["participant", "watch", "extents"]).where(
        blocks.c.participant.in_(everyone),
        blocks.c.watch.in_((1, 2)),
        blocks.c.block == frame.block,
    )
    return {
        (row.participant, row.watch) for row in db.execute(query) if frame.digest in row.extents
    }


def _clashes(db: Connection, owner: Participant, arrival: Arrival) -> list[str]:
    own = {frame.digest for frame in arrival.frames}
    numbers = range(int(arrival.first_s // BLOCK_S), int(arrival.last_s // BLOCK_S) + 1)
    others = defaultdict(list)
    for extent in reading.extents_in_use(db, owner.id, arrival.watch, numbers):
        if extent.digest not in own:
            others[extent.block].append(extent)
    days = {
        owner.calendar.date_of(frame.first_us / US_PER_S)
        for frame in arrival.frames
        if any(map(frame.overlaps, others[frame.block]))
    }
    if not days:
        return []
    when = f"on {min(days)}" if len(days) == 1 else f"on {len(days)} days from {min(days)}"
    return [
        f"It clashes with other samples that {owner.id} has for the same minutes, {when}. "
        "If it is not the same recording, undo this upload."
    ]


def _undoing(owner: Participant, number: int) -> SetAside | None:
    return next((entry for entry in owner.set_aside if entry.upload == number), None)


def _next_number(db: Connection, owner: Participant) -> int:
    latest = select(func.max(file_uploads.c.number)).filter_by(participant=owner.id)
    return (db.scalar(latest) or 0) + 1


def _digests(row: Row[Any]) -> set[bytes]:
    starts = range(0, len(row.frames), _DIGEST_BYTES)
    return {row.frames[start : start + _DIGEST_BYTES] for start in starts}


def _listed(owner: Participant, row: Row[Any]) -> Upload:
    undone = _undoing(owner, row.number)
    return Upload(
        number=row.number,
        watch=row.watch,
        name=row.name,
        samples=row.samples,
        first=datetime.fromtimestamp(row.first_s, UTC),
        last=datetime.fromtimestamp(row.last_s, UTC),
        uploaded_by=row.uploaded_by,
        uploaded_at=datetime.fromtimestamp(row.uploaded_at, UTC),
        set_aside=undone.number if undone else None,
    )
