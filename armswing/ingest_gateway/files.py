"""Take one file into a study through the ordinary intake, with no server and no token."""

import hashlib
import json
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from itertools import chain
from pathlib import Path

from sqlalchemy import select

from armswing.errors import InputError
from armswing.ingest_gateway.routes import Intake
from armswing.ingest_gateway.sound_part import SoundPart
from armswing.models.signal.placement import Wrist
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings import ReadOptions, open_recording
from armswing.registry import audit, study_lock
from armswing.registry.people.participants import Participant
from armswing.registry.people.tokens import Device, NotCollectedError
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.database import Store, upsert
from armswing.store.schema.registry_tables import taken_files
from armswing.trial.admin import uploads


@dataclass(frozen=True)
class WatchFile:
    """A recording, and whose it is."""

    participant: str
    wrist: Wrist
    """On which the watch was worn when the recording began."""
    path: Path
    """A file, a zip or a folder."""
    options: ReadOptions = field(default_factory=ReadOptions)


@dataclass(frozen=True)
class Taken:
    samples: int
    """How many were stored."""
    is_new: bool
    """False if the study had taken the same content in the same way, and nothing was done."""
    warnings: tuple[str, ...] = ()
    span_s: tuple[float, float] | None = None
    """The first and last of a new file's samples, in Unix seconds."""


def take_file(
    store: Store,
    intake: Intake,
    user: User,
    file: WatchFile,
    *,
    again: bool = False,
    progress: Callable[[float], None] = lambda _: None,
) -> Taken:
    """Check the whole recording, put it on record, and store it. Its values follow as usual.

    A file is known by its content, whatever its name. It counts as taken only once all of it is
    durable, so after any failure this can simply be called again.

    Args:
        again: Send it even if it was taken before. Samples that the study has change nothing.
        progress: Is told the share that is stored, from 0 to 1, once the file is checked.

    Raises:
        InputError: The recording cannot be read, or the study does not collect it.
        LockedError: The study is locked.
        UnavailableError: The archive or the broker cannot take it now.
    """
    user.require("care")
    identity = {
        "content": _content_digest(file.path),
        "participant": file.participant,
        "reading": _reading(file),
    }
    with store.read() as db:
        person = access.participant(db, user, file.participant)
        known = db.scalar(select(taken_files.c.samples).filter_by(**identity))
        if known is not None and not again:
            return Taken(known, is_new=False)
        study_lock.require_unlocked(db)

    # One file may hold the rows of several people.
    recording_digest = audit.digest(json.dumps([identity["content"], file.options.select]))
    taken = _store(store, intake, user, person, file, recording_digest, progress)
    with store.write() as db:
        access.locked(db, user, person.id)  # they may have been erased meanwhile
        upsert(db, taken_files, [identity | {"samples": taken.samples, "taken_at": time.time()}])
    return taken


def _store(
    store: Store,
    intake: Intake,
    user: User,
    person: Participant,
    file: WatchFile,
    digest: str,
    progress: Callable[[float], None],
) -> Taken:
    recording = open_recording(file.path, replace(file.options, wrist=file.wrist))
    sound = SoundPart(recording)
    parts = sound.uploads()
    first = next(parts)
    first_day = person.calendar.date_of(first.time_us[0] / US_PER_S)
    watch = person.watch_on(first_day, file.wrist)
    if watch is None:
        raise InputError(f"{person.id} wore no watch on the {file.wrist} wrist on {first_day}")
    with store.write() as db:
        device = Device(access.locked(db, user, person.id), watch)
        device.require_collecting()
        upload = {
            "watch": watch,
            "file": file.path.name,
            "format": recording.format,
            "samples": sound.samples,
        }
        audit.record(db, user.name, "samples.upload", participant=person.id, new=upload)

    arrival = uploads.Arrival(person.id, watch, file.path.name, digest)
    try:
        for part in chain([first], parts):
            _accept(store, intake, device, part, arrival)
            progress(arrival.samples / sound.samples)
    finally:  # so that half a file can be undone too
        with store.write() as db:
            doubts = uploads.enter(db, user, arrival)
    stored = arrival.samples
    has_left = f"{person.id} left the study on {person.last_day}"
    if not stored:
        raise NotCollectedError(f"{has_left}, before this recording")
    warnings = [*doubts, *sound.warnings]
    if stored < sound.samples:
        warnings.append(f"{sound.samples - stored:,} later samples were not collected: {has_left}.")
    if person.enrolled_stated and first_day < person.enrolled:
        warnings.append(f"Samples from before enrolment on {person.enrolled} enter no value.")
    span_s = arrival.first_s, arrival.last_s
    return Taken(stored, is_new=True, warnings=tuple(warnings), span_s=span_s)


def _accept(
    store: Store, intake: Intake, device: Device, part: Samples, arrival: uploads.Arrival
) -> None:
    """Hand over what the study collects of those samples, and count it."""
    with store.read() as db:
        study_lock.require_unlocked(db)
    try:
        collected = device.collected(part)
    except NotCollectedError:
        return
    frames = intake.accept(device.participant.id, device.watch, collected)
    arrival.note(len(collected), frames)


def _content_digest(path: Path) -> str:
    """Of a folder, it covers the names too, which tell its sensors apart."""
    try:
        if not path.is_dir():
            return _file_digest(path)
        files = sorted(each for each in path.rglob("*") if each.is_file())
        listing = [(str(each.relative_to(path)), _file_digest(each)) for each in files]
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from error
    return audit.digest(json.dumps(listing))


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _reading(file: WatchFile) -> str:
    """Only what was stated, so that an option of a later release makes no old file new."""
    options = asdict(replace(file.options, wrist=file.wrist))
    return json.dumps({name: value for name, value in options.items() if value}, sort_keys=True)
