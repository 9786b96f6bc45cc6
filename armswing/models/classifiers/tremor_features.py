"""The spectra and features of ParaDigMa's tremor pipeline, for 4 s windows of the gyroscope.

Only the lowest frequencies are needed, so each spectrum is a product with a few columns of the
tapered Fourier matrix. That is less work than an FFT of all bins.
"""

from functools import cache

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.classifiers import cepstrum
from armswing.models.signal.resampling import RATE_HZ

WINDOW = 4 * RATE_HZ
BIN_HZ = RATE_HZ / WINDOW
TREMOR_FEATURES = tuple(f"mfcc_{number + 1}" for number in range(cepstrum.COEFFICIENTS))

_WELCH_LENGTH = 300
_WELCH_STEP = 60
_FRAME_LENGTH = 200
_FRAME_STEP = 40
_FRAME_BIN_HZ = RATE_HZ / _FRAME_LENGTH
_FRAME_BINS = round(cepstrum.TOP_HZ / _FRAME_BIN_HZ) + 1
_MEL_KNEE_HZ = 17.5


def power_density(windows_dps: Floats, top_hz: float) -> Floats:
    """Welch's estimate from two overlapping 3 s segments, summed over the axes.

    Args:
        windows_dps: (3, windows, 400) float32 angular velocity.
        top_hz: The highest frequency wanted.

    Returns:
        (windows, bins) in (°/s)²/Hz. Bin k is at k * BIN_HZ.
    """
    basis = _welch_basis(round(top_hz / BIN_HZ) + 1)
    power = _segment_powers(windows_dps, basis, _WELCH_STEP)
    density: Floats = power.sum(axis=1).mean(axis=0)
    return density


def tremor_features(windows_dps: Floats) -> Floats:
    """The classifier's input: the mean MFCCs of six overlapping 2 s frames.

    Args:
        windows_dps: (3, windows, 400) float32 angular velocity.

    Returns:
        (windows, 12) in the order of TREMOR_FEATURES.
    """
    power = _segment_powers(windows_dps, _frame_basis(), _FRAME_STEP)
    magnitude = np.sqrt(power).sum(axis=1)
    features: Floats = cepstrum.cepstrum(magnitude @ _mel_filters().T).mean(axis=0)
    return features


def _segment_powers(windows: Floats, basis: Floats, step: int) -> Floats:
    """(segments, 3, windows, bins): the squared magnitudes of segments `step` ticks apart."""
    length = len(basis)
    bins = basis.shape[1] // 2
    rows = windows.reshape(-1, WINDOW)
    starts = range(0, WINDOW - length + 1, step)
    squares = np.square([rows[:, start : start + length] @ basis for start in starts])
    power: Floats = squares[..., :bins] + squares[..., bins:]
    return power.reshape(len(starts), *windows.shape[:2], bins)


@cache
def _welch_basis(bins: int) -> Floats:
    taper = np.hanning(_WELCH_LENGTH)
    one_sided_density = np.sqrt(2 / (RATE_HZ * (taper**2).sum()))
    return _fourier_basis(taper * one_sided_density, bins, BIN_HZ)


@cache
def _frame_basis() -> Floats:
    periodic_taper = np.hanning(_FRAME_LENGTH + 1)[:-1]
    return _fourier_basis(periodic_taper, _FRAME_BINS, _FRAME_BIN_HZ)


def _fourier_basis(taper: Floats, bins: int, bin_hz: float) -> Floats:
    """(ticks, 2 * bins): the tapered cosine of each bin, then its tapered sine."""
    time_s = np.arange(len(taper)) / RATE_HZ
    angles = 2 * np.pi * np.outer(time_s, np.arange(bins) * bin_hz)
    waves = np.hstack((np.cos(angles), np.sin(angles)))
    return (taper[:, None] * waves).astype(np.float32)


@cache
def _mel_filters() -> Floats:
    corners = np.rint(cepstrum.mel_corners_hz(_MEL_KNEE_HZ) / _FRAME_BIN_HZ).astype(np.int64) + 1
    return cepstrum.mel_filters(corners, _FRAME_BINS, _FRAME_BIN_HZ)
