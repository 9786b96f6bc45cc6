"""What travels on Kafka.

Format 1: "ASM1", a little-endian uint32 with the length of a JSON header, the header, and then
binary parts whose lengths the header's `parts` lists.
"""

import json
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from armswing.errors import InputError
from armswing.models.signal.clean import Signal
from armswing.streams.compute.measures import TALLY, Measures
from armswing.streams.compute.stages import Piece
from armswing.streams.work.pending import Lease

_START = struct.Struct("<4sI")
_MAGIC = b"ASM1"
_MOST_BYTES = 900_000  # brokers take about 1 MB by default


def pack_upload(participant: str, watch: int, frames: Sequence[bytes]) -> Iterator[bytes]:
    """As few messages as will hold the frames."""
    batch: list[bytes] = []
    size = 0
    for frame in frames:
        if batch and size + len(frame) > _MOST_BYTES:
            yield _pack("upload", {"participant": participant, "watch": watch}, batch)
            batch, size = [], 0
        batch.append(frame)
        size += len(frame)
    yield _pack("upload", {"participant": participant, "watch": watch}, batch)


def unpack_upload(message: bytes) -> tuple[str, int, list[bytes]]:
    with _unpacked(message, "upload") as (header, parts):
        return str(header["participant"]), int(header["watch"]), parts


def pack_piece(lease: Lease, piece: Piece) -> bytes:
    arrays = [piece.tally, piece.gait, piece.free]
    if signal := piece.signal:
        arrays += [signal.recorded, signal.with_gyro, signal.acc_g, signal.gyro_dps]
    header = {"lease": lease.model_dump(), "start": signal and signal.start}
    return _pack("piece", header, [array.tobytes() for array in arrays])


def unpack_piece(message: bytes) -> tuple[Lease, Piece]:
    with _unpacked(message, "piece") as (header, parts):
        gait, free, *spans = (
            np.frombuffer(part, "<i8").reshape(-1, 2).copy() for part in parts[1:5]
        )
        signal = None
        if spans:
            acc, gyro = (np.frombuffer(part, "<f4").reshape(3, -1).copy() for part in parts[5:])
            signal = Signal(int(header["start"]), acc, gyro, *spans)
        piece = Piece(np.frombuffer(parts[0], TALLY), signal, gait, free)
        return Lease.checked(**header["lease"]), piece


def pack_measures(lease: Lease, measures: Measures) -> bytes:
    return _pack("measures", {"lease": lease.model_dump()}, list(measures.to_bytes().values()))


def unpack_measures(message: bytes) -> tuple[Lease, Measures]:
    with _unpacked(message, "measures") as (header, parts):
        return Lease.checked(**header["lease"]), Measures.from_bytes([parts])


def pack_dead_letter(
    name: str, source: str, participant: str | None, reason: str, payload: bytes
) -> bytes:
    header = {"name": name, "source": source, "participant": participant, "reason": reason[:500]}
    return _pack("dead letter", header, [payload])


def unpack_dead_letter(message: bytes) -> dict[str, Any]:
    """The arguments of `armswing.store.dead_letters.keep`."""
    with _unpacked(message, "dead letter") as (header, (payload,)):
        texts = {name: str(header[name]) for name in ("name", "source", "reason")}
        return texts | {"participant": header["participant"], "payload": payload}


def _pack(kind: str, header: dict[str, Any], parts: Sequence[bytes]) -> bytes:
    text = json.dumps(header | {"kind": kind, "parts": [len(part) for part in parts]}).encode()
    return b"".join((_START.pack(_MAGIC, len(text)), text, *parts))


@contextmanager
def _unpacked(message: bytes, kind: str) -> Iterator[tuple[dict[str, Any], list[bytes]]]:
    """Whatever goes wrong in reading the header and parts is the message's fault."""
    try:
        magic, length = _START.unpack_from(message)
        if magic != _MAGIC:
            raise ValueError(f"it begins with {magic!r}, where format 1 has {_MAGIC!r}")
        header = json.loads(message[_START.size : (position := _START.size + length)])
        parts = [message[position : (position := position + size)] for size in header["parts"]]
        if header["kind"] != kind or position != len(message):
            raise ValueError("it is of another kind, or not of the size it states")
        yield header, parts
    except (
        struct.error,
        ValueError,
        LookupError,
        TypeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InputError(f"not a readable {kind} message: {error}") from error
