"""Power spectra of many windows, sixteen at a time.

numpy's FFT gives the same values, and took a quarter of all analysis. Here each vector lane holds
one window, and a group stays in the first cache from its samples to its powers.
"""

from functools import cache

import numpy as np

from armswing.models.arrays import Floats, Ints
from armswing.models.kernels.compiled import compiled, inlined
from armswing.models.kernels.fft import get, transform, turned
from armswing.models.kernels.lanes import (
    RUN,
    WIDTH_32,
    Lanes,
    empty_rows,
    gather_runs,
    load,
    store,
    where_greater,
)

# For each length of window, factors whose product is half of it.
_RADICES = {200: (5, 5, 2, 2), 300: (5, 5, 3, 2), 400: (5, 5, 2, 2, 2), 600: (5, 5, 3, 2, 2)}


def periodograms(axes: Floats, starts: Ints, means: Floats, length: int) -> tuple[Floats, Floats]:
    """Hann periodograms of windows less their means.

    Args:
        axes: (3, n) float32.
        starts: The first column of each window, which must end within `axes`.
        means: (windows, 3 or more), with the mean of each axis first.
        length: Of a window: 200, 300, 400 or 600 columns.

    Returns:
        The one-sided power density in cycles per sample, as (3, bins up to a quarter of the
        sampling rate, windows), and the (3, windows) strongest of all bins below Nyquist.
    """
    taper = _hann_density(length)
    power, strongest = _periodograms(axes, starts, means, taper, length // 2, *_plan(length))
    return power[:, :, : len(starts)], strongest[:, : len(starts)]


def squared_magnitudes(axes: Floats, starts: Ints, taper: Floats) -> Floats:
    """`abs(np.fft.rfft(window * taper)) ** 2`, but half of that in bin 0.

    The arguments and the result's shape are as in `periodograms`; the taper gives the length.
    """
    no_means = np.zeros((len(starts), 3))
    halved = (taper / 2).astype(np.float32)  # the kernel doubles every magnitude
    bins = len(taper) // 4 + 1
    power, _ = _periodograms(axes, starts, no_means, halved, bins, *_plan(len(taper)))
    return power[:, :, : len(starts)]


@cache
def _hann_density(length: int) -> Floats:
    taper = np.hanning(length + 1)[:-1]
    taper /= np.sqrt(2 * (taper**2).sum())
    return taper.astype(np.float32)


@cache
def _plan(length: int) -> tuple[Ints, Floats, Ints]:
    """The radices, the roots of unity, and where each bin ends up."""
    angles = -2 * np.pi * np.arange(length) / length
    radices = _RADICES[length]
    places = np.arange(length // 2).reshape(radices).T.ravel()
    roots = np.column_stack((np.cos(angles), np.sin(angles)))
    return np.array(radices), roots.astype(np.float32), places


@compiled
def _periodograms(
    axes: Floats,
    starts: Ints,
    means: Floats,
    taper: Floats,
    searched_bins: int,
    radices: Ints,
    roots: Floats,
    places: Ints,
) -> tuple[Floats, Floats]:
    length = len(taper)
    groups = -(-len(starts) // WIDTH_32)
    power = np.empty((3, length // 4 + 1, groups * WIDTH_32), np.float32)
    strongest = np.empty((3, groups * WIDTH_32), np.float32)
    # Even samples are the real parts and odd ones the imaginary: a transform of half the length.
    z = empty_rows(length, np.float32)
    density = empty_rows(searched_bins, np.float32)
    mean = np.empty(WIDTH_32, np.float32)
    begins = np.empty(WIDTH_32, np.int64)
    for axis in range(3):
        samples = axes[axis]
        for group in range(groups):
            for lane in range(WIDTH_32):
                window = min(group * WIDTH_32 + lane, len(starts) - 1)
                begins[lane] = starts[window]
                mean[lane] = means[window, axis]
            level = load(mean, 0)
            for i in range(0, length, RUN):
                run = gather_runs(samples, begins, i)
                for k in range(RUN):
                    store(z, i + k, (run[k] - level) * taper[np.uint64(i + k)])
            transform(z, radices, roots)
            _separate(z, roots, places, density)
            for k in range(power.shape[1]):
                store(power, (axis * power.shape[1] + k) * groups + group, load(density, k))
            store(strongest, axis * groups + group, _argmax(density))
    return power, strongest


@compiled
def _separate(z: Floats, roots: Floats, places: Ints, density: Floats) -> None:
    """The real signal's powers, from the transform of its even and odd samples together."""
    for k in range(len(density)):
        ar, ai = get(z, places[k])
        br, bi = get(z, places[-k])
        odd = turned((ai + bi, br - ar), roots, k)
        re = ar + br + odd[0]
        im = ai - bi + odd[1]
        store(density, k, re * re + im * im)
    store(density, 0, load(density, 0) * 0.5)  # a one-sided spectrum doubles all bins but this


@inlined
def _argmax(density: Floats) -> Lanes:
    top = load(density, 0)
    best = zero = top * 0.0
    for k in range(1, len(density)):
        value = load(density, k)
        best = where_greater(value, top, zero + float(k), best)
        top = where_greater(value, top, value, top)
    return best
