"""Exact statistics of a set of swings or strides."""

import numpy as np

from armswing.models.arrays import Floats, Ints
from armswing.models.kernels.compiled import compiled
from armswing.models.period_values import Gait, StrideValues, SwingValues
from armswing.models.range_of_motion import Swings
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.stride_range import Strides, duration_s
from armswing.streams.compute.measures import DECIMALS
from armswing.streams.compute.walking import Walking

_FEWEST_FOR_VARIABILITY = 4
_NO_STRIDES = StrideValues(strides=0, stride_s=0.0)


def swing_values(walking: Walking, gait: Gait) -> SwingValues:
    """The values of filtered or of unfiltered gait. Null where there are too few swings."""
    swings = walking.swings[gait]
    calibrated = walking.calibrated[gait]
    calibrated_velocity = np.sort(calibrated["peak_velocity_calibrated_dps"])
    if np.isnan(calibrated_velocity).any():  # as from a step that a user replaced
        calibrated_velocity = calibrated_velocity[:0]
    rom = np.sort(swings["rom_deg"])
    velocity = np.sort(swings["peak_velocity_dps"])
    calibrated_rom = np.sort(calibrated["rom_calibrated_deg"])
    return SwingValues(
        swings=len(swings),
        rom_median_deg=_quantile(rom, 0.5),
        rom_p95_deg=_quantile(rom, 0.95),
        peak_velocity_median_dps=_quantile(velocity, 0.5),
        peak_velocity_p95_dps=_quantile(velocity, 0.95),
        rom_cv_percent=_variability(swings, "rom_deg"),
        swing_rate_hz=_rate(swings),
        calibrated_swings=len(calibrated),
        rom_calibrated_median_deg=_quantile(calibrated_rom, 0.5),
        rom_calibrated_p95_deg=_quantile(calibrated_rom, 0.95),
        peak_velocity_calibrated_median_dps=_quantile(calibrated_velocity, 0.5),
        peak_velocity_calibrated_p95_dps=_quantile(calibrated_velocity, 0.95),
        rom_calibrated_cv_percent=_variability(calibrated, "rom_calibrated_deg"),
    )


def stride_values(strides: Strides | None) -> StrideValues:
    """Of `Walking.strides`, or of a part of them. All null if they were not measured."""
    if strides is None:
        return StrideValues()
    if not len(strides):
        return _NO_STRIDES
    rom = np.sort(strides["stride_rom_deg"])
    return StrideValues(
        strides=len(rom),
        stride_s=duration_s(strides),
        stride_rom_median_deg=_quantile(rom, 0.5),
        stride_rom_p95_deg=_quantile(rom, 0.95),
        stride_rom_cv_percent=_variability(strides, "stride_rom_deg"),
    )


def median(values: Floats) -> float | None:
    """Rounded as all values are. None if there are none."""
    return _quantile(np.sort(values), 0.5)


def _quantile(rising: Floats, q: float) -> float | None:
    """numpy's default, linear between the nearest ranks, at a fraction of `np.quantile`'s cost."""
    if not len(rising):
        return None
    rank, share = divmod(q * (len(rising) - 1), 1)
    below = float(rising[int(rank)])
    above = float(rising[min(int(rank) + 1, len(rising) - 1)])
    return round(below + share * (above - below), DECIMALS)


def _variability(swings: Swings, measure: str) -> float | None:
    """The median over bouts of the coefficient of variation of `measure`, in percent."""
    return median(_cv_percent_by_bout(swings["bout"].copy(), swings[measure].astype(np.float64)))


@compiled
def _cv_percent_by_bout(bouts: Ints, ranges: Floats) -> Floats:
    """Only of the bouts that have enough swings."""
    found = np.empty(len(bouts))
    count = first = 0
    for end in range(1, len(bouts) + 1):
        if end < len(bouts) and bouts[end] == bouts[first]:
            continue
        own = ranges[first:end]
        mean = own.mean()
        if len(own) >= _FEWEST_FOR_VARIABILITY and mean > 0:
            found[count] = 100 * np.sqrt(own.var() * len(own) / (len(own) - 1)) / mean
            count += 1
        first = end
    return found[:count]


def _rate(swings: Swings) -> float | None:
    """Full cycles a second: the median over each swing together with the one that follows it."""
    cycle_ticks = swings["end"][1:] - swings["start"][:-1]
    adjoining = swings["start"][1:] == swings["end"][:-1]
    return median(RATE_HZ / cycle_ticks[adjoining])
