"""An even clock, unbroken stretches, and the small statistics that the clinic methods share."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, interpolate, signal

from armswing.errors import InputError
from armswing.models.arrays import Floats, Ints, Spans, lengths, spans_of
from armswing.models.signal.clock import MAX_GAP_US
from armswing.models.signal.samples import US_PER_S

Axis = Literal["x", "y", "z"]
Side = Literal["left", "right"]
SIDES: tuple[Side, Side] = ("left", "right")

NAN = float("nan")
MAX_HOLE_S = MAX_GAP_US / US_PER_S + 1e-6  # rounding must not decide a hole of just that length
"""Samples further apart than this have a gap between them, which is never interpolated."""
MIN_RATE_HZ = 10.0


def sample_rate_hz(time_s: Floats) -> float:
    """The rate of a rising clock that may be rounded, jittery or broken by gaps.

    Raises:
        InputError: There are fewer than two samples.
    """
    steps = np.diff(time_s)
    if not len(steps):
        raise InputError("the recording has fewer than two samples")
    usual = np.median(steps)
    if usual > MAX_HOLE_S:
        return float(1 / usual)
    steady = steps[np.abs(steps - usual) < usual / 2]
    if len(steady) < 0.8 * len(steps):  # stamped in bursts
        steady = steps[steps <= MAX_HOLE_S]
    return float(1 / steady.mean())


def require_rate(rate_hz: float) -> None:
    """Raise InputError if the rate is too low for the clinic methods."""
    if not rate_hz >= MIN_RATE_HZ * 0.99:
        raise InputError(
            f"the recording has {rate_hz:.3g} samples a second, and the method needs "
            f"{MIN_RATE_HZ:g}. If it was recorded faster, check the unit of its times"
        )


def grid_s(time_s: Floats, rate_hz: float) -> Floats:
    """Times `1 / rate_hz` apart over each unbroken run of `time_s`, with one tick in each gap."""
    runs = np.split(time_s, np.flatnonzero(np.diff(time_s) > MAX_HOLE_S) + 1)
    ticks = []
    for run, following in zip(runs, [*runs[1:], None], strict=True):
        ticks.append(run[0] + np.arange(int((run[-1] - run[0]) * rate_hz + 0.05) + 1) / rate_hz)
        if following is not None:
            ticks.append(np.array([(run[-1] + following[0]) / 2]))
    return np.concatenate(ticks)


def resample(time_s: Floats, values: Floats, clock_s: Floats) -> Floats:
    """`values` (n, k) at the times `clock_s`, NaN in gaps. `time_s` must rise strictly."""
    valid = np.isfinite(values).all(axis=1)
    time_s = time_s[valid]
    values = values[valid]
    result = np.full((len(clock_s), values.shape[1]), NAN)
    slack_s = 0.005  # an even clock may pass a rounded last stamp by a little
    for start, end in spans_of(np.diff(time_s) <= MAX_HOLE_S):
        times = time_s[start : end + 1]
        run = values[start : end + 1]
        first, last = np.searchsorted(clock_s, (times[0] - slack_s, times[-1] + slack_s))
        # Slopes from neighbour to neighbour: a spline overshoots where two stamps nearly coincide.
        slopes = np.gradient(run, axis=0) / np.gradient(times)[:, None]
        curve = interpolate.CubicHermiteSpline(times, run, slopes)
        result[first:last] = curve(np.clip(clock_s[first:last], times[0], times[-1]))
    return result


def stretches(values: Floats, min_samples: float) -> Spans:
    """The runs of at least `min_samples` rows without NaN."""
    spans = spans_of(np.asarray(np.isfinite(values).all(axis=tuple(range(1, values.ndim)))))
    return spans[lengths(spans) >= min_samples]


def low_pass(values: Floats, *, cutoff_hz: float, rate_hz: float) -> Floats:
    """A second-order Butterworth filter along the first axis, run forward and backward."""
    sections = signal.butter(2, cutoff_hz, fs=rate_hz, output="sos")
    return np.asarray(signal.sosfiltfilt(sections, values, axis=0))


def principal_axis(points: Floats) -> Floats:
    """The unit vector along which `points` (n, k) vary most. Its sign is arbitrary."""
    return np.asarray(np.linalg.eigh(np.cov(points, rowvar=False))[1][:, -1])


def windows(values: Floats, starts: Ints, length: int) -> Iterator[Floats]:
    """The windows that begin at `starts`, as rows, in batches that bound the memory."""
    view = np.lib.stride_tricks.sliding_window_view(values, length)
    for first in range(0, len(starts), 512):
        yield view[starts[first : first + 512]]


def lagged_products(rows: Floats, max_lag: int) -> Floats:
    """For each lag m from 0 to `max_lag`, the sum of x[n] * x[n + m] along the last axis."""
    size = fft.next_fast_len(rows.shape[-1] + max_lag, real=True)
    return np.asarray(fft.irfft(np.abs(fft.rfft(rows, size)) ** 2, size)[..., : max_lag + 1])


def mean(values: ArrayLike) -> float:
    """The mean of the measured values, or NaN if there are none."""
    array = np.asarray(values, np.float64)
    array = array[np.isfinite(array)]
    return float(array.mean()) if len(array) else NAN


def median(values: ArrayLike) -> float:
    """The median of the measured values, or NaN if there are none."""
    array = np.asarray(values, np.float64)
    array = array[np.isfinite(array)]
    return float(np.median(array)) if len(array) else NAN


def pearson(first: Floats, second: Floats) -> float:
    """The correlation coefficient, or NaN if a signal is constant."""
    if len(first) < 3 or min(first.std(), second.std()) < 1e-6:
        return NAN
    return float(np.corrcoef(first, second)[0, 1])


def symmetry_angle_deg(first: float, second: float) -> float:
    """How far the point (first, second) lies from the line of equality: 0 to 45 degrees."""
    if not first + second > 1e-6:
        return NAN
    return float(abs(45 - np.degrees(np.arctan2(first, second))))


def triples(name: str, values: ArrayLike) -> Floats:
    """`values` as (n, 3) float64. Raises InputError, with their `name`, for another shape."""
    array = np.asarray(values, np.float64)
    if array.ndim != 2 or array.shape[1] != 3:
        raise InputError(f"{name} must have the shape (n, 3), not {array.shape}")
    return array
