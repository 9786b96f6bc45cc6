"""Exact statistics of a set of swings or strides."""

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.period_values import Gait, StrideValues, SwingValues
from armswing.models.range_of_motion import Swings
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.stride_range import Strides, duration_s
from armswing.streams.compute.walking import Walking

DECIMALS = 4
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
    if not len(swings):
        return None
    first_of_bout = np.flatnonzero(np.diff(swings["bout"], prepend=swings["bout"][0] - 1))
    counts = np.diff(first_of_bout, append=len(swings))
    rom = swings[measure].astype(np.float64)
    mean = np.add.reduceat(rom, first_of_bout) / counts
    squares = np.add.reduceat((rom - np.repeat(mean, counts)) ** 2, first_of_bout)
    enough = (counts >= _FEWEST_FOR_VARIABILITY) & (mean > 0)
    deviation = np.sqrt(squares[enough] / (counts[enough] - 1))
    return median(100 * deviation / mean[enough])


def _rate(swings: Swings) -> float | None:
    """Full cycles a second: the median over each swing together with the one that follows it."""
    cycle_ticks = swings["end"][1:] - swings["start"][:-1]
    adjoining = swings["start"][1:] == swings["end"][:-1]
    return median(RATE_HZ / cycle_ticks[adjoining])
