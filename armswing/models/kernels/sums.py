"""Sums for compiled code, which numba's own versions would not vectorise."""

from armswing.models.arrays import Floats
from armswing.models.kernels.compiled import compiled_sum


@compiled_sum
def mean_of(values: Floats) -> float:
    """Of (n,) values."""
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total / len(values)
