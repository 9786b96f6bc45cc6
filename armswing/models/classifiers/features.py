"""The features of Post 2025, tables 2 and 3, as the published classifiers expect them.

Departures from the paper's text, which those classifiers need: band powers are not logarithms,
the lowest band starts at 0.2 Hz, the dominant frequency is sought up to Nyquist, and the cepstral
coefficients come from the sum of the three axes' spectra.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from armswing.models.arrays import Floats, Ints
from armswing.models.classifiers import cepstrum
from armswing.models.kernels.compiled import compiled, compiled_sum
from armswing.models.kernels.periodogram import periodograms
from armswing.models.signal.clean import Signal
from armswing.models.signal.resampling import RATE_HZ

_BANDS = ("below_gait", "gait", "tremor", "above_tremor")
_BAND_EDGES_HZ = (0.2, 0.7, 3.5, 8.0, 25.0)
_MEL_KNEE_HZ = 17.5 / 4

ACC_FEATURES = (
    "accelerometer_std_norm",
    *(f"accelerometer_{axis}_grav_{stat}" for stat in ("mean", "std") for axis in "xyz"),
    *(f"accelerometer_{axis}_power_{band}" for band in _BANDS for axis in "xyz"),
    *(f"accelerometer_{axis}_dominant_frequency" for axis in "xyz"),
    *(f"accelerometer_mfcc_{number + 1}" for number in range(cepstrum.COEFFICIENTS)),
)
GYRO_FEATURES = tuple(f"gyroscope_mfcc_{number + 1}" for number in range(cepstrum.COEFFICIENTS))


def acc_features(signal: Signal, starts: Ints, length: int) -> Floats:
    """The accelerometer's features.

    Args:
        signal: Holds accelerometer data throughout each window.
        starts: The rising first columns of the windows.
        length: Of a window: 300 or 600 ticks.

    Returns:
        (windows, 34) in the order of ACC_FEATURES.
    """
    gravity, motion = signal.gravity_and_motion_g
    filtered, strongest = _spectra(motion, starts, length)
    features = np.empty((len(starts), len(ACC_FEATURES)))
    features[:, :1] = _mean_and_std(_norm(motion), starts, length)[:, 1:]
    features[:, 1:7] = _mean_and_std(gravity, starts, length)
    features[:, 7:19] = filtered[:, : len(_BANDS)].T.reshape(-1, 12)
    features[:, 19:22] = strongest.T * np.float64(RATE_HZ / length)
    features[:, 22:] = _cepstrum(filtered)
    return features


def gyro_features(signal: Signal, starts: Ints, length: int) -> Floats:
    """(windows, 12) in the order of GYRO_FEATURES. The arguments are as in `acc_features`."""
    return _cepstrum(_spectra(signal.gyro_dps, starts, length)[0])


def _spectra(axes: Floats, starts: Ints, length: int) -> tuple[Floats, Floats]:
    """The power in each band and mel filter, (3, 4 + 15, windows), and the strongest bins."""
    power, strongest = periodograms(axes, starts, _mean_and_std(axes, starts, length), length)
    return _filter_bank(length) @ power, strongest


def _cepstrum(filtered: Floats) -> Floats:
    mel = filtered[:, len(_BANDS) :].sum(axis=0, dtype=np.float64).T
    return cepstrum.cepstrum(mel)


@cache
def _filter_bank(length: int) -> Floats:
    """(4 + 15, bins up to 25 Hz): a trapezoid sum for each band, then the mel triangles."""
    bin_hz = RATE_HZ / length
    frequencies = np.fft.rfftfreq(length, 1 / RATE_HZ)[: length // 4 + 1]
    bands = np.zeros((len(_BANDS), len(frequencies)))
    for band, (low, high) in zip(bands, pairwise(_BAND_EDGES_HZ), strict=True):
        bins = np.flatnonzero((frequencies >= low) & (frequencies < high))
        band[bins] = bin_hz
        band[bins[[0, -1]]] /= 2

    corners = np.floor(cepstrum.mel_corners_hz(_MEL_KNEE_HZ) / bin_hz).astype(np.int64) + 1
    corners[-1] = length // 4  # the 25 Hz bin is outside, whichever way the mel scale rounds
    bank = np.vstack((bands, cepstrum.mel_filters(corners, len(frequencies), bin_hz)))
    return (bank / RATE_HZ).astype(np.float32)  # densities become per hertz


@compiled
def _norm(axes: Floats) -> Floats:
    norm = np.empty((1, axes.shape[1]), np.float32)
    for i in range(axes.shape[1]):
        norm[0, i] = np.sqrt(axes[0, i] ** 2 + axes[1, i] ** 2 + axes[2, i] ** 2)
    return norm


@compiled
def _mean_and_std(rows: Floats, starts: Ints, length: int) -> Floats:
    """(windows, 2 * rows): the means, then the deviations. Starts rise, and share their sums."""
    result = np.empty((len(starts), 2 * len(rows)))
    for k in range(len(rows)):
        total = squares = 0.0
        low = high = 0
        for w, start in enumerate(starts):
            if start >= high:
                total = squares = 0.0
                low = high = start
            gone, gone_squares = _sums(rows[k, low:start])
            new, new_squares = _sums(rows[k, high : start + length])
            total = total + new - gone
            squares = squares + new_squares - gone_squares
            low = start
            high = start + length
            mean = total / length
            result[w, k] = mean
            result[w, len(rows) + k] = np.sqrt(max(squares / length - mean * mean, 0.0))
    return result


@compiled_sum
def _sums(values: Floats) -> tuple[float, float]:
    total = squares = 0.0
    for i in range(len(values)):
        value = np.float64(values[i])
        total += value
        squares += value * value
    return total, squares
