"""Frequency bands of a stretch of signal, with zero phase."""

from functools import cache
from typing import NamedTuple, Self

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.signal.resampling import RATE_HZ

_PADDING = 3 * RATE_HZ  # so that the end does not ring into the start


class Band(NamedTuple):
    """The gain rises from 0 to 1 over the first range, and falls back over the second."""

    rise_hz: tuple[float, float]
    fall_hz: tuple[float, float]

    @classmethod
    def below(cls, whole_to_hz: float, nothing_from_hz: float) -> Self:
        """A low-pass."""
        return cls((0.0, 0.0), (whole_to_hz, nothing_from_hz))


def in_bands(rows: Floats, bands: tuple[Band, ...]) -> Floats:
    """(bands, n): the one row of `rows` in each band, or each of its rows in the one band."""
    ticks = rows.shape[1]
    size = fast_length(ticks + _PADDING)
    padded = np.zeros((len(rows), size), np.float32)
    np.subtract(rows, rows.sum(axis=1, keepdims=True) / ticks, out=padded[:, :ticks])
    spectrum = np.fft.rfft(padded, norm="ortho")  # any other norm would be in double precision
    return np.fft.irfft(spectrum * gains(bands, size), norm="ortho")[:, :ticks]


def fast_length(least: int) -> int:
    """4, 5, 6 or 8 times a power of two: few lengths, all with small factors."""
    unit = 1 << (least.bit_length() - 3)
    return next(times * unit for times in (4, 5, 6, 8) if times * unit >= least)


@cache
def gains(bands: tuple[Band, ...], size: int) -> Floats:
    """(bands, bins). Half a cosine leads up, and half a cosine down."""
    frequencies_hz = np.fft.rfftfreq(size, 1 / RATE_HZ)
    phases = [
        np.interp(frequencies_hz, (*band.rise_hz, *band.fall_hz), (0, np.pi, np.pi, 0))
        for band in bands
    ]
    return (0.5 - 0.5 * np.cos(phases)).astype(np.complex64)  # as the spectrum is
