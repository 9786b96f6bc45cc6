"""Sums for compiled code, which numba's own versions would not vectorise."""

import math

from armswing.models.arrays import Floats
from armswing.models.kernels.compiled import compiled_sum


@compiled_sum
def mean_of(values: Floats) -> float:
    """Of (n,) values."""
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total / len(values)


@compiled_sum
def rms_of(values: Floats) -> float:
    """The root of the mean square."""
    total = 0.0
    for i in range(len(values)):
        total += values[i] * values[i]
    return math.sqrt(total / len(values))
