"""How often the gyroscope really measures. Rows can come faster, with its values repeated."""

from typing import NamedTuple

from armswing.models.arrays import Floats, Ints
from armswing.models.kernels.compiled import compiled
from armswing.models.signal.clock import MIN_RATE_HZ
from armswing.models.signal.samples import US_PER_S

_LONGEST_STEP_US = US_PER_S
_MOVING_DPS = 10  # at rest, a coarse gyroscope repeats itself at any rate
_FEWEST_MOVING_ROWS = 100
_BEND_OF_A_LINE = 0.01  # as a share of the change from the row before to the row after
_TELLING_SHARE = 0.3  # of the moving rows, which chance does not reach
_FROZEN_SHARE = 0.995  # a frozen gyroscope has no rate, and is a fault of its own
_TOLERANCE = 0.95


class GyroscopeRate(NamedTuple):
    hz: float
    """Of the readings that are neither empty nor repeated. Zero if there are none."""
    is_held: bool = False
    """Whether each reading is repeated until the next."""
    is_interpolated: bool = False
    """Whether rows were filled in along straight lines, at half of `hz` or less."""

    @property
    def is_slow(self) -> bool:
        return 0 < self.hz < _TOLERANCE * MIN_RATE_HZ


def gyroscope_rate(time_us: Ints, gyro_dps: Floats) -> GyroscopeRate:
    """Judge rows in rising time: (n,) and (n, 3), with NaN where there is no reading."""
    steps, taken_us, moving, repeated, on_a_line = _count_rows(time_us, gyro_dps)
    if not taken_us:
        return GyroscopeRate(0.0)
    hz = steps * US_PER_S / taken_us
    if moving < _FEWEST_MOVING_ROWS:
        return GyroscopeRate(hz)
    if _TELLING_SHARE <= repeated / moving < _FROZEN_SHARE:
        return GyroscopeRate(hz * (1 - repeated / moving), is_held=True)
    return GyroscopeRate(hz, is_interpolated=on_a_line / moving >= _TELLING_SHARE)


@compiled
def _count_rows(time_us: Ints, gyro_dps: Floats) -> tuple[int, int, int, int, int]:
    """Steps between readings, and the time that they take.

    Then the rows in movement, those of them that repeat the last, and those that lie on the line
    between their neighbours.
    """
    steps = taken_us = moving = repeated = on_a_line = 0
    last = -1
    for row in range(len(time_us) - 1):
        size = change = bend = 0.0
        for axis in range(3):
            before, now, after = (
                gyro_dps[row - 1, axis],
                gyro_dps[row, axis],
                gyro_dps[row + 1, axis],
            )
            size += abs(now)
            change += abs(now - before)
            bend += abs(before - 2 * now + after)
        if not size >= 0:  # NaN
            continue
        if last >= 0 and time_us[row] - time_us[last] <= _LONGEST_STEP_US:
            steps += 1
            taken_us += time_us[row] - time_us[last]
        last = row
        if size > _MOVING_DPS:
            moving += 1
            repeated += change == 0
            on_a_line += bend < _BEND_OF_A_LINE * change
    return steps, taken_us, moving, repeated, on_a_line
