"""A recording's clock, moved to a known start."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings.reading import Notes, Reading, Track, head_of


def starting_at(reading: Reading, start_s: float) -> Reading:
    """Move the clock so that the first row lies at the Unix time `start_s`."""
    head = head_of(reading.track)
    first_us = int(head.time_us[0]) if len(head) else 0
    shift_us = round(start_s * US_PER_S) - first_us
    return replace(
        reading,
        clock="unix",
        track=partial(_shifted, reading.track, shift_us),
        gyro_track=reading.gyro_track and partial(_shifted, reading.gyro_track, shift_us),
    )


def _shifted(track: Track, shift_us: int, notes: Notes) -> Iterator[Samples]:
    for chunk in track(notes):
        yield replace(chunk, time_us=chunk.time_us + shift_us)
