"""Read every frame that the store points to, keeping note of how far that has come."""

import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field

from sqlalchemy import Table, delete, select

from armswing.errors import UnavailableError
from armswing.registry.people import participants
from armswing.store.archive.stored_frames import WatchDay, fetch, frames_of, watch_days
from armswing.store.backup import ARCHIVE_LOCK
from armswing.store.database import Store, upsert
from armswing.store.schema.registry_tables import frames_aside
from armswing.store.schema.work_tables import blocks, verified

_SAVE_EVERY_S = 10


@dataclass
class Progress:
    """Of one participant. It is stored as JSON."""

    format: int = 1
    watch: int = 0
    first_block: int = 0
    """With `watch`, the last day that was read."""
    frames: int = 0
    damage: list[str] = field(default_factory=list)
    lost_aside: int = 0
    """Frames that are lost, but that no value depends on since they were set aside."""


def check_frames(store: Store, participant: str, *, resume: bool) -> Progress:
    """Read a participant's frames: all, or with `resume` those that an unfinished run did not."""
    with store.read() as db:
        days = watch_days(db, participant)
        saved = db.scalar(select(verified.c.progress).filter_by(participant=participant))
    progress = Progress(**saved) if resume and saved else Progress()
    saved_at = time.monotonic()
    try:
        for day in days:
            if (day.watch, day.first_block) > (progress.watch, progress.first_block):
                _check_day(store, day, progress)
            if time.monotonic() - saved_at > _SAVE_EVERY_S:
                _save(store, participant, progress)
                saved_at = time.monotonic()
    finally:
        _save(store, participant, progress)
    return progress


def forget_progress(store: Store, people: Iterable[str]) -> None:
    """So that the next run reads all their frames."""
    with suppress(UnavailableError), store.write() as db:
        db.execute(delete(verified).where(verified.c.participant.in_(people)))


def _check_day(store: Store, day: WatchDay, progress: Progress) -> None:
    in_use, faults = _faults(store, day, blocks)
    aside, faults_aside = _faults(store, day, frames_aside)
    progress.damage += [
        f"{day.participant}: {len(of_file)} frames are lost: {of_file[0]}"
        for of_file in faults.values()
    ]
    progress.lost_aside += sum(map(len, faults_aside.values()))
    progress.frames += in_use + aside
    progress.watch, progress.first_block = day.watch, day.first_block


def _faults(store: Store, day: WatchDay, table: Table) -> tuple[int, dict[str, list[str]]]:
    """The number of frames, and their faults by file."""
    count, faults = _read_day(store, day, table)
    if not faults:
        return count, faults
    # A repack or an erasure may have taken the file, or the whole archive may have gone.
    with store.exclusive(ARCHIVE_LOCK, wait=True):
        count, faults = _read_day(store, day, table)
    with store.read() as db:
        store.archive.place(db, afresh=True)
        return count, faults if frames_of(db, day, [table]) else {}


def _read_day(store: Store, day: WatchDay, table: Table) -> tuple[int, dict[str, list[str]]]:
    faults = defaultdict(list)
    with store.read() as db:
        frames = frames_of(db, day, [table])
        for fetched in fetch(store.archive.place(db), frames):
            if fault := fetched.fault():
                faults[fetched.frame.key].append(fault)
    return len(frames), faults


def _save(store: Store, participant: str, progress: Progress) -> None:
    """A store that takes no write can be verified all the same."""
    with suppress(UnavailableError), store.write() as db:
        owner = participants.lock(db, participant)
        if owner and owner.status != "erased":
            upsert(db, verified, [{"participant": participant, "progress": asdict(progress)}])
