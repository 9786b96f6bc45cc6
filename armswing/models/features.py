"""The features of Post 2025, tables 2 and 3, as the published classifiers expect them.

Departures from the paper's text, which those classifiers need: band powers are not logarithms,
the lowest band starts at 0.2 Hz, the dominant frequency is sought up to Nyquist, and the cepstral
coefficients come from the sum of the three axes' spectra.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from armswing.models.arrays import Floats, Ints
from armswing.models.compiled import compiled, compiled_sum
from armswing.models.resampling import RATE_HZ
from armswing.models.signal import Signal

_BANDS = ("below_gait", "gait", "tremor", "above_tremor")
_BAND_EDGES_HZ = (0.2, 0.7, 3.5, 8.0, 25.0)
_MEL_FILTERS, _COEFFICIENTS = 15, 12
_MEL_KNEE_HZ = 17.5 / 4

ACC_FEATURES = (
    "accelerometer_std_norm",
    *(f"accelerometer_{axis}_grav_{stat}" for stat in ("mean", "std") for axis in "xyz"),
    *(f"accelerometer_{axis}_power_{band}" for band in _BANDS for axis in "xyz"),
    *(f"accelerometer_{axis}_dominant_frequency" for axis in "xyz"),
    *(f"accelerometer_mfcc_{number + 1}" for number in range(_COEFFICIENTS)),
)
GYRO_FEATURES = tuple(f"gyroscope_mfcc_{number + 1}" for number in range(_COEFFICIENTS))


def acc_features(signal: Signal, starts: Ints, length: int) -> Floats:
    """(windows, 34) in the order of ACC_FEATURES, for windows of `length` ticks."""
    gravity, motion = signal.gravity_and_motion_g
    power = _power(motion, starts, length)
    filtered = power[:, :, : length // 4 + 1] @ _filter_bank(length)
    features = np.empty((len(starts), len(ACC_FEATURES)))
    features[:, :1] = _mean_and_std(_norm(motion), starts, length)[:, 1:]
    features[:, 1:7] = _mean_and_std(gravity, starts, length)
    features[:, 7:19] = filtered[:, :, : len(_BANDS)].transpose(1, 2, 0).reshape(-1, 12)
    features[:, 19:22] = power.argmax(axis=2).T * (RATE_HZ / length)
    features[:, 22:] = _cepstrum(filtered)
    return features


def gyro_features(signal: Signal, starts: Ints, length: int) -> Floats:
    """(windows, 12) in the order of GYRO_FEATURES."""
    power = _power(signal.gyro_dps, starts, length)
    return _cepstrum(power[:, :, : length // 4 + 1] @ _filter_bank(length))


def _power(axes: Floats, starts: Ints, length: int) -> Floats:
    """(3, windows, bins below Nyquist): Hann periodograms, up to a factor in `_filter_bank`."""
    # Without a `norm`, numpy would compute in float64 at four times the cost.
    spectra = np.fft.rfft(_tapered(axes, starts, _hann(length)), norm="forward")
    return _squared(spectra.view(np.float32))


def _cepstrum(filtered: Floats) -> Floats:
    mel = filtered[:, :, len(_BANDS) :].sum(axis=0, dtype=np.float64)
    cepstrum: Floats = np.log10(mel + 1e-10) @ _dct()
    return cepstrum


@cache
def _hann(length: int) -> Floats:
    return np.hanning(length + 1)[:-1].astype(np.float32)


@cache
def _dct() -> Floats:
    """The orthonormal DCT-II, as a (filters, coefficients) matrix."""
    angles = np.outer(np.arange(_MEL_FILTERS) + 0.5, np.arange(_COEFFICIENTS)) / _MEL_FILTERS
    basis: Floats = np.cos(np.pi * angles)
    basis /= np.sqrt((basis**2).sum(axis=0))
    return basis


@cache
def _filter_bank(length: int) -> Floats:
    """(bins up to 25 Hz, 4 + 15): a trapezoid sum for each band, then the mel triangles."""
    bin_hz = RATE_HZ / length
    frequencies = np.fft.rfftfreq(length, 1 / RATE_HZ)[: length // 4 + 1]
    bank = np.zeros((len(frequencies), len(_BANDS) + _MEL_FILTERS))
    for band, (low, high) in enumerate(pairwise(_BAND_EDGES_HZ)):
        bins = np.flatnonzero((frequencies >= low) & (frequencies < high))
        bank[bins, band] = bin_hz
        bank[bins[[0, -1]], band] /= 2

    top = 1 + _BAND_EDGES_HZ[-1] / _MEL_KNEE_HZ
    corners_hz = _MEL_KNEE_HZ * (np.geomspace(1, top, _MEL_FILTERS + 2) - 1)
    corners = np.floor(corners_hz / bin_hz).astype(int) + 1
    corners[-1] = length // 4  # the 25 Hz bin is outside, whichever way the mel scale rounds
    for mel, (first, last) in enumerate(zip(corners, corners[2:], strict=False)):
        width = last - first
        triangle = 1 - np.abs(2 * np.arange(width) + 1 - width) / (width + width % 2)
        bank[first:last, len(_BANDS) + mel] = triangle / (triangle.sum() * bin_hz)
    density = 2 * length**2 / (RATE_HZ * float((_hann(length) ** 2).sum()))
    return (bank * density).astype(np.float32)


@compiled
def _norm(axes: Floats) -> Floats:
    norm = np.empty((1, axes.shape[1]), np.float32)
    for i in range(axes.shape[1]):
        norm[0, i] = np.sqrt(axes[0, i] ** 2 + axes[1, i] ** 2 + axes[2, i] ** 2)
    return norm


@compiled
def _tapered(axes: Floats, starts: Ints, taper: Floats) -> Floats:
    """(3, windows, length): each window less its mean, times the taper."""
    length = len(taper)
    means = _mean_and_std(axes, starts, length)
    windows = np.empty((3, len(starts), length), np.float32)
    for k in range(3):
        for w in range(len(starts)):
            source, window, mean = axes[k, starts[w] :], windows[k, w], np.float32(means[w, k])
            for i in range(length):
                window[i] = (source[i] - mean) * taper[i]
    return windows


@compiled
def _squared(spectra: Floats) -> Floats:
    """Squared magnitudes of interleaved real and imaginary parts, without the Nyquist bin."""
    power = np.empty((3, spectra.shape[1], spectra.shape[2] // 2 - 1), np.float32)
    for k in range(3):
        for w in range(power.shape[1]):
            parts, row = spectra[k, w], power[k, w]
            for i in range(len(row)):
                row[i] = parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1]
            row[0] *= 0.5  # a one-sided spectrum doubles every bin but this one
    return power


@compiled
def _mean_and_std(rows: Floats, starts: Ints, length: int) -> Floats:
    """(windows, 2 * rows): the means, then the deviations. Starts rise, and share their sums."""
    result = np.empty((len(starts), 2 * len(rows)))
    for k in range(len(rows)):
        total = squares = 0.0
        low = high = 0
        for w, start in enumerate(starts):
            if start >= high:
                total, squares, low, high = 0.0, 0.0, start, start
            gone, gone_squares = _sums(rows[k, low:start])
            new, new_squares = _sums(rows[k, high : start + length])
            total, squares = total + new - gone, squares + new_squares - gone_squares
            low, high = start, start + length
            result[w, k] = mean = total / length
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
