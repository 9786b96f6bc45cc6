"""The swings of one wrist, from its gyroscope (Warmerdam et al. 2020, section 2.4.1)."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, integrate, signal

from armswing.models.arrays import Floats, Ints, Mask, Spans
from armswing.models.lab.signals import (
    NAN,
    Axis,
    Side,
    lagged_products,
    low_pass,
    mean,
    principal_axis,
    stretches,
    windows,
)

MIN_STRETCH_S = 4.0
"""One spectral window of 3 s, and the half second that the moving average takes from each end."""
_SMALLEST_DEG = 5
_SLOWEST_DPS = 10
_BAND_HZ = (0.3, 3.0)
_WORKING_RATE_HZ = 50  # the angle holds nothing above 3 Hz, so its windows skip samples


@dataclass(frozen=True)
class Swings:
    """One wrist's signals, and its swings in time order. A swing is one way: forward or back."""

    velocity_dps: Floats
    """(n,) angular velocity in the direction of the swing, forward positive."""
    angle_deg: Floats
    """(n,) its integral without drift. NaN within half a second of an end or a gap."""
    alignment: float
    """The cosine between the swing's axis and the one that the assumed mounting expects."""
    start: Ints
    """(swings,) sample index. The arrays below have the same shape."""
    end: Ints
    forward: Mask
    amplitude_deg: Floats
    peak_velocity_dps: Floats
    frequency_hz: Floats
    regularity: Floats


def find_swings(gyro_dps: Floats, *, rate_hz: float, long_axis: Axis, side: Side) -> Swings:
    """Find one wrist's swings. No swing spans a NaN.

    Args:
        gyro_dps: (n, 3) evenly sampled.
        rate_hz: The sampling rate.
        long_axis: The axis along the forearm.
        side: The wrist, which decides which way is forward.
    """
    across = np.delete(gyro_dps, "xyz".index(long_axis), axis=1)
    spans = stretches(across, np.ceil(MIN_STRETCH_S * rate_hz) - 1)
    velocity, alignment = _swing_velocity(across, spans, rate_hz)
    if long_axis != "z" and side == "left":  # z leaves a watch's face, so here it points left
        velocity = -velocity
    angle, frequency, regularity = np.full((3, len(velocity)), NAN)
    half = round(rate_hz / 2)
    pairs = [np.empty((0, 2), np.int64)]
    for first, last in spans:
        inner = slice(first + half, last - half)
        angle[inner] = _angle_without_drift(velocity[first:last], half, rate_hz)
        frequency[inner] = _dominant_frequency(angle[inner], rate_hz)
        found = _between_extremes(angle[inner], rate_hz / frequency[inner])
        if len(found):
            regularity[inner] = _regularity(angle[inner], rate_hz)
            pairs.append(inner.start + found)
    bounds = np.concatenate(pairs)
    start, end = bounds.T
    forward = angle[end] > angle[start]
    amplitude = np.abs(angle[end] - angle[start])
    peak = np.where(
        forward, _reduce(np.maximum, velocity, bounds), -_reduce(np.minimum, velocity, bounds)
    )
    keep = (amplitude >= _SMALLEST_DEG) & (peak >= _SLOWEST_DPS)
    mean_regularity = _reduce(np.add, regularity, bounds) / (end - start)
    return Swings(
        velocity_dps=velocity,
        angle_deg=angle,
        alignment=alignment,
        start=start[keep],
        end=end[keep],
        forward=forward[keep],
        amplitude_deg=amplitude[keep],
        peak_velocity_dps=peak[keep],
        frequency_hz=frequency[start[keep]],
        regularity=mean_regularity[keep],
    )


def _reduce(operation: np.ufunc, values: Floats, spans: Spans) -> Floats:
    return np.asarray(operation.reduceat(values, spans.ravel())[::2])


def _swing_velocity(across_dps: Floats, spans: Spans, rate_hz: float) -> tuple[Floats, float]:
    """The first principal component of the two axes across the forearm, signed like the second."""
    smooth = np.full(across_dps.shape, NAN)
    if not len(spans):
        return smooth[:, 0], NAN
    for first, last in spans:
        smooth[first:last] = low_pass(across_dps[first:last], cutoff_hz=3, rate_hz=rate_hz)
    measured = smooth[np.isfinite(smooth[:, 0])]
    axis = principal_axis(measured)
    axis = axis * np.sign(axis[1] if abs(axis[1]) > 1e-9 else axis[0])
    return (smooth - measured.mean(axis=0)) @ axis, float(axis[1])


def _angle_without_drift(velocity_dps: Floats, half: int, rate_hz: float) -> Floats:
    """Equations 1 to 3. The result lacks `half` samples at each end."""
    angle = integrate.cumulative_trapezoid(velocity_dps, dx=1 / rate_hz, initial=0)
    weights = np.full(2 * half + 1, 1 / (2 * half))
    weights[[0, -1]] /= 2
    return np.asarray(angle[half:-half] - np.convolve(angle, weights, "valid"))


def _dominant_frequency(angle_deg: Floats, rate_hz: float) -> Floats:
    """Per sample, that of the nearest periodic window; NaN where no such window covers it."""
    skip = max(1, round(rate_hz / _WORKING_RATE_HZ))
    angle = angle_deg[::skip]
    rate = rate_hz / skip
    length = min(round(3 * rate), len(angle))
    starts = np.append(np.arange(0, len(angle) - length, length // 4), len(angle) - length)
    size = fft.next_fast_len(round(50 * rate), real=True)  # bins of 0.02 Hz, not a third of one
    hz = fft.rfftfreq(size, 1 / rate)
    band = (hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])
    found = []
    for rows in windows(angle, starts, length):
        power = np.abs(fft.rfft(rows - rows.mean(axis=1, keepdims=True), size)) ** 2
        periodic = power[:, band].sum(axis=1) > 0.9 * power.sum(axis=1)
        found.append(np.where(periodic, hz[band][power[:, band].argmax(axis=1)], NAN))
    dominant = np.concatenate(found)
    centres = ((starts + length / 2) * skip)[np.isfinite(dominant)]
    if not len(centres):
        return np.full(len(angle_deg), NAN)
    samples = np.arange(len(angle_deg))
    nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, samples)
    covered = np.abs(samples - centres[nearest]) <= length * skip / 2
    return np.where(covered, dominant[np.isfinite(dominant)][nearest], NAN)


def _between_extremes(angle_deg: Floats, cycle: Floats) -> Spans:
    """From each extreme to the next opposite one. `cycle` is in samples, NaN if not periodic."""
    highs = _peaks(angle_deg, cycle)
    lows = _peaks(-angle_deg, cycle)
    index = np.sort(np.concatenate((highs, lows)))
    if len(index) < 2:
        return np.empty((0, 2), np.int64)
    sign = np.where(np.isin(index, highs), 1, -1)
    longest = 2 * mean(cycle)
    # Of like extremes with no opposite one between them, only the largest stays.
    group = np.cumsum(np.append(True, (np.diff(sign) != 0) | (np.diff(index) > longest)))
    order = np.lexsort((-sign * angle_deg[index], group))
    largest = order[np.append(True, np.diff(group[order]) != 0)]
    index = index[largest]
    sign = sign[largest]
    height = np.abs(angle_deg[index])
    usual = height <= 3 * np.percentile(height, 80)
    keep = (np.diff(sign) != 0) & (np.diff(index) <= longest) & usual[1:] & usual[:-1]
    return np.column_stack((index[:-1][keep], index[1:][keep]))


def _peaks(angle_deg: Floats, cycle: Floats) -> Ints:
    """Maxima with 2 degrees of prominence, at least 60 % of the local cycle apart."""
    index: Ints = signal.find_peaks(angle_deg, prominence=2)[0]
    index = index[np.isfinite(cycle[index])]
    while True:
        close = np.diff(index) < 0.6 * cycle[index[1:]]
        if not close.any():
            return index
        rising = np.diff(angle_deg[index]) > 0
        beaten = np.append(close & rising, False) | np.append(False, close & ~rising)
        # A peak falls only to a neighbour that itself stays.
        falls_to_next = np.append(close & rising & ~beaten[1:], False)
        falls_to_previous = np.append(False, close & ~rising & ~beaten[:-1])
        index = index[~(falls_to_next | falls_to_previous)]


def _regularity(angle_deg: Floats, rate_hz: float) -> Floats:
    """Per sample, the highest autocorrelation in the whole window that is centred nearest to it."""
    skip = max(1, round(rate_hz / _WORKING_RATE_HZ))
    angle = angle_deg[::skip].astype(np.float32)
    rate = rate_hz / skip
    length = min(round(4.5 * rate), len(angle))
    starts = np.arange(0, len(angle) - length + 1, max(1, round(length / 100)))
    min_lag = round(0.3 * rate)
    max_lag = round(length * 2.5 / 4.5)
    taper = signal.windows.tukey(length, 0.3).astype(np.float32)
    overlap = (length - np.arange(max_lag + 1)).astype(np.float32)
    best = []
    for rows in windows(angle, starts, length):
        unbiased = lagged_products(rows * taper, max_lag) / overlap
        best.append(unbiased[:, min_lag:].max(axis=1) / np.maximum(unbiased[:, 0], 1e-12))
    centres = (starts + length / 2) * skip
    highest = np.clip(np.concatenate(best), 0, 1)
    return np.asarray(np.interp(np.arange(len(angle_deg)), centres, highest))
