"""Frames: compressed samples, as they travel on Kafka and lie in the archive.

Format 1, little-endian: "ASF1", uint32 rows, uint32 bytes of payload, then one Zstandard frame
with a checksum. That holds the int64 steps of `time_us` (the first from zero), then the float32
columns of `acc_g` and `gyro_dps`, one after another.
"""

import struct

import numpy as np
import zstandard

from armswing.errors import InputError
from armswing.models.signal.samples import Samples

MAX_ROWS = 25_000  # 800 kB at worst, which fits a Kafka message
_MAGIC = b"ASF1"
_HEADER = struct.Struct("<4sII")


def encode(samples: Samples) -> bytes:
    steps = np.diff(samples.time_us, prepend=0).astype("<i8")
    columns = np.vstack((samples.acc_g.T, samples.gyro_dps.T)).astype("<f4")
    compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)
    payload = compressor.compress(steps.tobytes() + columns.tobytes())
    return _HEADER.pack(_MAGIC, len(samples), len(payload)) + payload


def decode(frame: bytes) -> Samples:
    try:
        magic, rows, size = _HEADER.unpack_from(frame)
        payload = frame[_HEADER.size :]
        if magic != _MAGIC:
            raise InputError(f"not a frame of format 1: it begins with {magic!r}")
        whole = size == len(payload) and zstandard.frame_content_size(payload) == 32 * rows
        if not (whole and 0 < rows <= MAX_ROWS):
            raise InputError("a frame of samples is not of the size it states")
        raw = zstandard.decompress(payload)
    except (struct.error, zstandard.ZstdError) as error:
        raise InputError(f"a frame of samples is damaged: {error}") from error
    columns = np.frombuffer(raw, "<f4", offset=8 * rows).reshape(2, 3, rows)
    acc, gyro = (np.stack(sensor, axis=1) for sensor in columns)
    return Samples(np.frombuffer(raw, "<i8", rows).cumsum(), acc, gyro)
