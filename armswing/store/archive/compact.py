"""The payload of a frame of format 2 or 3: the same bits as format 1, in far fewer bytes.

Little-endian: a uint32 CRC-32 of the rest, then parts, each after its uint32 length. The first part
is `time_us`. Three parts follow for each of the six axes:

- On a grid: its origin and step (float64) and decimals (uint8); the int32 counts; and the int32
  difference between the bits of each value and those of its point of the grid.
- Without one: nothing; the float32 values; and nothing.

Arrays are in the standalone format of pcodec.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pcodec import ChunkConfig, DeltaSpec, ModeSpec, standalone

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.signal.samples import Samples
from armswing.store.archive.grid import Counts, Grid, find_grid, is_good_split

_UINT32 = struct.Struct("<I")
_GRID = struct.Struct("<ddB")
_AXES = 6
_SMOOTH = ChunkConfig(
    compression_level=6, delta_spec=DeltaSpec.try_consecutive(1), mode_spec=ModeSpec.classic()
)
_NOISE = ChunkConfig(
    compression_level=4, delta_spec=DeltaSpec.no_op(), mode_spec=ModeSpec.classic()
)
_ANY = ChunkConfig(compression_level=4)

_last_grids: dict[int, Grid] = {}
"""By axis. A study's watches mostly share theirs, and trying one costs far less than finding it."""


def pack(samples: Samples, preamble: bytes = b"") -> bytes:
    """The payload of those samples. Its checksum also covers `preamble`."""
    parts = [standalone.simple_compress(np.ascontiguousarray(samples.time_us), _SMOOTH)]
    for axis, values in enumerate((*samples.acc_g.T, *samples.gyro_dps.T)):
        parts += _pack_axis(axis, np.ascontiguousarray(values))
    content = b"".join(_UINT32.pack(len(part)) + part for part in parts)
    return _checksum(preamble, content) + content


def unpack(payload: bytes, rows: int, preamble: bytes = b"") -> Samples:
    """The samples of a payload.

    Raises:
        InputError: It is damaged, or holds another number of rows.
    """
    content = payload[_UINT32.size :]
    if payload[: _UINT32.size] != _checksum(preamble, content):
        raise InputError("a frame of samples is damaged: its checksum is wrong")
    try:
        parts = _parts(content)
        time_us = _array(next(parts), np.int64, rows)
        axes = [_unpack_axis(parts, rows) for _ in range(_AXES)]
    except (struct.error, RuntimeError, StopIteration) as error:
        raise InputError(f"a frame of samples is damaged: {error}") from error
    return Samples(time_us, np.stack(axes[:3], axis=1), np.stack(axes[3:], axis=1))


def _checksum(preamble: bytes, content: bytes) -> bytes:
    return _UINT32.pack(zlib.crc32(content, zlib.crc32(preamble)))


def _pack_axis(axis: int, values: Floats) -> list[bytes]:
    last = _last_grids.get(axis)  # read once, since another thread may replace it
    if last is not None:
        counts, remainders = last.split(values)
        if is_good_split(counts, remainders):
            return _on_grid(last, counts, remainders)
    grid = find_grid(values)
    if grid is None:
        return [b"", standalone.simple_compress(values, _ANY), b""]
    _last_grids[axis] = grid
    return _on_grid(grid, *grid.split(values))


def _on_grid(grid: Grid, counts: Counts, remainders: Counts) -> list[bytes]:
    return [
        _GRID.pack(grid.origin, grid.step, grid.decimals),
        standalone.simple_compress(counts, _SMOOTH),
        standalone.simple_compress(remainders, _NOISE),
    ]


def _unpack_axis(parts: Iterator[bytes], rows: int) -> Floats:
    grid, numbers, remainders = next(parts), next(parts), next(parts)
    if not grid:
        return _array(numbers, np.float32, rows)
    on_grid = Grid(*_GRID.unpack(grid)).values(_array(numbers, np.int32, rows))
    bits = _array(remainders, np.int32, rows)
    bits += on_grid.view(np.int32)
    return bits.view(np.float32)


def _parts(content: bytes) -> Iterator[bytes]:
    position = 0
    while position < len(content):
        (size,) = _UINT32.unpack_from(content, position)
        position += _UINT32.size
        yield content[position : position + size]
        position += size


def _array(part: bytes, dtype: type, rows: int) -> NDArray[Any]:
    """Into an array of the stated size, so that no frame can ask for more memory."""
    array: NDArray[Any] = np.empty(rows, dtype)
    progress = standalone.simple_decompress_into(part, array)
    if progress.n_processed != rows or not progress.finished:
        raise InputError("a frame of samples is not of the size it states")
    return array
