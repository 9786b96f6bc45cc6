"""The packed body of an upload.

Format 1, little-endian: "ASW1", uint32 n, then n int64 Unix microseconds, n times three float32
in g, and n times three float32 in °/s. NaN marks a value that was not measured.
"""

import struct

import numpy as np

from armswing.errors import InputError
from armswing.models.signal.samples import Samples

MEDIA_TYPE = "application/vnd.armswing.samples"
MAGIC = b"ASW1"
_HEADER = struct.Struct("<4sI")


def pack(samples: Samples) -> bytes:
    """The samples as a body of format 1."""
    arrays = (
        samples.time_us.astype("<i8"),
        samples.acc_g.astype("<f4"),
        samples.gyro_dps.astype("<f4"),
    )
    return b"".join((_HEADER.pack(MAGIC, len(samples)), *(array.tobytes() for array in arrays)))


def unpack(body: bytes) -> Samples:
    """Raises InputError if the body is not of format 1, or not of the size that it states."""
    if len(body) < _HEADER.size or not body.startswith(MAGIC):
        raise InputError(f"a packed body begins with {MAGIC.decode()} and the number of samples")
    rows = _HEADER.unpack_from(body)[1]
    size = _HEADER.size + 32 * rows
    if len(body) != size:
        raise InputError(f"a packed body of {rows} samples has {size} bytes, not {len(body)}")
    acc, gyro = np.frombuffer(body, "<f4", offset=_HEADER.size + 8 * rows).reshape(2, rows, 3)
    return Samples(np.frombuffer(body, "<i8", rows, _HEADER.size), acc, gyro)
