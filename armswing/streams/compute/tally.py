"""A block's counts and sums, from which its day's wear and quality follow.

A stored tally begins with the number of its format. Format 1 had no such stamp, and is known by
its size. Do not add a field here, since stored blocks lack it: add a part in `parts.py`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from armswing.errors import InputError
from armswing.models.checks.orientation import Posture
from armswing.models.checks.sensor_checks import SENSOR_CHECK

FORMAT = 2
DAMAGE = ("lost_samples", "clipped_samples", "disputed_samples")
_STAMP_BYTES = 4
_FORMAT_1_TALLY = np.dtype(
    [
        ("block", "<i8"),
        *((name, "<i4") for name in DAMAGE),
        ("slow_ticks", "<i4"),
        ("recorded_ticks", "<i4"),
        ("gyro_ticks", "<i4"),
        ("gait_gyro_ticks", "<i4"),
        ("still", "<i4"),
        ("gait_gyro_energy", "<f8"),  # the sum of squared °/s over gait
        *((name, "<f4") for name in Posture._fields),
    ]
)
TALLY = np.dtype(
    [
        ("format", "<i4"),
        *_FORMAT_1_TALLY.descr,
        ("too_fast_samples", "<i4"),
        ("fragment_ticks", "<i4"),  # in stretches too short to find gait in
        ("gaps", "<i4"),  # beside those
        ("gap_ticks", "<i4"),
        ("sensors", SENSOR_CHECK),
    ]
)
Tallies = NDArray[Any]
"""Records of type TALLY, one for each block that holds samples."""


def has_format_1(tallies: Tallies) -> bool:
    """Whether any block was computed before there were tremor and the checks of the sensors."""
    return bool((tallies["format"] == 1).any())


def is_all_format_1(tallies: Tallies) -> bool:
    """Whether every block was computed so."""
    return bool((tallies["format"] == 1).all())


def format_of(stored: bytes) -> int:
    """Of one block's stored tally.

    Raises:
        InputError: it is of a later format than this version knows.
    """
    if len(stored) == _FORMAT_1_TALLY.itemsize:
        return 1
    stamp = int.from_bytes(stored[:_STAMP_BYTES], "little")
    if stamp > FORMAT or len(stored) != TALLY.itemsize:
        raise InputError(f"a block's result is of format {stamp}, and this version reads {FORMAT}")
    return FORMAT


def widened(format_1: bytes) -> bytes:
    """A tally of format 1 as a TALLY: its stamp, its fields, and zero in those added since."""
    stamp = (1).to_bytes(_STAMP_BYTES, "little")
    return (stamp + format_1).ljust(TALLY.itemsize, b"\0")
