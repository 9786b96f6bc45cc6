"""A docked device's recording, whose zone and wrist are those of the day on which it was made."""

from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

from armswing.errors import InputError
from armswing.ingest_gateway.files import WatchFile
from armswing.ingest_gateway.samples import EARLIEST
from armswing.models.signal.placement import Wrist
from armswing.models.signal.samples import US_PER_S
from armswing.recordings import ReadOptions, open_recording
from armswing.registry.people.participants import Participant


def docked_file(person: Participant, wrist: Wrist, path: Path, options: ReadOptions) -> WatchFile:
    """The file, as `take_file` wants it.

    Args:
        wrist: Names the watch, as it is worn today.
        options: Without a time zone, a clock that names none is the participant's own.

    Raises:
        InputError: There is no such watch, or the recording cannot be opened.
    """
    watch = person.watch_on(person.today, wrist)
    if watch is None:
        raise InputError(f"{person.id} has no watch on the {wrist} wrist")
    has_changed = len(person.zones) > 1 or len(person.watches[watch - 1]) > 1
    day = _first_day(person, path, replace(options, wrist=wrist)) if has_changed else person.today
    zone = options.timezone or person.calendar.zone_on(day).key
    worn_on = person.placements(day)[watch].wrist
    return WatchFile(person.id, worn_on, path, replace(options, timezone=zone))


def _first_day(person: Participant, path: Path, options: ReadOptions) -> date:
    """A clock without a zone gives the same date whichever zone it is read in."""
    zone = person.calendar.zone_on(person.today)
    recording = open_recording(path, replace(options, timezone=options.timezone or zone.key))
    for chunk in recording.chunks():
        times_s = chunk.time_us / US_PER_S
        dated_s = times_s[(times_s >= EARLIEST.timestamp()) & (times_s < 2**33)]
        if len(dated_s):
            return datetime.fromtimestamp(dated_s[0], zone).date()
    return person.today
