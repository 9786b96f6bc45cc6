"""Each block of a recording with the samples in its reach, in bounded memory."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from armswing.models.signal.samples import US_PER_S, Samples
from armswing.streams.compute.blocks import BLOCK_US, MARGIN_US, reach_us, split

_ROW = np.dtype([("time_us", "i8"), ("acc_g", "f4", 3), ("gyro_dps", "f4", 3)])
_SLACK_US = 5 * US_PER_S  # how far rows may be out of order without a second pass
_BUCKET_US = 3600 * US_PER_S
_BEFORE_ALL_BLOCKS = -(2**40)


class OutOfOrderError(Exception):
    """Rows came for a block that was already given out. Start again, with `sorted_on_disk`."""


def reaches(chunks: Iterable[Samples]) -> Iterator[tuple[int, Samples]]:
    """Each block that holds samples, in order, as soon as the chunks have passed its reach.

    Raises:
        OutOfOrderError: a chunk goes back into the reach of a block that is already done.
    """
    held: list[Samples] = []
    waiting: set[int] = set()
    done = _BEFORE_ALL_BLOCKS
    for chunk in filter(len, chunks):
        ordered = chunk.in_time_order()
        if ordered.time_us[0] < reach_us(done)[1]:
            raise OutOfOrderError
        held.append(ordered)
        waiting.update(block for block, _ in split(ordered))

        passed_us = int(ordered.time_us[-1]) - _SLACK_US
        done = max(done, (passed_us - MARGIN_US) // BLOCK_US - 1)
        ready = sorted(block for block in waiting if block <= done)
        for block in ready:
            yield block, _in_reach(block, held)
        waiting.difference_update(ready)
        held = [part for part in held if part.time_us[-1] >= reach_us(done + 1)[0]]
    for block in sorted(waiting):
        yield block, _in_reach(block, held)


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


def _in_reach(block: int, held: list[Samples]) -> Samples:
    """Most blocks lie within one chunk, and then nothing is copied."""
    parts = [part.between(*reach_us(block)) for part in held]
    return Samples.concat([part for part in parts if len(part)])
