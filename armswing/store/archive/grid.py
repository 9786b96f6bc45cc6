"""The steps of a sensor's converter, recovered from its values.

A sensor counts whole steps, and a driver multiplies them into g or °/s. The counts compress to
a third of the size of the products.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Floats

Counts = NDArray[np.int32]
NOT_ROUNDED = 255
_MOST_DECIMALS = 6
_MOST_STEPS = 2**20
_SAMPLE_SIZE = 750
"""A grid is fitted to about this many values. One that lies off it only costs more bytes."""
_FIT = 0.2
"""Each of those must lie within this share of a step from the grid."""


@dataclass(frozen=True)
class Grid:
    """The values `origin + count * step`, perhaps rounded to some decimals on their way."""

    origin: float
    step: float
    decimals: int = NOT_ROUNDED

    def split(self, values: Floats) -> tuple[Counts, Counts]:
        """The nearest count of each value, and how far their bits lie apart."""
        with np.errstate(invalid="ignore"):  # a signalling NaN
            places = np.subtract(values, self.origin, dtype=np.float64)
        places /= self.step
        places[~(np.abs(places) <= _MOST_STEPS)] = 0
        counts = np.rint(places).astype(np.int32)
        return counts, values.view(np.int32) - self.values(counts).view(np.int32)

    def values(self, counts: Counts) -> Floats:
        """As float32. Each operation is one that IEEE 754 rounds alike on every machine."""
        exact = counts * self.step + self.origin
        if self.decimals != NOT_ROUNDED:
            scale = float(10**self.decimals)
            exact = np.rint(exact * scale) / scale
        return exact.astype(np.float32)


def is_good_split(counts: Counts, remainders: Counts) -> bool:
    """Whether most values lie on their grid to the bit, and that grid is not too fine."""
    has_single_steps = (counts[1:] - counts[:-1] == 1).any()
    return bool(has_single_steps and np.count_nonzero(remainders) <= 0.15 * len(remainders))


def find_grid(values: Floats) -> Grid | None:
    """The grid of one axis's float32 values. None if they have none, as after a rotation."""
    sample = values[:: max(len(values) // _SAMPLE_SIZE, 1)]
    levels = np.unique(sample[np.isfinite(sample)]).astype(np.float64)
    if len(levels) < 3:
        return None
    gaps = levels[1:] - levels[:-1]
    single_step = gaps[gaps < 1.5 * gaps.min()].mean()
    if np.abs(levels[[0, -1]]).max() > _MOST_STEPS * single_step:
        return None
    counts = np.concatenate(([0], np.rint(gaps / single_step).cumsum()))
    grid = _fitted(counts, levels)
    places = (levels - grid.origin) / grid.step
    if np.abs(places - np.rint(places)).max() > _FIT:
        return None
    return Grid(grid.origin, grid.step, _decimals(levels))


def _fitted(counts: Floats, levels: Floats) -> Grid:
    """By least squares, and through zero unless the sensor's values have an offset."""
    centred = counts - counts.mean()
    step = centred @ levels / (centred @ centred)
    origin = levels.mean() - step * counts.mean()
    steps_from_zero = np.rint(origin / step)
    if abs(origin / step - steps_from_zero) > 0.02:
        return Grid(float(origin), float(step))
    counts = counts + steps_from_zero
    return Grid(0.0, float(counts @ levels / (counts @ counts)))


def _decimals(levels: Floats) -> int:
    """To how many decimals the values were rounded, judged where float32 is finest."""
    near_zero = np.searchsorted(levels, 0)
    sample = levels[max(near_zero - 16, 0) : near_zero + 16]
    scales = 10.0 ** np.arange(_MOST_DECIMALS + 1)[:, None]
    rounded = (np.rint(sample * scales) / scales).astype(np.float32)
    fits = (rounded == sample).all(axis=1)
    return int(fits.argmax()) if fits.any() else NOT_ROUNDED
