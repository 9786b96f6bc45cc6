"""What travels on Kafka.

A message is four bytes that name its format, a little-endian uint32 with the length of a JSON
header, the header, and then binary parts whose lengths the header's `parts` lists. Uploads and
dead letters are "ASM1", leases and pieces "ASM2", and a block's measures "ASM3".

What an earlier release left between the stages is passed over. The SQL store still has that block
as pending, and leases it again.

Each `unpack_` function raises InputError for a message that it cannot read.
"""

import json
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Spans
from armswing.models.tremor_summary import TREMOR_WINDOW
from armswing.registry.people.participants import is_pseudonym
from armswing.streams.compute.measures import Measures
from armswing.streams.compute.stages import Piece
from armswing.streams.compute.tally import TALLY
from armswing.streams.work.blocks.pending import Lease

_START = struct.Struct("<4sI")
_FORMATS = {
    "upload": b"ASM1",
    "dead letter": b"ASM1",
    "lease": b"ASM2",
    "piece": b"ASM2",
    "measures": b"ASM3",
}
_RELEASED = (b"ASM1", b"ASM2", b"ASM3")
_MOST_BYTES = 900_000  # brokers take about 1 MB by default
_MALFORMED = (struct.error, ValueError, LookupError, TypeError, OverflowError, RecursionError)


class OutdatedError(InputError):
    """A message between the stages, in an earlier release's format."""


def pack_upload(participant: str, watch: int, frames: Sequence[bytes]) -> Iterator[bytes]:
    """As few messages as will hold the frames of the archive that an upload was cut into."""
    header = {"participant": participant, "watch": watch}
    batch: list[bytes] = []
    size = 0
    for frame in frames:
        if batch and size + len(frame) > _MOST_BYTES:
            yield _pack("upload", header, batch)
            batch = []
            size = 0
        batch.append(frame)
        size += len(frame)
    yield _pack("upload", header, batch)


def unpack_upload(message: bytes) -> tuple[str, int, list[bytes]]:
    """The participant, the watch's number and the frames."""
    with _unpacked(message, "upload") as (header, parts):
        return str(header["participant"]), int(header["watch"]), parts


def pack_lease(lease: Lease) -> bytes:
    """A block that is due, for the first stage to read from the archive."""
    return _pack("lease", {"lease": lease.model_dump()}, [])


def unpack_lease(message: bytes) -> Lease:
    """The reverse of `pack_lease`."""
    with _unpacked(message, "lease") as (header, _):
        return Lease.checked(**header["lease"])


def pack_piece(lease: Lease, piece: Piece) -> bytes:
    """A block between two stages, without its signal."""
    arrays = [piece.tally, piece.tremor, piece.gait, piece.free]
    return _pack("piece", {"lease": lease.model_dump()}, [array.tobytes() for array in arrays])


def unpack_piece(message: bytes) -> tuple[Lease, Piece]:
    """The reverse of `pack_piece`."""
    with _unpacked(message, "piece") as (header, (tally, tremor, gait, free)):
        piece = Piece(
            tally=np.frombuffer(tally, TALLY),
            signal=None,
            gait=_spans(gait),
            free=_spans(free),
            tremor=np.frombuffer(tremor, TREMOR_WINDOW),
        )
        return Lease.checked(**header["lease"]), piece


def pack_measures(lease: Lease, measures: Measures) -> bytes:
    """A block's result."""
    return _pack("measures", {"lease": lease.model_dump()}, list(measures.to_bytes().values()))


def unpack_measures(message: bytes) -> tuple[Lease, Measures]:
    """The reverse of `pack_measures`."""
    with _unpacked(message, "measures") as (header, parts):
        return Lease.checked(**header["lease"]), Measures.from_bytes([parts])


def pack_dead_letter(
    name: str, source: str, participant: str | None, reason: str, payload: bytes
) -> bytes:
    """The arguments are those of `armswing.store.dead_letters.keep`."""
    header = {"name": name, "source": source, "participant": participant, "reason": reason[:500]}
    return _pack("dead letter", header, [payload])


def unpack_dead_letter(message: bytes) -> dict[str, Any]:
    """The arguments of `armswing.store.dead_letters.keep`."""
    with _unpacked(message, "dead letter") as (header, (payload,)):
        participant = header["participant"]
        if participant is not None and not is_pseudonym(participant):
            raise ValueError("its participant is not a pseudonym")
        return {
            "name": _storable(header["name"]),
            "source": _storable(header["source"]),
            "participant": participant,
            "reason": str(header["reason"]),
            "payload": payload,
        }


def _storable(value: object) -> str:
    """A database takes neither NUL nor half of a surrogate pair."""
    text = str(value)
    if b"\0" in text.encode():  # a lone surrogate raises a ValueError here
        raise ValueError("it holds a NUL character")
    return text


def _spans(content: bytes) -> Spans:
    return np.frombuffer(content, "<i8").reshape(-1, 2).copy()


def _pack(kind: str, header: dict[str, Any], parts: Sequence[bytes]) -> bytes:
    text = json.dumps(header | {"kind": kind, "parts": [len(part) for part in parts]}).encode()
    return b"".join((_START.pack(_FORMATS[kind], len(text)), text, *parts))


@contextmanager
def _unpacked(message: bytes, kind: str) -> Iterator[tuple[dict[str, Any], list[bytes]]]:
    """Whatever goes wrong in reading the header and parts is the message's fault."""
    try:
        magic, length = _START.unpack_from(message)
        is_outdated = magic in _RELEASED[: _RELEASED.index(_FORMATS[kind])]
        if magic != _FORMATS[kind] and not is_outdated:
            raise ValueError(f"it begins with {magic!r}, not with {_FORMATS[kind]!r}")
        header_end = _START.size + length
        header = json.loads(message[_START.size : header_end])
        edges = list(accumulate(header["parts"], initial=header_end))
        if is_outdated and "lease" in header:
            raise OutdatedError(f"a {kind} message of an earlier release")
        if header["kind"] != kind or edges[-1] != len(message):
            raise ValueError("it is of another kind, or not of the size it states")
        yield header, [message[start:end] for start, end in pairwise(edges)]
    except OutdatedError:
        raise
    except _MALFORMED as error:
        raise InputError(f"not a readable {kind} message: {error}") from error
