"""A block's measures as they are stored, in a quarter of the bytes of their arrays.

The first byte is the format. The rest is a `_Block` in MessagePack, compressed with Zstandard.
Each table becomes columns of small integers: the ticks from the end of one row to the start of the
next, the ticks that a row lasts, and each measure in units of its last decimal. All is exact, but
the power of a window without tremor, which no value uses, is not kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import msgspec
import numpy as np
import zstandard
from numpy.typing import NDArray

from armswing.errors import InputError
from armswing.models.arrays import Ints, Spans
from armswing.models.kernels.compiled import compiled
from armswing.models.range_of_motion import SWING, Swings
from armswing.models.swings.calibrated import CALIBRATED_SWING
from armswing.models.tremor_summary import TREMOR_WINDOW, TremorWindows
from armswing.streams.compute.blocks import BLOCK_TICKS
from armswing.streams.compute.measures import DECIMALS, Measures, measures_in
from armswing.streams.compute.tally import TALLY

FORMAT = 3
_LEVEL = 6
_UNITS = 10**DECIMALS
_LARGEST_MEASURE = (2**31 - 1) // _UNITS

# In this order, so that Zstandard finds the values that the tables share close together.
_SWINGS = {
    "calibrated_unfiltered": CALIBRATED_SWING,
    "unfiltered": SWING,
    "calibrated_filtered": CALIBRATED_SWING,
    "filtered": SWING,
}
_TREMOR_FLAGS = ("at_rest", "rest_tremor", "in_gait", "gait_tremor", "may_hide_gait")
_BITS = 1 << np.arange(len(_TREMOR_FLAGS))
_WIDTHS = {"gait": 2, "free": 2, "tremor": 3} | {
    name: len(record.descr) for name, record in _SWINGS.items()
}
"""Each table, in the stored order, with its number of columns."""

_Columns = list[NDArray[Any]]


class _Block(msgspec.Struct, array_like=True, gc=False):
    tally: bytes
    parts: bytes
    rows: tuple[int, ...]
    """Of each table."""
    planes: bytes
    """All columns end to end, as int32: first the lowest byte of each number, then the next."""


@dataclass(frozen=True)
class _Table:
    """One table of many blocks, whose rows follow each other."""

    columns: _Columns
    rows: Ints
    """How many each block has."""
    origins: Ints
    """Each block's first tick."""

    def ticks(self, steps: Ints) -> Ints:
        """Add up the steps, from the origin of each row's block."""
        sums = np.concatenate(([0], np.cumsum(steps, dtype=np.int64)))
        before_block = sums[_firsts(self.rows)]
        ticks: Ints = sums[1:] + np.repeat(self.origins - before_block, self.rows)
        return ticks


_DECODER = msgspec.msgpack.Decoder(_Block)


def can_pack(measures: Measures) -> bool:
    """False for a block without samples, and for a measure that is NaN or beyond all reason."""
    tables = (getattr(measures, name) for name in _SWINGS)
    columns = (swings[name] for swings in tables if len(swings) for name in measures_in(swings))
    return len(measures.tallies) == 1 and all(abs(c).max() < _LARGEST_MEASURE for c in columns)


def pack(measures: Measures) -> bytes:
    """The measures of one block, for which `can_pack` holds."""
    origin = int(measures.tallies["block"][0]) * BLOCK_TICKS
    tables = [
        _tick_columns(measures.gait[:, 0], measures.gait[:, 1], origin),
        _tick_columns(measures.free[:, 0], measures.free[:, 1], origin),
        _tremor_columns(measures.tremor, origin),
        *(_swing_columns(getattr(measures, name), origin) for name in _SWINGS),
    ]
    numbers = np.concatenate([column for table in tables for column in table]).astype("<i4")
    block = _Block(
        tally=measures.tallies.tobytes(),
        parts=measures.parts[0],
        rows=tuple(len(table[0]) for table in tables),
        planes=numbers.view(np.uint8).reshape(-1, 4).T.tobytes(),
    )
    compressor = zstandard.ZstdCompressor(_LEVEL, write_checksum=True)
    return bytes([FORMAT]) + compressor.compress(msgspec.msgpack.encode(block))


def unpack(packed: Sequence[bytes]) -> Measures:
    """Join one or more packed blocks that are in time order.

    Raises:
        InputError: A block is damaged, or of a later format than this version knows.
    """
    decompressor = zstandard.ZstdDecompressor()
    blocks = [_decoded(each, decompressor) for each in packed]
    tallies = np.frombuffer(b"".join(block.tally for block in blocks), TALLY)
    tables = _tables(blocks, origins=tallies["block"] * BLOCK_TICKS)
    return Measures(
        tallies=tallies,
        gait=_spans(tables["gait"]),
        free=_spans(tables["free"]),
        tremor=_tremor(tables["tremor"]),
        parts=[block.parts for block in blocks],
        **{name: _swings(tables[name], record) for name, record in _SWINGS.items()},
    )


def _tick_columns(starts: Ints, ends: Ints, origin: int) -> _Columns:
    ends_before = np.concatenate(([origin], ends))[:-1]
    return [starts - ends_before, ends - starts]


def _swing_columns(swings: Swings, origin: int) -> _Columns:
    units = (np.rint(swings[name].astype("f8") * _UNITS) for name in measures_in(swings))
    return [*_tick_columns(swings["start"], swings["end"], origin), *units]


def _tremor_columns(windows: TremorWindows, origin: int) -> _Columns:
    steps, _ = _tick_columns(windows["start"], windows["start"], origin)
    flags = _BITS @ [windows[name] for name in _TREMOR_FLAGS]
    has_tremor = windows["rest_tremor"] | windows["gait_tremor"]
    return [steps, flags, windows["power"].view("<i4") * has_tremor]


def _decoded(packed: bytes, decompressor: zstandard.ZstdDecompressor) -> _Block:
    if packed[0] != FORMAT:
        raise InputError(
            f"a block's result is of format {packed[0]}, and this version reads {FORMAT}"
        )
    try:
        return _DECODER.decode(decompressor.decompress(packed[1:]))
    except (zstandard.ZstdError, msgspec.DecodeError) as error:
        raise InputError(f"a block's result is damaged: {error}") from error


def _tables(blocks: Sequence[_Block], origins: Ints) -> dict[str, _Table]:
    rows = np.array([block.rows for block in blocks])
    sizes = rows.repeat(list(_WIDTHS.values()), axis=1)
    if (4 * sizes.sum(axis=1) != [len(block.planes) for block in blocks]).any():
        raise InputError("a block's result is not of the size it states")
    planes = np.frombuffer(b"".join([block.planes for block in blocks]), np.uint8)
    places = _firsts(sizes.sum(axis=0))
    columns = iter(np.split(_column_by_column(planes, sizes, places.copy()), places[1:]))
    return {
        name: _Table(list(islice(columns, width)), counts, origins)
        for (name, width), counts in zip(_WIDTHS.items(), rows.T, strict=True)
    }


@compiled
def _column_by_column(planes: NDArray[np.uint8], sizes: Ints, places: Ints) -> NDArray[np.int32]:
    """The numbers of all blocks, with each column in one piece.

    Args:
        sizes: (blocks, columns).
        places: Where each column begins. They are moved on as it fills.
    """
    numbers = np.empty(len(planes) // 4, np.int32)
    for of_block in sizes:
        count = of_block.sum()
        own, planes = planes[: 4 * count].reshape(4, count), planes[4 * count :]
        first = 0
        for column, size in enumerate(of_block):
            target = numbers[places[column] : places[column] + size]
            for row in range(size):
                at = np.uint64(first + row)
                target[row] = own[0, at] | own[1, at] << 8 | own[2, at] << 16 | own[3, at] << 24
            places[column] += size
            first += size
    return numbers


def _firsts(sizes: Ints) -> Ints:
    """Where each of those stretches begins, when they lie end to end."""
    return np.cumsum(sizes) - sizes


def _spans(table: _Table) -> Spans:
    gaps, durations = table.columns[:2]
    ends = table.ticks(gaps + durations)
    return np.column_stack((ends - durations, ends))


def _swings(table: _Table, record: np.dtype[Any]) -> Swings:
    spans = _spans(table)
    swings = np.empty(len(spans), record)
    swings["start"], swings["end"] = spans.T
    for name, units in zip(measures_in(swings), table.columns[2:], strict=True):
        swings[name] = units / _UNITS
    return swings


def _tremor(table: _Table) -> TremorWindows:
    steps, flags, power = table.columns
    windows = np.empty(len(steps), TREMOR_WINDOW)
    windows["start"] = table.ticks(steps)
    for name, bit in zip(_TREMOR_FLAGS, _BITS.tolist(), strict=True):
        windows[name] = flags & bit
    has_tremor = windows["rest_tremor"] | windows["gait_tremor"]
    windows["power"] = np.where(has_tremor, power.view("<f4"), np.nan)
    return windows
