"""What the benchmarks share: the real recording that they tile, and how they report."""

import os
import platform
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import psutil

from armswing.models.signal.samples import US_PER_S, Samples
from tests import real

DATA = Path(os.environ.get("ARMSWING_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
_FLIP = np.array([1, -1, -1], np.float32)


class Tiled:
    """A stretch of the Parkinson recording, repeated without end on its own uneven clock.

    The samples are already in armswing's frame. A tenth of the whole recording is gait.
    """

    def __init__(self, from_s: float = 0, to_s: float = 731) -> None:
        if not DATA.is_dir():
            sys.exit("The benchmarks need the real recordings: set ARMSWING_TEST_DATA.")
        whole = real.parkinson(DATA, start_s=0)
        tile = whole.between(round(from_s * US_PER_S), round(to_s * US_PER_S))
        self.tile = Samples(
            tile.time_us - tile.time_us[0], tile.acc_g * _FLIP, tile.gyro_dps * _FLIP
        )
        self.period_us = int(self.tile.time_us[-1]) + 10_000

    def between(self, start_s: float, end_s: float, *, phase_s: float = 0) -> Samples:
        start, end, phase = (round(s * US_PER_S) for s in (start_s, end_s, phase_s))
        parts = []
        for origin in range(start - (start - phase) % self.period_us, end, self.period_us):
            part = self.tile.between(start - origin, end - origin)
            parts.append(Samples(part.time_us + origin, part.acc_g, part.gyro_dps))
        return Samples.concat(parts)


def hardware() -> str:
    names = [
        line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line
    ]
    return (
        f"{len(names)} cores of {names[0].partition(': ')[2]}, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, Python {platform.python_version()}"
    )


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
