"""Arm swing from wrist accelerometers: the four techniques of Rincón et al. 2020.

docs/method/lab.md lists what the paper leaves open, and the choices made here.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pywt
from scipy import fft, ndimage, signal

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.lab.signals import (
    NAN,
    Axis,
    lagged_products,
    mean,
    require_rate,
    stretches,
    symmetry_angle_deg,
    triples,
)

MIN_STRETCH_S = 5.0
PAPER_RATE_HZ = 50
BANDS_HZ = ((0.0, 2.5), (2.5, 5.0), (5.0, 10.0))
_TRIAL_S = 10  # the paper's walks. A sum of amplitudes grows with length, so length is fixed
_MAX_CYCLE_S = 2.5


@dataclass(frozen=True)
class Wrist:
    """One wrist's parameters."""

    rms_rad_s2: float
    """Of the angular acceleration. It needs two accelerometers."""
    phase_regularity: float
    """The autocorrelation along the forearm at half a cycle."""
    cycle_regularity: float
    """The same at a whole cycle."""
    cycle_s: float
    low_energy_m_s2: float
    """Summed amplitudes in the first of `BANDS_HZ`. The next two are for the others."""
    mid_energy_m_s2: float
    high_energy_m_s2: float
    total_energy_m_s2: float
    fractal_dimension_x: float
    """From 1 (smooth) to 2 (rough)."""
    fractal_dimension_y: float
    fractal_dimension_z: float


def measure_accel(
    acc_m_s2: Floats,
    upper_m_s2: Floats | None = None,
    *,
    rate_hz: float,
    long_axis: Axis,
    separation_m: float = 0.1,
) -> Wrist:
    """All parameters of one wrist. Compare two with `rms_asymmetry_percent`.

    Args:
        acc_m_s2: (n, 3) the evenly sampled accelerometer at the wrist.
        upper_m_s2: (n, 3) a second one with parallel axes, which the RMS needs.
        rate_hz: The sampling rate.
        long_axis: The axis along the forearm.
        separation_m: How much further up the forearm the second one lies.

    Raises:
        InputError: A shape is wrong, the rate is under 10 Hz, or no 5 s are without a gap.
    """
    require_rate(rate_hz)
    acc = triples("acc_m_s2", acc_m_s2)
    if not _parts(acc, rate_hz):
        raise InputError(
            f"the recording is too short: it needs {MIN_STRETCH_S:g} s of acceleration "
            "without a gap"
        )
    rms = NAN if upper_m_s2 is None else angular_rms(acc, upper_m_s2, separation_m=separation_m)
    phase, cycle, cycle_s = regularity(acc, rate_hz=rate_hz, long_axis=long_axis)
    hz, amplitude = amplitude_spectrum(acc, rate_hz=rate_hz)
    low, mid, high = (_energy(hz, amplitude, band, rate_hz) for band in BANDS_HZ)
    x, y, z = _fractal_dimensions(acc, rate_hz)
    return Wrist(
        rms_rad_s2=rms,
        phase_regularity=phase,
        cycle_regularity=cycle,
        cycle_s=cycle_s,
        low_energy_m_s2=low,
        mid_energy_m_s2=mid,
        high_energy_m_s2=high,
        total_energy_m_s2=low + mid + high,
        fractal_dimension_x=x,
        fractal_dimension_y=y,
        fractal_dimension_z=z,
    )


def angular_rms(lower_m_s2: Floats, upper_m_s2: Floats, *, separation_m: float) -> float:
    """Equation 1 for two (n, 3) accelerometers, then the RMS about the mean, in rad/s².

    Raises:
        InputError: The shapes differ, or the separation is not positive.
    """
    if not separation_m > 0 or np.shape(lower_m_s2) != np.shape(upper_m_s2):
        raise InputError("paired accelerometers need equal shapes and a positive separation")
    magnitude = np.linalg.norm(lower_m_s2 - upper_m_s2, axis=1) / separation_m
    return float(np.sqrt(mean((magnitude - mean(magnitude)) ** 2)))


def rms_asymmetry_percent(left_rms: float, right_rms: float) -> float:
    """Equation 2: 0 for equal arms, 100 if one is still."""
    return 100 * symmetry_angle_deg(left_rms, right_rms) / 45


def autocorrelation(acc_m_s2: Floats, *, rate_hz: float) -> Floats:
    """(3, lags): each axis's unbiased autocovariance, pooled over the stretches, to 3 s of lag."""
    lags = np.arange(round(1.2 * _MAX_CYCLE_S * rate_hz) + 1)
    parts = _parts(acc_m_s2, rate_hz)
    products = sum(lagged_products((part - part.mean(axis=0)).T, len(lags) - 1) for part in parts)
    return np.asarray(products / sum(len(part) - lags for part in parts))


def regularity(acc_m_s2: Floats, *, rate_hz: float, long_axis: Axis) -> tuple[float, float, float]:
    """The long axis's autocorrelation at half a cycle and at a whole one, and the cycle in s.

    All are NaN if nothing repeats.
    """
    covariance = autocorrelation(acc_m_s2, rate_hz=rate_hz)
    along = covariance["xyz".index(long_axis)]
    if along[0] < 1e-10:
        return NAN, NAN, NAN
    # The long axis repeats with every step, so the cycle is sought in all three. Smoothing keeps
    # the ripple of a tremor from passing for it.
    total = covariance.sum(axis=0)
    smooth = ndimage.gaussian_filter1d(total, 0.08 * rate_hz, mode="mirror")
    peaks = signal.find_peaks(smooth, height=0.2 * smooth[0], prominence=0.02 * total[0])[0]
    peaks = peaks[(peaks >= 0.3 * rate_hz) & (peaks <= _MAX_CYCLE_S * rate_hz)]
    if not len(peaks) or smooth[peaks].max() < 0.05 * total[0]:
        return NAN, NAN, NAN
    cycle = peaks[np.argmax(smooth[peaks] >= 0.75 * smooth[peaks].max())]
    if cycle < 0.75 * rate_hz:  # quicker than any stride of a walk: a step, with the arm at rest
        cycle *= 2
    at_half = _peak_near(along, cycle / 2, 0.1 * cycle)
    at_whole = _peak_near(along, cycle, 0.1 * cycle)
    return at_half, at_whole, float(cycle / rate_hz)


def amplitude_spectrum(acc_m_s2: Floats, *, rate_hz: float) -> tuple[Floats, Floats]:
    """Frequencies, and the length of the three axes' amplitudes at each, without gravity.

    It is the mean over Hann windows of 10 s, scaled so that a sine's bins add up to its amplitude
    (up to a tenth more, if it falls between two bins).
    """
    size = round(_TRIAL_S * rate_hz)
    spectra = []
    for part in _parts(acc_m_s2, rate_hz):
        length = min(size, len(part))
        taper = signal.get_window("hann", length)[:, None]
        for start in np.linspace(0, len(part) - length, 2 * len(part) // length - 1).astype(int):
            window = part[start : start + length]
            components = fft.rfft((window - window.mean(axis=0)) * taper, size, axis=0)
            spectra.append(np.linalg.norm(components, axis=1) * 2 / size)
    return fft.rfftfreq(size, 1 / rate_hz), np.mean(spectra, axis=0)


def fractal_dimension(*parts: Floats, levels: int = 5) -> float:
    """Equations 4 and 5, from the db4 details of one signal (n,), or of several stretches of it.

    Fractional Brownian motion with Hurst exponent H gives 2 - H. A value outside 1 to 2 says that
    the signal is no such fractal; a constant or too short signal gives NaN.
    """
    edge = pywt.Wavelet("db4").dec_len // 2 - 1
    variances = []
    for _ in range(levels):
        # Coefficients that reach past an end would measure the padding, so they are dropped.
        halves = [pywt.dwt(np.array(part), "db4") for part in parts if len(part)]
        parts = tuple(coarse[edge:-edge] for coarse, _ in halves)
        details = np.concatenate([np.empty(0), *(detail[edge:-edge] for _, detail in halves)])
        if len(details) < 4 or np.mean(details**2) < 1e-20:
            return NAN
        variances.append(np.mean(details**2))
    beta = np.polyfit(np.arange(levels), np.log2(variances), 1)[0]
    return float(2 - (beta - 1) / 2)


def _peak_near(covariance: Floats, lag: float, reach: float) -> float:
    near = covariance[round(lag - reach) : round(lag + reach) + 1]
    return float(min(near.max() / covariance[0], 1))


def _energy(hz: Floats, amplitude: Floats, band_hz: tuple[float, float], rate_hz: float) -> float:
    start, end = band_hz
    if 2 * end > rate_hz * 1.001:
        return NAN
    return float(amplitude[(hz >= start) & (hz < end)].sum())


def _fractal_dimensions(acc_m_s2: Floats, rate_hz: float) -> list[float]:
    """A level's band depends on the rate, so faster recordings are brought to the paper's."""
    parts = _parts(acc_m_s2, rate_hz)
    ratio = Fraction(PAPER_RATE_HZ / rate_hz).limit_denominator(100)
    if ratio < 0.95:
        up, down = ratio.as_integer_ratio()
        parts = [signal.resample_poly(p - p.mean(axis=0), up, down, padtype="line") for p in parts]
    levels = min(5, round(5 + np.log2(rate_hz / PAPER_RATE_HZ)))  # end at the same lowest band
    return [fractal_dimension(*(p[:, axis] for p in parts), levels=levels) for axis in range(3)]


def _parts(acc_m_s2: Floats, rate_hz: float) -> list[Floats]:
    return [acc_m_s2[start:end] for start, end in stretches(acc_m_s2, MIN_STRETCH_S * rate_hz - 1)]
