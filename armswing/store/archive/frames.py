"""Frames: compressed samples, as they travel on Kafka and lie in the archive.

A frame is, little-endian, its stamp, uint32 rows, uint32 bytes of payload, and the payload.

- "ASF1" is quick to make, and travels on Kafka. Its payload is one Zstandard frame with a checksum.
  That holds the int64 steps of `time_us` (the first from zero), then the float32 columns of `acc_g`
  and `gyro_dps`, one after another.
- "ASF2" is smaller. `compact` describes its payload.
- "ASF3" is what the archive keeps, where it is the smaller: the payload of "ASF2", after the digest
  of the "ASF1" frame that it was made from. The checksum covers that too.
"""

import hashlib
import struct

import numpy as np
import zstandard

from armswing.errors import InputError
from armswing.models.signal.samples import Samples
from armswing.store.archive import compact

MAX_ROWS = 25_000  # 800 kB at worst, which fits a Kafka message
FORMAT_1 = b"ASF1"
FORMAT_2 = b"ASF2"
FORMAT_3 = b"ASF3"
_DIGEST_BYTES = 16
_HEADER = struct.Struct("<4sII")
_ROW_BYTES = 32


def encode(samples: Samples) -> bytes:
    """A frame of format 1, of 1 to MAX_ROWS samples."""
    rows = len(samples)
    raw = bytearray(_ROW_BYTES * rows)
    steps = np.frombuffer(raw, "<i8", rows)
    steps[:] = samples.time_us
    steps[1:] -= samples.time_us[:-1]
    acc, gyro = np.frombuffer(raw, "<f4", offset=8 * rows).reshape(2, 3, rows)
    acc[:] = samples.acc_g.T
    gyro[:] = samples.gyro_dps.T
    payload = zstandard.ZstdCompressor(level=1, write_checksum=True).compress(raw)
    return _HEADER.pack(FORMAT_1, rows, len(payload)) + payload


def smallest(frame: bytes, samples: Samples) -> bytes:
    """A frame of format 1 in format 3 if that is smaller, and otherwise as it is.

    Args:
        samples: What `decode` gives for the frame.
    """
    name = digest(frame)
    payload = name + compact.pack(samples, name)
    other = _HEADER.pack(FORMAT_3, len(samples), len(payload)) + payload
    return other if len(other) < len(frame) else frame


def digest(frame: bytes) -> bytes:
    """What names a frame as it arrived."""
    return hashlib.sha256(frame).digest()[:_DIGEST_BYTES]


def may_have_digest(frame: bytes, expected: bytes) -> bool:
    """Whether a stored frame arrived with that digest. Format 2 does not say."""
    if frame.startswith(FORMAT_3):
        return frame[_HEADER.size :].startswith(expected)
    return frame.startswith(FORMAT_2) or digest(frame) == expected


def decode(frame: bytes) -> Samples:
    """The samples of a frame of any format, exact to the bit.

    Raises:
        InputError: The frame is damaged, or of an unknown format.
    """
    if len(frame) < _HEADER.size:
        raise InputError("a frame of samples is damaged: it is cut short")
    stamp, rows, size = _HEADER.unpack_from(frame)
    payload = frame[_HEADER.size :]
    if stamp not in (FORMAT_1, FORMAT_2, FORMAT_3):
        raise InputError(f"not a frame of format 1, 2 or 3: it begins with {stamp!r}")
    if size != len(payload) or not 0 < rows <= MAX_ROWS:
        raise InputError("a frame of samples is not of the size it states")
    if stamp == FORMAT_1:
        return _unpack_format_1(payload, rows)
    name = payload[:_DIGEST_BYTES] if stamp == FORMAT_3 else b""
    return compact.unpack(payload[len(name) :], rows, name)


def _unpack_format_1(payload: bytes, rows: int) -> Samples:
    try:
        if zstandard.frame_content_size(payload) != _ROW_BYTES * rows:
            raise InputError("a frame of samples is not of the size it states")
        raw = zstandard.decompress(payload)
    except zstandard.ZstdError as error:
        raise InputError(f"a frame of samples is damaged: {error}") from error
    time_us = np.frombuffer(raw, "<i8", rows).cumsum()
    acc, gyro = np.frombuffer(raw, "<f4", offset=8 * rows).reshape(2, 3, rows)
    return Samples(time_us, np.stack(acc, axis=1), np.stack(gyro, axis=1))
