"""An even clock that passes through a few trusted timestamps, its knots."""

import numpy as np

from armswing.models.arrays import Ints
from armswing.models.signal.samples import US_PER_S

CELL_US = 4 * US_PER_S
"""There is a knot in each such cell of the absolute clock, so that overlapping blocks agree."""


def first_in_each_cell(time_us: Ints, rows: Ints) -> Ints:
    """Of these rising indices into `time_us`, the first in each cell."""
    _, first = np.unique(time_us[rows] // CELL_US, return_index=True)
    return rows[first]


def through_knots(time_us: Ints, knots: Ints, *, period_us: float) -> Ints:
    """Times that are even between the rows `knots`, and `period_us` apart beyond them."""
    steady = np.arange(len(time_us)) * period_us
    offset = np.interp(np.arange(len(time_us)), knots, time_us[knots] - time_us[0] - steady[knots])
    even: Ints = time_us[0] + np.rint(steady + offset).astype(np.int64)
    return even
