"""Mel-frequency cepstral coefficients (MFCCs), in the form that ParaDigMa's classifiers expect."""

from functools import cache

import numpy as np

from armswing.models.arrays import Floats, Ints

MEL_FILTERS = 15
COEFFICIENTS = 12
TOP_HZ = 25.0


def mel_corners_hz(knee_hz: float) -> Floats:
    """The 17 corners of the mel filters, from 0 to 25 Hz, on a scale that bends at `knee_hz`."""
    return knee_hz * (np.geomspace(1, 1 + TOP_HZ / knee_hz, MEL_FILTERS + 2) - 1)


def mel_filters(corners: Ints, bins: int, bin_hz: float) -> Floats:
    """(15, bins) triangles of unit area, each from one of the 17 `corners` to the next but one."""
    filters = np.zeros((MEL_FILTERS, bins))
    for row, first, last in zip(filters, corners, corners[2:], strict=False):
        width = last - first
        triangle = 1 - np.abs(2 * np.arange(width) + 1 - width) / (width + width % 2)
        row[first:last] = triangle / (triangle.sum() * bin_hz)
    return filters


def cepstrum(mel: Floats) -> Floats:
    """(..., 12) coefficients from the (..., 15) outputs of the mel filters."""
    coefficients: Floats = np.log(mel + 1e-10) @ _dct_of_log10()
    return coefficients


@cache
def _dct_of_log10() -> Floats:
    """The orthonormal DCT-II, as a (filters, coefficients) matrix, for natural logarithms.

    Those cost less than the decimal ones that the coefficients are defined on.
    """
    angles = np.outer(np.arange(MEL_FILTERS) + 0.5, np.arange(COEFFICIENTS)) / MEL_FILTERS
    basis: Floats = np.cos(np.pi * angles)
    basis /= np.sqrt((basis**2).sum(axis=0)) * np.log(10)
    return basis
