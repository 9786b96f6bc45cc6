"""Frames keep every bit, and format 2 is never the larger."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from armswing.errors import InputError
from armswing.models.signal.samples import Samples
from armswing.store.archive import compact, frames
from tests import real

ROWS = 3000


def bits(samples):
    return samples.time_us.tobytes(), samples.acc_g.tobytes(), samples.gyro_dps.tobytes()


def as_samples(values):
    values = values.astype(np.float32)
    time_us = 1_750_000_000_000_000 + 10_000 * np.arange(len(values))
    return Samples(time_us, values[:, :3].copy(), values[:, 3:].copy())


def counted():
    """What a 16-bit converter might give."""
    return np.random.default_rng(0).integers(-9, 10, (ROWS, 6)).cumsum(axis=0) + 2000


def with_damage(values):
    values[5:50] = np.nan
    values[60] = [np.inf, -np.inf, -0.0, 0.0, np.nan, np.nan]
    return values


def archived(samples):
    return frames.smallest(frames.encode(samples), samples)


@pytest.mark.parametrize(
    "values",
    [
        counted() / 4096,
        counted() * 0.00047863,
        counted() * 0.00047863 + 0.0123,
        (counted() * 0.00047863).round(5),
        with_damage(counted() * 0.061),
    ],
    ids=["binary", "scaled", "offset", "rounded", "damaged"],
)
def test_a_sensors_counts_take_under_half_of_its_16_bit_integers(values):
    samples = as_samples(values)
    frame = archived(samples)
    assert bits(frames.decode(frame)) == bits(samples)
    assert len(frame) < 6 * ROWS


def test_a_coarse_sensor_takes_no_more_after_a_fine_one():
    coarse = as_samples(counted() / 256)
    archived(as_samples(counted() * 0.061))
    alone = len(archived(coarse))
    archived(as_samples(counted() / 4096))
    assert len(archived(coarse)) == alone


@pytest.mark.slow
@settings(max_examples=150)
@given(arrays(np.uint32, st.tuples(st.integers(1, 12), st.just(6))), st.booleans())
def test_any_bits_come_back(words, among_counts):
    values = words.view(np.float32)
    if among_counts:
        values = np.vstack([(counted()[:200] * 0.061).astype(np.float32), values])
    samples = as_samples(values)
    assert bits(compact.unpack(compact.pack(samples), len(samples))) == bits(samples)
    assert len(archived(samples)) <= len(frames.encode(samples))


def test_a_day_of_the_parkinson_recording_takes_under_55_mb(data):
    samples = real.parkinson(data)
    minutes = [samples[first : first + 6000] for first in range(0, len(samples), 6000)]
    kept = [archived(minute) for minute in minutes]
    assert bits(Samples.concat([frames.decode(frame) for frame in kept])) == bits(samples)
    days = np.ptp(samples.time_us) / 86_400e6
    assert sum(map(len, kept)) / days < 55e6


def test_no_damaged_byte_goes_unnoticed():
    frame = archived(as_samples(counted()[:300] * 0.061))
    assert frame.startswith(frames.FORMAT_3)
    for place in range(len(frame)):
        flipped = frame[:place] + bytes([frame[place] ^ 4]) + frame[place + 1 :]
        for damaged in (flipped, frame[:place]):
            with pytest.raises(InputError):
                frames.decode(damaged)
