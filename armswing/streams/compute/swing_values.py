"""Exact statistics of a set of swings."""

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.period_values import Gait, SwingValues
from armswing.models.range_of_motion import Swings
from armswing.models.signal.resampling import RATE_HZ
from armswing.streams.compute.walking import Walking

DECIMALS = 4
_FEWEST_FOR_VARIABILITY = 4


def swing_values(walking: Walking, gait: Gait) -> SwingValues:
    """The values of filtered or of unfiltered gait. Null where there are too few swings."""
    swings = walking.swings[gait]
    calibrated = walking.calibrated[gait]
    calibrated_velocity = calibrated["peak_velocity_calibrated_dps"]
    if np.isnan(calibrated_velocity).any():  # as from a step that a user replaced
        calibrated_velocity = calibrated_velocity[:0]
    return SwingValues(
        swings=len(swings),
        rom_median_deg=median(swings["rom_deg"]),
        rom_p95_deg=_p95(swings["rom_deg"]),
        peak_velocity_median_dps=median(swings["peak_velocity_dps"]),
        peak_velocity_p95_dps=_p95(swings["peak_velocity_dps"]),
        rom_cv_percent=_variability(swings),
        swing_rate_hz=_rate(swings),
        calibrated_swings=len(calibrated),
        rom_calibrated_median_deg=median(calibrated["rom_calibrated_deg"]),
        rom_calibrated_p95_deg=_p95(calibrated["rom_calibrated_deg"]),
        peak_velocity_calibrated_median_dps=median(calibrated_velocity),
        peak_velocity_calibrated_p95_dps=_p95(calibrated_velocity),
    )


def median(values: Floats) -> float | None:
    """Rounded as all values are. None if there are none."""
    return _quantile(values, 0.5)


def _p95(values: Floats) -> float | None:
    return _quantile(values, 0.95)


def _quantile(values: Floats, q: float) -> float | None:
    """numpy's default, linear between the nearest ranks, at a fraction of `np.quantile`'s cost."""
    if not len(values):
        return None
    rank, share = divmod(q * (len(values) - 1), 1)
    nearest = [int(rank), min(int(rank) + 1, len(values) - 1)]
    below, above = np.partition(values, nearest)[nearest].tolist()
    return round(float(below + share * (above - below)), DECIMALS)


def _variability(swings: Swings) -> float | None:
    """The median over bouts of the coefficient of variation of `rom_deg`, in percent."""
    if not len(swings):
        return None
    first_of_bout = np.flatnonzero(np.diff(swings["bout"], prepend=swings["bout"][0] - 1))
    counts = np.diff(first_of_bout, append=len(swings))
    rom = swings["rom_deg"].astype(np.float64)
    mean = np.add.reduceat(rom, first_of_bout) / counts
    squares = np.add.reduceat((rom - np.repeat(mean, counts)) ** 2, first_of_bout)
    enough = counts >= _FEWEST_FOR_VARIABILITY
    deviation = np.sqrt(squares[enough] / (counts[enough] - 1))
    return median(100 * deviation / mean[enough])


def _rate(swings: Swings) -> float | None:
    """Full cycles a second: the median over each swing together with the one that follows it."""
    cycle_ticks = swings["end"][1:] - swings["start"][:-1]
    adjoining = swings["start"][1:] == swings["end"][:-1]
    return median(RATE_HZ / cycle_ticks[adjoining])
