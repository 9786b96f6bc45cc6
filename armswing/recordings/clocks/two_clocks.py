"""A sensor with a clock of its own, put on the accelerometer's times."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from tempfile import TemporaryFile
from typing import IO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from armswing.models.arrays import Floats, Ints
from armswing.models.signal.bursts import LONGEST_PAUSE_US
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings.cells.time_units import rate_of
from armswing.recordings.reading import Notes, Track, head_of, present

_GAP_PERIODS = 3.5
_JITTER = 1.03
_FEWEST_SLOW_S = 5  # Fewer are the scraps between gaps.
_FAR = 2**62


def on_one_clock(track: Track, gyro_track: Track, *, slowest_hz: float = 0) -> Track:
    """Interpolate `gyro_track` linearly, with NaN in its gaps and beyond its ends.

    Where it samples below `slowest_hz` it is not interpolated, which would hide its true rate.
    Its rows wait in a temporary file, so that neither track needs to be in order or in memory.
    """
    return partial(_chunks, track, gyro_track, slowest_hz)


@dataclass(frozen=True, eq=False)
class _Stored:
    """A chunk of the gyroscope in the temporary file."""

    offset: int
    first_us: int
    last_us: int
    seconds: Ints
    """The whole seconds in which it has samples."""
    counts: Ints
    """How many in each."""


def _chunks(track: Track, gyro_track: Track, slowest_hz: float, notes: Notes) -> Iterator[Samples]:
    with TemporaryFile() as file:
        stored = _store(gyro_track(notes), file)
        gap_us = _longest_step_us(gyro_track)
        slow_seconds = _slow_seconds(stored, slowest_hz, notes)
        for chunk in filter(len, track(notes)):
            start_us = chunk.time_us.min() - gap_us
            end_us = chunk.time_us.max() + gap_us
            near = [s.offset for s in stored if s.first_us <= end_us and s.last_us >= start_us]
            is_slow = np.isin(chunk.time_us // US_PER_S, slow_seconds)
            gyro = _interpolate(file, near, chunk.time_us, np.where(is_slow, 0, gap_us))
            missing = np.count_nonzero(~present(gyro))
            notes.add("Rows with no gyroscope sample near their time: {}", missing)
            yield replace(chunk, gyro_dps=gyro)


def _store(chunks: Iterator[Samples], file: IO[bytes]) -> list[_Stored]:
    stored = []
    for chunk in filter(len, chunks):
        chunk = chunk[present(chunk.gyro_dps)].in_time_order()
        if len(chunk):
            first_us, last_us = chunk.time_us[[0, -1]]
            seconds, counts = np.unique(chunk.time_us // US_PER_S, return_counts=True)
            stored.append(_Stored(file.tell(), first_us, last_us, seconds, counts))
            np.save(file, chunk.time_us)
            np.save(file, chunk.gyro_dps)
    return stored


def _slow_seconds(stored: list[_Stored], slowest_hz: float, notes: Notes) -> Ints:
    """The whole seconds in and around which the sensor has too few samples."""
    if not stored or not slowest_hz:
        return np.empty(0, np.int64)
    seconds, index = np.unique(np.concatenate([s.seconds for s in stored]), return_inverse=True)
    counts = np.bincount(index, np.concatenate([s.counts for s in stored]))
    # A stretch begins and ends within a second, so each second takes the best of its neighbours.
    rates_hz = sliding_window_view(np.pad(counts, 1), 3).max(axis=1)
    # Bursts fill some seconds and leave the next ones empty.
    steps_s = np.diff(seconds)
    pauses_s = steps_s[steps_s * US_PER_S <= LONGEST_PAUSE_US]
    if len(pauses_s):
        rates_hz /= np.median(pauses_s)
    is_slow = rates_hz * _JITTER < slowest_hz
    if np.count_nonzero(is_slow) >= _FEWEST_SLOW_S:
        notes.add(
            f"For {{}} s the gyroscope samples at only about {np.median(rates_hz[is_slow]):.0f} "
            f"Hz. Below {slowest_hz:.0f} Hz it gives no range of motion and no tremor",
            np.count_nonzero(is_slow),
        )
    return np.asarray(seconds[is_slow])


def _longest_step_us(track: Track) -> float:
    time_us = np.unique(head_of(track).time_us)
    rate = rate_of(time_us.astype(np.float64))
    if not rate:
        return 0
    # Rows that arrive in bursts leave regular pauses, which are not gaps.
    return max(_GAP_PERIODS / rate, 1.5 * float(np.quantile(np.diff(time_us), 0.97)))


def _interpolate(file: IO[bytes], offsets: list[int], time_us: Ints, gap_us: Floats) -> Floats:
    """(n, 3) between the stored samples around each time, if at most its `gap_us` apart."""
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
