"""Raw samples, in the one form that every reader, upload and archive shares."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from armswing.errors import InputError
from armswing.models.arrays import Floats, Ints, Mask

US_PER_S = 1_000_000
G_M_S2 = 9.80665
_LATEST_S = 1e11  # the year 5138; any later count of seconds is in another unit


@dataclass(frozen=True)
class Samples:
    """Rows as the watch gave them: in its own axes, in any order, perhaps repeated or damaged.

    Every path rounds to these types first, which is why all paths give the same result.
    """

    time_us: Ints
    """(n,) int64 microseconds: Unix time, or a clock that starts near zero."""
    acc_g: Floats
    """(n, 3) float32, gravity included, Android's sign: an axis pointing up reads +1. NaN: lost."""
    gyro_dps: Floats
    """(n, 3) float32 degrees per second. NaN: lost, or there is no gyroscope."""

    @classmethod
    def from_seconds(cls, time_s: ArrayLike, acc_g: ArrayLike, gyro_dps: ArrayLike | None) -> Self:
        """Round to the shared types.

        Args:
            time_s: (n,) seconds.
            acc_g: (n, 3).
            gyro_dps: (n, 3), or None without a gyroscope.

        Raises:
            InputError: the shapes differ, or the times cannot be seconds.
        """
        seconds = np.asarray(time_s, np.float64)
        if seconds.ndim != 1 or not (np.abs(seconds) < _LATEST_S).all():
            raise InputError("time_s must be a list of times in seconds, not ms, µs, ns or NaN")
        if gyro_dps is None:
            gyro_dps = np.full((len(seconds), 3), np.nan, np.float32)
        return cls(
            np.rint(seconds * US_PER_S).astype(np.int64),
            _triples("acc_g", acc_g, len(seconds)),
            _triples("gyro_dps", gyro_dps, len(seconds)),
        )

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        """One or more parts, end to end."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([part.time_us for part in parts]),
            np.concatenate([part.acc_g for part in parts]),
            np.concatenate([part.gyro_dps for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.time_us)

    def __getitem__(self, rows: slice | Ints | Mask) -> Self:
        return type(self)(self.time_us[rows], self.acc_g[rows], self.gyro_dps[rows])

    def in_time_order(self) -> Self:
        """Sorted, with rows of one time in the order that they had."""
        if (self.time_us[1:] >= self.time_us[:-1]).all():
            return self
        return self[np.argsort(self.time_us, kind="stable")]

    def between(self, start_us: int, end_us: int) -> Self:
        """The rows in `[start_us, end_us)`. The samples must be in time order."""
        first, last = self.time_us.searchsorted((start_us, end_us)).tolist()
        return self[first:last]


def _triples(name: str, values: ArrayLike, rows: int) -> Floats:
    with np.errstate(over="ignore"):
        array = np.ascontiguousarray(values, np.float32)
    if array.shape != (rows, 3):
        raise InputError(
            f"{name} must hold one [x, y, z] for each of the {rows} times, "
            f"but its shape is {list(array.shape)}"
        )
    return array
