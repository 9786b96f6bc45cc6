"""How far up the gyroscope's spectrum reaches. A watch's own filter cuts it off.

A wrist's spectrum falls gently toward 25 Hz, and a filter makes it fall steeply. Each limit below
is the power in one band over that in a lower one, at the median over bins and then over windows.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Floats, Ints, windows_within
from armswing.models.classifiers.tremor_features import BIN_HZ, WINDOW, power_density
from armswing.models.signal.clean import Signal

WATCH = np.dtype(
    [
        ("rate_hz", "<f4"),  # the gyroscope's true rate; zero without one
        ("slow", "?"),  # too slow to be used
        ("narrow", "?"),  # too narrow for tremor to be corrected
    ]
)
Watches = NDArray[Any]
"""Records of type WATCH, one for each block."""

_FULL_RATE_HZ = 75  # a slower watch must filter below 25 Hz, or close to it
_TOP = (21, 25), (12, 15)
_LEAST_AT_THE_TOP = 0.04  # unfiltered wrists have 0.05 to 0.3
_MIDDLE = (16, 19), (7, 10)
_LEAST_IN_THE_MIDDLE = 0.005  # they have 0.02 or more, and a signal from 25 Hz under 0.002
_MOST_WINDOWS = 8  # are enough to tell


def lacks_the_top(signal: Signal, density: Floats) -> bool:
    """Whether the spectrum above 15 Hz is the watch's rather than the wrist's.

    Args:
        density: The `power_density` of one or more of the signal's windows.
    """
    is_slower = signal.gyro_rate.hz < _FULL_RATE_HZ or signal.gyro_rate.is_interpolated
    return is_slower or _fall(density, *_TOP) < _LEAST_AT_THE_TOP


def describe_watch(signal: Signal, start: int, end: int) -> Watches:
    """One WATCH, from the signal between two of its columns."""
    rate = signal.gyro_rate
    starts = _some_windows(signal, start, end)
    narrow = rate.is_interpolated
    if len(starts) and not narrow:
        narrow = _fall(power_density(signal.gyro_dps, starts), *_MIDDLE) < _LEAST_IN_THE_MIDDLE
    return np.array([(rate.hz, rate.is_slow, narrow)], WATCH)


def sampling_rate_hz(periods: Sequence[Watches | None]) -> float | None:
    """Of the median block with a gyroscope, in whole hertz. None if any period lacks its rates."""
    known = [watches["rate_hz"] for watches in periods if watches is not None]
    if len(known) < len(periods):
        return None
    rates_hz = np.sort(np.concatenate(known))
    rates_hz = rates_hz[rates_hz > 0]
    return float(round(rates_hz[len(rates_hz) // 2])) if len(rates_hz) else None


def _some_windows(signal: Signal, start: int, end: int) -> Ints:
    starts = np.arange(start, end - WINDOW + 1, WINDOW)
    starts = starts[windows_within(starts, WINDOW, signal.with_gyro)]
    return starts[:: len(starts) // _MOST_WINDOWS + 1].copy()


def _fall(density: Floats, high_hz: tuple[int, int], low_hz: tuple[int, int]) -> float:
    """One where the lower band is empty too, as from a coarse gyroscope at rest."""
    high, low = _level(density, high_hz), _level(density, low_hz)
    ratios = np.divide(high, low, out=np.ones_like(low), where=low > 0)
    return float(np.sort(ratios)[len(ratios) // 2])


def _level(density: Floats, band_hz: tuple[int, int]) -> Floats:
    """The median bin, which a harmonic of tremor does not move."""
    bins = density[round(band_hz[0] / BIN_HZ) : round(band_hz[1] / BIN_HZ)]
    level: Floats = np.sort(bins, axis=0)[len(bins) // 2]
    return level
