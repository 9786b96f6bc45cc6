"""Tremor over any set of windows: a recording, a day, a week or a time since dose."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from armswing.columns import Column
from armswing.models.arrays import Floats, Mask

WINDOW_S = 4
TREMOR_WINDOW = np.dtype(
    [
        ("start", "<i8"),  # ticks on the recording's clock
        ("power", "<f4"),  # log10(1 + (°/s)²) within 0.5 Hz of the peak from 3 to 7 Hz
        ("at_rest", "?"),
        ("rest_tremor", "?"),
        ("in_gait", "?"),
        ("gait_tremor", "?"),
        ("may_hide_gait", "?"),  # strong tremor while the arm is not at rest
    ]
)
TremorWindows = NDArray[Any]
"""Records of type TREMOR_WINDOW, in time order."""

# Brushing one's teeth looks like strong tremor, but fills little of a day's movement.
_HIDING_LEAST_S = 12
_HIDING_SHARE = 0.1
_HIDING_ALWAYS_S = 600


@dataclass(frozen=True, kw_only=True)
class TremorSummary:
    """None is "not measured"."""

    rest_s: Annotated[
        float | None, Column("Seconds with the arm at rest, in which rest tremor is sought.")
    ] = None
    rest_tremor_percent: Annotated[
        float | None, Column("Time with rest tremor, in percent of the time at rest.")
    ] = None
    rest_tremor_power_median: Annotated[
        float | None, Column("Median power of rest tremor while present, as log10(1 + (°/s)²).")
    ] = None
    rest_tremor_power_p90: Annotated[
        float | None, Column("90th percentile of the power of rest tremor, as log10(1 + (°/s)²).")
    ] = None
    gait_tremor_percent: Annotated[
        float | None, Column("Unvalidated. Time with tremor, in percent of the time in gait.")
    ] = None
    gait_tremor_power_median: Annotated[
        float | None, Column("Unvalidated. Median power of tremor in gait, as log10(1 + (°/s)²).")
    ] = None
    tremor_hiding_gait_s: Annotated[
        float | None, Column("Seconds of strong tremor in a moving arm, which may hide gait.")
    ] = None


def summarise_tremor(windows: TremorWindows) -> TremorSummary:
    """ParaDigMa's aggregates of rest tremor, and their like for gait.

    Args:
        windows: Only those in which the watch was worn: on a table it is at rest too.
    """
    if not len(windows):
        return TremorSummary()
    rest_power = windows["power"][windows["rest_tremor"]]
    gait_power = windows["power"][windows["gait_tremor"]]
    return TremorSummary(
        rest_s=_seconds(windows["at_rest"]),
        rest_tremor_percent=_percent(windows["rest_tremor"], windows["at_rest"]),
        rest_tremor_power_median=_percentile(rest_power, 50),
        rest_tremor_power_p90=_percentile(rest_power, 90),
        gait_tremor_percent=_percent(windows["gait_tremor"], windows["in_gait"]),
        gait_tremor_power_median=_percentile(gait_power, 50),
        tremor_hiding_gait_s=_seconds(windows["may_hide_gait"]),
    )


def tremor_may_hide_gait(windows: TremorWindows) -> bool:
    """Whether strong tremor fills 10 minutes, or 12 s and a tenth of the time in motion."""
    strong_s = _seconds(windows["may_hide_gait"])
    moving_s = _seconds(~windows["at_rest"])
    return strong_s >= min(max(_HIDING_LEAST_S, _HIDING_SHARE * moving_s), _HIDING_ALWAYS_S)


def _seconds(chosen: Mask) -> float:
    return float(np.count_nonzero(chosen) * WINDOW_S)


def _percent(part: Mask, whole: Mask) -> float | None:
    return round(100 * _seconds(part) / _seconds(whole), 4) if whole.any() else None


def _percentile(power: Floats, percent: int) -> float | None:
    return round(float(np.percentile(power, percent)), 4) if len(power) else None
