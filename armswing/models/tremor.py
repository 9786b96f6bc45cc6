"""Tremor in 4 s windows of the gyroscope.

Rest tremor is ParaDigMa's (Timmermans 2025): its classifier says tremor, the spectrum peaks at 3
to 7 Hz, and the arm is otherwise at rest. Departures: the windows lie on the absolute clock, not
on a grid from the first sample, and the top of the spectrum is filled in where a watch has filtered
it out. Tremor in gait is armswing's own rule, and is not validated.
"""

import numpy as np

from armswing.models.arrays import Floats, Ints, Mask, Spans, windows_within
from armswing.models.checks.bandwidth import lacks_the_top
from armswing.models.classifiers.classifier import published
from armswing.models.classifiers.tremor_features import (
    BIN_HZ,
    WINDOW,
    power_density,
    tremor_features,
)
from armswing.models.kernels.compiled import compiled, inlined
from armswing.models.signal.clean import Signal
from armswing.models.tremor_summary import TREMOR_WINDOW, TremorWindows

# ParaDigMa's. Bands include both edges, and powers are in (°/s)².
_TREMOR_HZ = (3.0, 7.0)
_MOVEMENT_HZ = (0.5, 2.75)
_PEAK_SEARCH_HZ = (1.0, 25.0)
_PEAK_REACH_HZ = 0.5  # to each side
_MOST_MOVEMENT_AT_REST = 50.0

# Ours. A swing's harmonics spread over this band, whereas tremor gathers at one peak in it.
_HARMONICS_HZ = (2.5, 7.75)
# The least share of the band in that peak, and the least power of the peak.
_CLEAR_SHARE = 0.95
_CLEAR_POWER = 500.0  # 22 °/s RMS
_STRONG_SHARE = 0.9
_STRONG_POWER = 5000.0  # 71 °/s RMS


def measure_tremor(signal: Signal, gait: Spans, start: int, end: int) -> TremorWindows:
    """Judge each window with gyroscope data between two columns of the signal.

    Args:
        signal: Only its gyroscope is read, and the direction of the axes does not matter.
        gait: The signal's bouts. A window is in gait if it lies wholly within one.
        start: The first column.
        end: The column after the last.

    Returns:
        TREMOR_WINDOW records, which start on multiples of 4 s of the recording's clock.
    """
    first = start + -(signal.start + start) % WINDOW
    starts = np.arange(first, end - WINDOW + 1, WINDOW)
    starts = starts[windows_within(starts, WINDOW, signal.with_gyro)]

    density = power_density(signal.gyro_dps, starts)
    power, movement, harmonics, peak_hz = _describe(density)
    at_rest = movement <= _MOST_MOVEMENT_AT_REST
    in_gait = windows_within(starts, WINDOW, gait)
    peaks_as_tremor = (peak_hz >= _TREMOR_HZ[0]) & (peak_hz <= _TREMOR_HZ[1])
    shaking = peaks_as_tremor & (at_rest | in_gait)
    if shaking.any():  # the classifier is asked only about the few windows that it can matter for
        without_top = lacks_the_top(signal, density)
        shaking[shaking] = _classified_as_tremor(signal, starts[shaking], without_top)
    # A large swing outweighs tremor in the spectrum, and so hides it from ParaDigMa's test.
    clear = power >= np.maximum(_CLEAR_POWER, _CLEAR_SHARE * harmonics)
    strong = power >= np.maximum(_STRONG_POWER, _STRONG_SHARE * harmonics)

    windows = np.empty(len(starts), TREMOR_WINDOW)
    windows["start"] = signal.start + starts
    windows["power"] = np.log10(1 + power)
    windows["at_rest"] = at_rest
    windows["rest_tremor"] = at_rest & shaking
    windows["in_gait"] = in_gait
    windows["gait_tremor"] = in_gait & (shaking | clear | strong)
    windows["may_hide_gait"] = ~at_rest & strong
    return windows


def _classified_as_tremor(signal: Signal, starts: Ints, without_top: bool) -> Mask:
    classifier = published("tremor")
    features = tremor_features(signal.gyro_dps, starts, without_top=without_top)
    return classifier.probability(features) >= classifier.threshold


@compiled
def _describe(density: Floats) -> Floats:
    """(4, windows): the power of tremor's peak, of movement and of harmonics, and the top Hz."""
    found = np.empty((4, density.shape[1]), np.float32)
    for w, spectrum in enumerate(density.T):
        tremor_hz = _peak_hz(spectrum, _TREMOR_HZ)
        found[0, w] = _power(spectrum, (tremor_hz - _PEAK_REACH_HZ, tremor_hz + _PEAK_REACH_HZ))
        found[1, w] = _power(spectrum, _MOVEMENT_HZ)
        found[2, w] = _power(spectrum, _HARMONICS_HZ)
        found[3, w] = _peak_hz(spectrum, _PEAK_SEARCH_HZ)
    return found


@inlined
def _peak_hz(spectrum: Floats, band_hz: tuple[float, float]) -> float:
    bins = _bins(band_hz)
    peak = bins.start
    for k in bins:
        if spectrum[k] > spectrum[peak]:
            peak = k
    return peak * BIN_HZ


@inlined
def _power(spectrum: Floats, band_hz: tuple[float, float]) -> float:
    total = np.float32(0)
    for k in _bins(band_hz):
        total += spectrum[k]
    return float(total) * BIN_HZ


@inlined
def _bins(band_hz: tuple[float, float]) -> range:
    return range(round(band_hz[0] / BIN_HZ), round(band_hz[1] / BIN_HZ) + 1)
