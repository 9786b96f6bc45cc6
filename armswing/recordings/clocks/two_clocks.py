"""A sensor with a clock of its own, put on the accelerometer's times."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from armswing.models.arrays import Floats, Ints
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings.cells.time_units import rate_of
from armswing.recordings.reading import Notes, Track, head_of, present

_GAP_PERIODS = 3.5
_SLOW_HZ = 40
_FAR = 2**62


def on_one_clock(track: Track, gyro_track: Track) -> Track:
    """Interpolate `gyro_track` linearly, with NaN in its gaps and beyond its ends.

    Its rows wait in a temporary file, so that neither track needs to be in order or in memory.
    """
    return partial(_chunks, track, gyro_track)


@dataclass(frozen=True)
class _Stored:
    """A chunk of the gyroscope in the temporary file."""

    offset: int
    first_us: int
    last_us: int


def _chunks(track: Track, gyro_track: Track, notes: Notes) -> Iterator[Samples]:
    with TemporaryFile() as file:
        stored = _store(gyro_track(notes), file)
        gap_us = _longest_step_us(gyro_track, notes)
        for chunk in filter(len, track(notes)):
            start_us = chunk.time_us.min() - gap_us
            end_us = chunk.time_us.max() + gap_us
            near = [s.offset for s in stored if s.first_us <= end_us and s.last_us >= start_us]
            gyro = _interpolate(file, near, chunk.time_us, gap_us)
            missing = np.count_nonzero(~present(gyro))
            notes.add("Rows with no gyroscope sample near their time: {}", missing)
            yield replace(chunk, gyro_dps=gyro)


def _store(chunks: Iterator[Samples], file: IO[bytes]) -> list[_Stored]:
    stored = []
    for chunk in filter(len, chunks):
        chunk = chunk[present(chunk.gyro_dps)].in_time_order()
        if len(chunk):
            stored.append(_Stored(file.tell(), chunk.time_us[0], chunk.time_us[-1]))
            np.save(file, chunk.time_us)
            np.save(file, chunk.gyro_dps)
    return stored


def _longest_step_us(track: Track, notes: Notes) -> float:
    time_us = np.unique(head_of(track).time_us)
    rate = rate_of(time_us.astype(np.float64))
    if not rate:
        return 0
    if rate * US_PER_S < _SLOW_HZ:
        notes.add(f"The gyroscope samples at only {rate * US_PER_S:.3g} Hz, and is interpolated")
    # Rows that arrive in bursts leave regular pauses, which are not gaps.
    return max(_GAP_PERIODS / rate, 1.5 * float(np.quantile(np.diff(time_us), 0.97)))


def _interpolate(file: IO[bytes], offsets: list[int], time_us: Ints, gap_us: float) -> Floats:
    """(n, 3) between the nearest stored sample before each time and the nearest after it."""
    before_us = np.full(len(time_us), -_FAR)
    after_us = np.full(len(time_us), _FAR - 1)
    before = np.full((len(time_us), 3), np.nan)
    after = before.copy()
    for offset in offsets:
        file.seek(offset)
        known_us = np.load(file)
        known = np.load(file)
        at = np.searchsorted(known_us, time_us, "right") - 1
        nearer = (at >= 0) & (known_us[at] >= before_us)
        before_us[nearer] = known_us[at[nearer]]
        before[nearer] = known[at[nearer]]
        at = np.minimum(at + 1, len(known_us) - 1)
        nearer = (known_us[at] > time_us) & (known_us[at] < after_us)
        after_us[nearer] = known_us[at[nearer]]
        after[nearer] = known[at[nearer]]
    step_us = after_us - before_us
    share = np.where(step_us <= gap_us, (time_us - before_us) / step_us, np.nan)[:, None]
    with np.errstate(invalid="ignore"):
        between = before + share * (after - before)
    return np.asarray(np.where((time_us == before_us)[:, None], before, between))
