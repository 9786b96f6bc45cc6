"""What each format's reader returns, before units are settled and clocks repaired."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal, SupportsFloat

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats, Mask
from armswing.models.signal.samples import Samples

HEAD_ROWS = 20_000
"""How much of a file's beginning decides how the rest is read."""

Clock = Literal["unix", "local", "relative"]
"""`local`: dates in a zone that nobody named, taken as UTC. `relative`: no date."""


@dataclass
class Notes:
    """What one pass over a file has to report. A message's `{}` stands for its count."""

    counts: dict[str, float] = field(default_factory=dict)

    def add(self, message: str, count: SupportsFloat = 1) -> None:
        """Count towards a message. A count of zero reports nothing."""
        if count:
            self.counts[message] = self.counts.get(message, 0) + float(count)

    def messages(self) -> list[str]:
        """Each message, with its count filled in."""
        return [
            message.replace("{}", f"{count:,.1f}".removesuffix(".0"), 1)
            for message, count in sorted(self.counts.items())
        ]


Track = Callable[[Notes], Iterator[Samples]]
"""Each call is a pass over rows that share a clock: in file order, in the file's own units."""


@dataclass(frozen=True, kw_only=True)
class Reading:
    """A file whose format is understood, and whose rows can be read any number of times."""

    format: str
    rows: int | None
    clock: Clock
    track: Track
    gyro_track: Track | None = None
    """The gyroscope, where it has a clock of its own."""
    has_acc: bool = True
    has_gyro: bool
    time_unit: str | None = None
    acc_unit: str | None = None
    gyro_unit: str | None = None
    """As the header or the format states them; None where it does not."""
    acc_sign: str = "android"
    certain_units: bool = False
    """The format has only one unit, so no movement can contradict it."""
    usual_gyro_unit: str | None = None
    """What this layout mostly has, for when neither the header nor the movement tells."""
    serial: str | None = None
    """The device's serial number, where the format holds it."""
    warnings: tuple[str, ...] = ()


def paired(acc: Reading, gyro: Reading) -> Reading:
    """One recording from an accelerometer's and a gyroscope's.

    Raises:
        InputError: Only one of the two clocks has dates.
    """
    if acc.clock != gyro.clock:
        raise InputError("one sensor's file has dates and the other's has not: add --time-column")
    return replace(acc, gyro_track=gyro.track, has_gyro=True, gyro_unit=gyro.gyro_unit)


def absent(rows: int) -> Floats:
    """(rows, 3) NaN, for a sensor that is not there."""
    return np.full((rows, 3), np.nan, np.float32)


def present(values: Floats) -> Mask:
    """(n,) which rows of an (n, 3) array hold any value."""
    x, y, z = np.isnan(values).T
    return np.asarray(~(x & y & z))


@lru_cache(maxsize=2)  # Several checks ask in turn, and each would decode a chunk.
def head_of(track: Track) -> Samples:
    """The first `HEAD_ROWS` rows."""
    return first_rows(track, None)


def first_rows(track: Track, keep: Callable[[Samples], Mask] | None) -> Samples:
    """The first `HEAD_ROWS` rows, of those that `keep` picks."""
    parts = [Samples(np.empty(0, np.int64), absent(0), absent(0))]
    for chunk in track(Notes()):
        for start in range(0, len(chunk), HEAD_ROWS):
            part = chunk[start : start + HEAD_ROWS]
            parts.append(part[keep(part)] if keep else part)
            if sum(map(len, parts)) >= HEAD_ROWS:
                return Samples.concat(parts)[:HEAD_ROWS]
    return Samples.concat(parts)
