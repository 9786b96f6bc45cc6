"""Each block of a recording with the samples in its reach, in bounded memory."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from armswing.models.signal.samples import US_PER_S, Samples
from armswing.streams.compute.blocks import BLOCK_US, reach_us, split

_ROW = np.dtype([("time_us", "i8"), ("acc_g", "f4", 3), ("gyro_dps", "f4", 3)])
_SLACK_US = 5 * US_PER_S
_BUCKET_US = 3600 * US_PER_S


class OutOfOrderError(Exception):
    """Rows came for a block that was already given out. Start again, with `sorted_on_disk`."""


def reaches(chunks: Iterable[Samples]) -> Iterator[tuple[int, Samples]]:
    held: dict[int, list[Samples]] = {}
    given = -(2**40)  # the last block given out

    def give(until: int) -> Iterator[tuple[int, Samples]]:
        nonlocal given
        for block in sorted(block for block in held if given < block <= until):
            near = (part for other in range(block - 1, block + 2) for part in held.get(other, ()))
            yield block, Samples.concat([part.between(*reach_us(block)) for part in near])
        given = max(given, until)
        for block in [block for block in held if block < given]:
            del held[block]

    for chunk in chunks:
        for block, part in split(chunk):
            if part.time_us[0] < reach_us(given)[1]:
                raise OutOfOrderError
            held.setdefault(block, []).append(part)
            yield from give((int(part.time_us[-1]) - _SLACK_US - reach_us(0)[1]) // BLOCK_US)
    yield from give(max(held, default=given))


def sorted_on_disk(chunks: Iterable[Samples]) -> Iterator[Samples]:
    """The same rows in time order, by way of a temporary file for each hour."""
    with tempfile.TemporaryDirectory(prefix="armswing-") as folder:
        for chunk in chunks:
            for hour, part in split(chunk, every_us=_BUCKET_US):
                rows = np.rec.fromarrays([part.time_us, part.acc_g, part.gyro_dps], _ROW)
                with Path(folder, str(hour)).open("ab") as file:
                    file.write(rows.tobytes())
        for path in sorted(Path(folder).iterdir(), key=lambda path: int(path.name)):
            stored = np.fromfile(path, _ROW)
            yield Samples(stored["time_us"], stored["acc_g"], stored["gyro_dps"]).in_time_order()
