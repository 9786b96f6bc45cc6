"""Coarse timestamps: consecutive rows that share a stamp keep their order, 1 µs apart."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Ints, Mask
from armswing.models.signal.bursts import LONGEST_PAUSE_US
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings.reading import Notes, Track, head_of

_MOST_TIES = 5_000
_MOST_ROWS_A_SECOND = 200
_ROUNDED = (
    "perhaps rounded by a spreadsheet: export the file again, or add --time-column, "
    "or --rate-hz and --start"
)
_MANY = 3  # Two different rows at one instant are a conflict, unless the whole clock is coarse.


def with_ties_broken(track: Track) -> Track:
    """The track with different rows no longer at one time, and with no empty chunk.

    Raises:
        InputError: The clock stands still for too long to place the rows. Reading may raise it too.
    """
    head = head_of(track)
    tied = head.time_us[1:] == head.time_us[:-1]
    is_coarse = np.count_nonzero(tied) > 20 and (tied & _differs(head)).mean() > 0.1
    if is_coarse:
        _refuse_rounded_clock(head.time_us)
    return partial(_chunks, track, bool(is_coarse))


def _chunks(track: Track, is_coarse: bool, notes: Notes) -> Iterator[Samples]:
    for chunk in _whole_stamps(track(notes)):
        yield _spread(chunk, is_coarse, notes)


def _whole_stamps(chunks: Iterator[Samples]) -> Iterator[Samples]:
    """Cut so that no run of equal stamps spans two chunks. Without one, nothing is copied."""
    held = None
    for chunk in filter(len, chunks):
        if held is not None:
            if held.time_us[-1] == chunk.time_us[0]:
                others = np.flatnonzero(held.time_us != chunk.time_us[0])
                cut = int(others[-1]) + 1 if len(others) else 0
                _refuse_stopped_clock(len(held) - cut)
                chunk = Samples.concat([held[cut:], chunk])
                held = held[:cut]
            if len(held):
                yield held
        held = chunk
    if held is not None:
        yield held


def _spread(chunk: Samples, is_coarse: bool, notes: Notes) -> Samples:
    tied = chunk.time_us[1:] == chunk.time_us[:-1]
    if not tied.any():
        return chunk
    starts = np.flatnonzero(np.concatenate(([True], ~tied)))
    sizes = np.diff(starts, append=len(chunk))
    _refuse_stopped_clock(int(sizes.max()))
    changes = np.add.reduceat(np.concatenate(([False], tied & _differs(chunk))), starts, dtype=int)
    spread = np.repeat(is_coarse | (changes + 1 >= _MANY), sizes)
    added_us = (np.arange(len(chunk)) - np.repeat(starts, sizes)) * spread
    message = "The timestamps are coarse: {} rows share theirs with the row before"
    notes.add(message, np.count_nonzero(added_us))
    return replace(chunk, time_us=chunk.time_us + added_us)


def _differs(chunk: Samples) -> Mask:
    """(n - 1,) whether each row's values differ from those of the row before."""
    values = np.nan_to_num(np.hstack((chunk.acc_g, chunk.gyro_dps)))
    return np.asarray((values[1:] != values[:-1]).any(axis=1))


def _refuse_stopped_clock(rows: int) -> None:
    if rows > _MOST_TIES:
        raise InputError(f"more than {_MOST_TIES:,} rows in a row have the same time, {_ROUNDED}")


def _refuse_rounded_clock(time_us: Ints) -> None:
    """Rows can be spread between stamps that are a second or two apart, and no further."""
    steps_us = np.diff(np.unique(time_us))
    if not len(steps_us):
        if len(time_us) > _MOST_ROWS_A_SECOND:
            raise InputError(f"the first {len(time_us):,} rows all have the same time, {_ROUNDED}")
    elif np.median(steps_us) > LONGEST_PAUSE_US:
        step_s = np.median(steps_us) / US_PER_S
        raise InputError(f"the rows' time changes only every {step_s:,.0f} s, {_ROUNDED}")
