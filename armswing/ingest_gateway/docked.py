"""A docked device's recording, taken in by staff in the place of the watch."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from armswing.errors import InputError
from armswing.ingest_gateway.routes import Gateway
from armswing.ingest_gateway.sound_part import SoundPart
from armswing.models.signal.placement import Wrist
from armswing.models.signal.samples import US_PER_S
from armswing.recordings import ReadOptions, open_recording
from armswing.registry import audit, study_lock
from armswing.registry.people.tokens import Device, NotCollectedError
from armswing.registry.staff import access
from armswing.registry.staff.access import User


@dataclass(frozen=True)
class Progress:
    """How much of a recording is durable."""

    total: int
    """The samples that are sound."""
    warnings: tuple[str, ...]
    stored: int = 0
    not_collected: int = 0
    """Sound, but from after the participant left."""
    first_s: float = math.inf
    last_s: float = -math.inf
    """Of those stored, in Unix seconds."""


def take_recording(
    gateway: Gateway, user: User, pseudonym: str, wrist: Wrist, path: Path, options: ReadOptions
) -> Iterator[Progress]:
    """Check the whole recording, put the upload on record, and then store it part by part.

    Taking it in twice is harmless, so after any failure it can simply be done again.

    Args:
        wrist: Names the watch, as it is worn today.
        path: A file, a zip or a folder.

    Yields:
        The state after the check, and after each part.

    Raises:
        InputError: The recording cannot be read, or the study does not collect it.
        UnavailableError: The archive or the broker cannot take it now.
    """
    with gateway.store.read() as db:
        user.require("care")
        person = access.participant(db, user, pseudonym)
    watch = person.watch_on(person.today, wrist)
    if watch is None:
        raise InputError(f"{person.id} has no watch on the {wrist} wrist")
    Device(person, watch).require_collecting()
    recording = open_recording(path, replace(options, wrist=wrist))
    sound = SoundPart(recording)
    with gateway.store.write() as db:
        device = Device(access.locked(db, user, pseudonym), watch)
        device.require_collecting()
        upload = {"watch": watch, "format": recording.format, "samples": sound.samples}
        audit.record(db, user.name, "samples.upload", participant=person.id, new=upload)

    progress = Progress(sound.samples, tuple(sound.warnings))
    yield progress
    for part in sound.uploads():
        with gateway.store.read() as db:
            study_lock.require_unlocked(db)
        try:
            kept = device.collected(part)
        except NotCollectedError:
            progress = replace(progress, not_collected=progress.not_collected + len(part))
        else:
            gateway.intake.accept(person.id, watch, kept)
            progress = replace(
                progress,
                stored=progress.stored + len(kept),
                not_collected=progress.not_collected + len(part) - len(kept),
                first_s=min(progress.first_s, int(kept.time_us[0]) / US_PER_S),
                last_s=max(progress.last_s, int(kept.time_us[-1]) / US_PER_S),
            )
        yield progress
