"""The range of motion of each stride: armswing's own measure, which has no floor.

The paper's swings and the calibrated ones are found as peaks of 2° or more, so a small swing drops
out and other movement takes its place. Strides are found from the steps, which remain when the
swing is gone. A stride without swing counts as nearly 0°.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Spans, intersect_spans, join_records
from armswing.models.signal.clean import Signal
from armswing.models.signal.gravity import up_between
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.strides.arm import forearm_angles_deg, ranges_deg, strides_by_the_arm
from armswing.models.strides.steps import find_strides

STRIDE = np.dtype(
    [
        ("start", "<i8"),  # ticks
        ("end", "<i8"),
        ("stride_rom_deg", "<f4"),
    ]
)
Strides = NDArray[Any]
"""Records of type STRIDE, in time order. A stride is two steps, and one full cycle of the arm."""

_CONTEXT = 3 * RATE_HZ  # that the filters read beyond each end of a bout


def measure_strides(signal: Signal, bouts: Spans, *, scripted: bool = False) -> Strides:
    """The strides within `bouts`, with ticks that index the signal.

    Args:
        signal: Both of its sensors are read.
        bouts: Spans of gait. Parts without data from both sensors are passed over.
        scripted: The bouts are known to be walks. One that shows no steps is timed by the arm.
    """
    found = [np.empty(0, STRIDE)]
    if not len(bouts):
        return found[0]
    for stretch in intersect_spans(signal.recorded, signal.with_gyro):
        for start, end in intersect_spans(bouts, stretch[None]).tolist():
            first = max(start - _CONTEXT, stretch[0])
            last = min(end + _CONTEXT, stretch[1])
            found.append(_of_bout(signal, slice(first, last), start, end, scripted))
    return join_records(found)


def duration_s(strides: Strides) -> float:
    """The time that they take together."""
    return int((strides["end"] - strides["start"]).sum()) / RATE_HZ


def _of_bout(signal: Signal, context: slice, start: int, end: int, scripted: bool) -> Strides:
    up = up_between(signal.gravity_and_motion_g[0], context.start, context.stop)
    bout = start - context.start, end - context.start
    spans = find_strides(signal.acc_g[:, context], up, *bout)
    if not (len(spans) or scripted):
        return np.empty(0, STRIDE)
    angles_deg = forearm_angles_deg(signal.gyro_dps[:, context], up)
    if not len(spans):
        spans = strides_by_the_arm(angles_deg, *bout)
    strides = np.empty(len(spans), STRIDE)
    strides["start"] = context.start + spans[:, 0]
    strides["end"] = context.start + spans[:, 1]
    strides["stride_rom_deg"] = ranges_deg(angles_deg, spans)
    return strides
