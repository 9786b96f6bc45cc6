"""Samples that a sensor did not really measure: NaN, runs of zeros and clipped peaks."""

from dataclasses import dataclass

import numpy as np

from armswing.models.arrays import Floats, Mask, lengths, spans_of
from armswing.models.kernels.compiled import compiled

_PLATEAU = 4  # equal samples in a row; fewer occur at any rounded peak


@dataclass(frozen=True)
class Sensor:
    """What can be expected of any wrist sensor of one kind, in g or in °/s."""

    limit: float
    """No wrist sensor reads more than this."""
    lowest_range: float
    """Nor is any set to a smaller range than this."""
    zero_run: int
    """This many all-zero samples in a row are filler."""


ACCELEROMETER = Sensor(limit=400.0, lowest_range=1.5, zero_run=1)
GYROSCOPE = Sensor(limit=10_000.0, lowest_range=30.0, zero_run=50)


def find_damage(values: Floats, sensor: Sensor) -> tuple[Mask, Mask]:
    """Which of the (n, 3) samples are lost, and which are clipped."""
    lost, zero, clipped = np.zeros((3, len(values)), bool)
    has_plateau = _scan(values, sensor.limit, sensor.lowest_range, lost, zero)
    if zero.any():
        runs = spans_of(zero)
        for start, end in runs[lengths(runs) >= sensor.zero_run]:
            lost[start:end] = True
    if has_plateau and not lost.all():
        for axis in np.where(lost, np.nan, values.T):
            clipped |= _at_ceiling(axis, sensor) | _at_ceiling(-axis, sensor)
    return lost, clipped


def count_beyond_limit(values: Floats, sensor: Sensor) -> int:
    """How many of the (n, 3) samples move at a size that no sensor reads, as raw counts do.

    A constant is filler, however large, and is not counted.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        size = np.abs(values).sum(axis=1)
    beyond = np.isfinite(size) & (size > sensor.limit)
    return int(np.count_nonzero(beyond[1:] & (size[1:] != size[:-1])))


def _at_ceiling(axis: Floats, sensor: Sensor) -> Mask:
    top = np.nanmax(axis)
    at_top: Mask = axis == top
    steps = np.abs(np.diff(axis))
    resolution = steps[steps > 0].min(initial=np.inf)
    # A coarse sensor has flat peaks without clipping, but only a few steps from zero.
    high = top >= max(sensor.lowest_range, 50 * resolution)
    return at_top & bool(high and lengths(spans_of(at_top)).max() >= _PLATEAU)


@compiled
def _scan(values: Floats, limit: float, lowest_range: float, lost: Mask, zero: Mask) -> bool:
    """Fill in `lost` and `zero`, and say whether any axis has a plateau that may be clipping."""
    flat = values.reshape(-1)
    for i in range(len(values)):
        size = abs(flat[3 * i]) + abs(flat[3 * i + 1]) + abs(flat[3 * i + 2])
        lost[i] = not size <= np.float32(limit)
        zero[i] = size == 0
    now, one, two, three = flat[9:], flat[6:], flat[3:], flat  # so many samples earlier
    plateaus = 0
    for i in range(len(now)):
        level = (now[i] == one[i]) & (now[i] == two[i]) & (now[i] == three[i])
        plateaus += level & (abs(now[i]) >= np.float32(lowest_range))
    return plateaus > 0
