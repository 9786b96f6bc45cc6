"""The named parts of a block's result. A new measure is one more entry in PARTS.

Each part is stored with its own version. A block that was computed before a part existed, or with
another version of it, lacks that part, and its day gives null until `armswing reprocess`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from armswing.errors import InputError
from armswing.models.arrays import Spans
from armswing.models.checks.bandwidth import WATCH, Watches, describe_watch
from armswing.models.pipeline import Pipeline
from armswing.models.signal.clean import Signal
from armswing.models.stride_range import STRIDE, Strides, measure_strides
from armswing.streams.compute.blocks import CORE

Records = NDArray[Any]
StoredParts = Mapping[str, tuple[int, bytes]]
"""One block's, by name: the version, and the bytes of the records."""


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    version: int
    """Raise it when `record` changes. Stored records of another version are not read."""
    record: np.dtype[Any]
    measure: Callable[[Signal, Spans, Pipeline], Records]
    """Given the block's signal and its gait, margins included, it returns the block's own."""


def _strides(signal: Signal, gait: Spans, pipeline: Pipeline) -> Strides:
    """Those that begin in the block, on the recording's clock."""
    strides = measure_strides(signal, gait, scripted=pipeline.assumes_gait)
    own = strides.compress((strides["start"] >= CORE[0]) & (strides["start"] < CORE[1]))
    own["start"] += signal.start
    own["end"] += signal.start
    return own


def _watch(signal: Signal, _gait: Spans, _pipeline: Pipeline) -> Watches:
    return describe_watch(signal, *CORE)


STRIDES = Part("strides", 1, STRIDE, _strides)
WATCHES = Part("watch", 1, WATCH, _watch)
PARTS = (STRIDES, WATCHES)


class _Stored(msgspec.Struct, array_like=True):
    """One block's parts, in MessagePack."""

    format: int
    parts: StoredParts


_FORMAT = 1
_DECODER = msgspec.msgpack.Decoder(_Stored)


def measure_parts(signal: Signal, gait: Spans, pipeline: Pipeline) -> bytes:
    """All of a block's parts, as they are stored."""
    parts = {}
    for part in PARTS:
        parts[part.name] = part.version, part.measure(signal, gait, pipeline).tobytes()
    return msgspec.msgpack.encode(_Stored(_FORMAT, parts))


def read_parts(stored: bytes) -> StoredParts:
    """Those of one block.

    Raises:
        InputError: `stored` is damaged, or of a later format than this version knows.
    """
    if not stored:
        return {}
    try:
        block = _DECODER.decode(stored)
    except msgspec.DecodeError as error:
        raise InputError(f"the parts of a block's result cannot be read: {error}") from error
    if block.format != _FORMAT:
        raise InputError(f"a block's parts are of format {block.format}, not {_FORMAT}")
    return block.parts
