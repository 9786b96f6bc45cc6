"""Acceleration that was logged in two parts, with and without gravity, each on its own clock."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from armswing.models.signal.samples import Samples
from armswing.recordings.clocks.two_clocks import on_one_clock
from armswing.recordings.reading import Notes, Reading, Track, absent


def with_gravity_added(linear: Reading, gravity: Reading) -> Reading:
    """Their sum, at the times of `linear`. Each has its values as acceleration, in one unit."""
    # Gravity travels in the gyroscope's place, which is the one that gets interpolated.
    both = on_one_clock(linear.track, partial(_as_gyro, gravity.track))
    return replace(linear, track=partial(_summed, both))


def _as_gyro(track: Track, notes: Notes) -> Iterator[Samples]:
    for chunk in track(notes):
        yield Samples(chunk.time_us, chunk.gyro_dps, chunk.acc_g)


def _summed(both: Track, notes: Notes) -> Iterator[Samples]:
    own = Notes()
    for chunk in both(own):
        yield Samples(chunk.time_us, chunk.acc_g + chunk.gyro_dps, absent(len(chunk)))
    for message, count in own.counts.items():
        notes.add(message.replace("gyroscope", "gravity sensor"), count)
