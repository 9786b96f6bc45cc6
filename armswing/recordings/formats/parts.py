"""One sensor's recording in consecutive files, as platforms write one for each hour."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from armswing.errors import InputError
from armswing.models.signal.samples import Samples
from armswing.recordings.reading import Notes, Reading
from armswing.recordings.source import Source

_Read = Callable[[Source], Reading]


def read_parts(parts: Sequence[Source], read: _Read) -> Reading:
    """The files as one, in the order given. Each later one is opened only when its turn comes.

    Raises:
        InputError: The files have no dates to be joined by, or their sensors have two clocks.
    """
    first = read(parts[0])
    if len(parts) == 1:
        return first
    if first.clock == "relative" or first.gyro_track:
        raise InputError(
            f"{parts[0].name} and the files beside it cannot be joined by their dates: give one"
        )
    total_size = sum(part.size for part in parts)
    rows = first.rows and first.rows * total_size // parts[0].size
    return replace(first, rows=rows, track=partial(_chunks, first, tuple(parts), read))


def _chunks(
    first: Reading, parts: tuple[Source, ...], read: _Read, notes: Notes
) -> Iterator[Samples]:
    yield from first.track(notes)
    for part in parts[1:]:
        reading = read(part)
        if _kind(reading) != _kind(first):
            raise InputError(f"{part.name} has other sensors, units or times than {parts[0].name}")
        yield from reading.track(notes)


def _kind(reading: Reading) -> tuple[object, ...]:
    sensors = (reading.has_acc, reading.has_gyro, reading.gyro_track is None)
    return (*sensors, reading.clock, reading.acc_unit, reading.gyro_unit, reading.serial)
