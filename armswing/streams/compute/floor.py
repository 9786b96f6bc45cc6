"""When the paper's range and the calibrated one are at their floor, and overstate the swing."""

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.signal.resampling import RATE_HZ
from armswing.streams.compute.walking import Walking

NEAR_FLOOR = "near_floor"

_FEWEST_STRIDES = 10
_FLOOR_DEG = 5  # below it, the swings under 2° that drop out move the median
_LEAST_SHARE_OF_SWINGS = 0.5
_SWINGS_IN_A_STRIDE = 2


def why_near_floor(walking: Walking) -> str | None:
    """A sentence for the study team, or None if both ranges follow the swing."""
    strides = walking.strides
    if strides is None or len(strides) < _FEWEST_STRIDES:
        return None
    advice = "so rom_deg and rom_calibrated_deg overstate the swing: use stride_rom_deg"
    median_deg = _median(strides["stride_rom_deg"])
    if median_deg < _FLOOR_DEG:
        return (
            f"the arm swings only {median_deg:.1f}° in the median stride. Swings under 2° are "
            f"too small to be counted, {advice}"
        )
    stride_s = _median(strides["end"] - strides["start"]) / RATE_HZ
    expected = _SWINGS_IN_A_STRIDE * walking.free_swing_s / stride_s
    found = len(walking.calibrated["filtered"])
    if found < _LEAST_SHARE_OF_SWINGS * expected:
        return (
            f"free swing holds {found} swings where its steps imply {expected:.0f}. The others "
            f"were too small to be counted, {advice}"
        )
    return None


def _median(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])
