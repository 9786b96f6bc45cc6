"""The spectrum and the features of ParaDigMa's tremor pipeline, for 4 s of the gyroscope."""

from functools import cache

import numpy as np

from armswing.models.arrays import Floats, Ints
from armswing.models.classifiers import cepstrum
from armswing.models.kernels.periodogram import squared_magnitudes
from armswing.models.signal.resampling import RATE_HZ

WINDOW = 4 * RATE_HZ
BIN_HZ = RATE_HZ / WINDOW

_WELCH_LENGTH = 300
_WELCH_OFFSETS = (0, 60)
_FRAME_LENGTH = 200
_FRAME_OFFSETS = np.arange(0, WINDOW - _FRAME_LENGTH + 1, 40)
_FRAME_TAPER = np.hanning(_FRAME_LENGTH + 1)[:-1]
_FRAME_BIN_HZ = RATE_HZ / _FRAME_LENGTH
_FRAME_BINS = round(cepstrum.TOP_HZ / _FRAME_BIN_HZ) + 1
_MEL_KNEE_HZ = 17.5
_BANDS_BELOW_15_HZ = 10
_FALL_OF_A_BAND = 0.85  # each band above that over the one before, in an unfiltered wrist at rest


def power_density(gyro_dps: Floats, starts: Ints) -> Floats:
    """Welch's estimate from two overlapping 3 s segments, summed over the axes.

    Args:
        gyro_dps: (3, n) float32 angular velocity.
        starts: The first column of each window.

    Returns:
        (101, windows) in (°/s)²/Hz. Bin k is at k * BIN_HZ.
    """
    first, second = (squared_magnitudes(gyro_dps, starts, taper) for taper in _welch_tapers())
    x, y, z = first + second
    density: Floats = (x + y + z) / 2
    return density


def tremor_features(gyro_dps: Floats, starts: Ints, *, without_top: bool = False) -> Floats:
    """The classifier's (windows, 12) input: the mean MFCCs of six overlapping 2 s frames.

    Args:
        gyro_dps: As for `power_density`, and so are `starts`.
        without_top: The watch has filtered out part of the spectrum above 15 Hz, which the
            classifier would take for tremor. Those bands are then continued from the last below.
    """
    frames = np.add.outer(starts, _FRAME_OFFSETS)
    magnitude = np.sqrt(squared_magnitudes(gyro_dps, frames.ravel(), _FRAME_TAPER)).sum(axis=0)
    mel = _mel_filters() @ magnitude
    if without_top:
        for band in range(_BANDS_BELOW_15_HZ, len(mel)):
            mel[band] = _FALL_OF_A_BAND * mel[band - 1]
    coefficients = cepstrum.cepstrum(mel.T)
    features: Floats = coefficients.reshape(*frames.shape, cepstrum.COEFFICIENTS).mean(axis=1)
    return features


@cache
def _welch_tapers() -> Floats:
    """(2, 400): Hann over each segment and zero around it, scaled for a one-sided density."""
    hann = np.hanning(_WELCH_LENGTH)
    tapers = np.zeros((len(_WELCH_OFFSETS), WINDOW))
    for taper, offset in zip(tapers, _WELCH_OFFSETS, strict=True):
        taper[offset : offset + _WELCH_LENGTH] = hann * np.sqrt(2 / (RATE_HZ * (hann**2).sum()))
    return tapers


@cache
def _mel_filters() -> Floats:
    corners = np.rint(cepstrum.mel_corners_hz(_MEL_KNEE_HZ) / _FRAME_BIN_HZ).astype(np.int64) + 1
    return cepstrum.mel_filters(corners, _FRAME_BINS, _FRAME_BIN_HZ)
