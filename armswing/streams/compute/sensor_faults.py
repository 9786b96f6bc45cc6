"""Signals that no wrist gives. A day with one of these has no values, and says why."""

import math

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Floats, Mask
from armswing.models.checks.axes import AXIS_PAIRS
from armswing.models.checks.sensor_checks import SensorChecks
from armswing.models.range_of_motion import Swings
from armswing.models.signal.damage import GYROSCOPE
from armswing.models.signal.placement import Placement
from armswing.models.signal.resampling import RATE_HZ
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.compute.tally import Tallies
from armswing.streams.compute.walking import Walking

SCALE_FAULTS = ("gyroscope_scale", "impossible_movement")
SENSOR_FAULTS = ("accelerometer_axis", "no_gravity", "gyroscope_axis", *SCALE_FAULTS)

# A fault counts once it fills a tenth of the movement, within these limits.
_FAULT_SHARE = 0.1
_LEAST_FAULT_S = 8
_ALWAYS_A_FAULT_S = 60
_FORCELESS_SHARE = 0.6  # turning the watch in the hand is forceless too
_TOO_FAST_SHARE = 0.05  # of a block
_FEWEST_TOO_FAST_SAMPLES = 100

_FEWEST_TILTS = 5
_FEWEST_TILTS_IN_AN_HOUR = 20
_WRONG_SCALE = math.log(1.6)
_MOST_TILTS_TO_SCALE = 0.3

_MOST_ROM_DEG = 130
_MOST_VELOCITY_DPS = 1000
_FEWEST_IMPOSSIBLE_SWINGS = 6
# The first would decide the 95th percentile. Much else than walking is taken for unfiltered gait.
_IMPOSSIBLE_SHARE_FILTERED = 0.05
_IMPOSSIBLE_SHARE_UNFILTERED = 0.25
_LEAST_UNFELT_SHARE = 0.25  # of the time that the impossible swings take


def find_sensor_faults(tallies: Tallies, walking: Walking, placement: Placement) -> dict[str, str]:
    """Those of SENSOR_FAULTS that apply, each with a sentence for the study team."""
    checks = tallies["sensors"]
    moving_s = int(checks["moving_s"].sum())
    enough_s = min(max(_FAULT_SHARE * moving_s, _LEAST_FAULT_S), _ALWAYS_A_FAULT_S)
    axes = [axis.removeprefix("-") for axis in placement.axes.split(",")]
    gyroscope = _axes("gyroscope", checks["gyro_dead_s"], checks["gyro_copied_s"], axes, enough_s)
    accelerometer = _axes(
        "accelerometer", checks["acc_dead_s"], checks["acc_copied_s"], axes, enough_s
    )
    impossible = (
        _impossible_swings(walking.swings["filtered"], _IMPOSSIBLE_SHARE_FILTERED)
        or _unfelt_swings(walking.swings["unfiltered"], checks)
        or _too_fast_samples(tallies)
    )

    # One fault makes other checks fail too, so only the first cause is named.
    found = {"gyroscope_axis": gyroscope}
    if accelerometer and not impossible:
        found["accelerometer_axis"] = accelerometer
    else:
        found["no_gravity"] = _no_gravity(checks, enough_s)
    if not any(found.values()):
        found["gyroscope_scale"] = _wrong_tilts(tallies) or _forceless(checks, moving_s)
    found["impossible_movement"] = impossible
    return {flag: sentence for flag, sentence in found.items() if sentence}


def _axes(
    sensor: str,
    dead_s: NDArray[np.uint16],
    copied_s: NDArray[np.uint16],
    axes: list[str],
    enough_s: float,
) -> str | None:
    """`axes` are the device's names for those of the frame."""
    faults = []
    for axis, seconds in sorted(zip(axes, dead_s.sum(axis=0).tolist(), strict=True)):
        if seconds >= enough_s:
            faults.append(f"its {axis} axis is dead or stuck for {seconds} s of movement")
    for pair, seconds in zip(AXIS_PAIRS, copied_s.sum(axis=0).tolist(), strict=True):
        if seconds >= enough_s:
            first, second = sorted(axes[index] for index in pair)
            faults.append(f"its {second} axis is a copy of {first} for {seconds} s of movement")
    if not faults:
        return None
    return f"the {sensor} is faulty: {', and '.join(faults)}. Check the watch, and its export"


def _no_gravity(checks: SensorChecks, enough_s: float) -> str | None:
    seconds = int(checks["no_gravity_s"].sum())
    if seconds < enough_s:
        return None
    return (
        f"the acceleration lacks gravity for {seconds} s. Gait is found from the total "
        "acceleration, not from the linear or user acceleration"
    )


def _wrong_tilts(tallies: Tallies) -> str | None:
    """Over all the blocks, and then hour by hour, since the scale may change with an update.

    An hour counts only its blocks with gait: in a car, gravity seems to tilt without a turn.
    """
    tilts = _total_and_hourly(tallies, "tilts")
    to_scale = _total_and_hourly(tallies, "tilts_to_scale")
    log_scale = _total_and_hourly(tallies, "log_scale") / np.maximum(tilts, 1)
    enough = tilts >= _FEWEST_TILTS_IN_AN_HOUR
    enough[0] = tilts[0] >= _FEWEST_TILTS
    wrong = enough & (np.abs(log_scale) > _WRONG_SCALE) & (to_scale <= _MOST_TILTS_TO_SCALE * tilts)
    if not wrong.any():
        return None
    factor = math.exp(log_scale[wrong][0])
    times = f"{factor:.1f} times too much" if factor > 1 else f"{1 / factor:.1f} times too little"
    return (
        f"the gyroscope's scale is wrong: it reads about {times} for how gravity turns. "
        "It may be in raw counts or another unit, or set to another range"
    )


def _total_and_hourly(tallies: Tallies, name: str) -> Floats:
    values = tallies["sensors"][name].astype(np.float64)
    with_gait = tallies["gait_gyro_ticks"] > 0
    _, hour = np.unique(tallies["block"][with_gait] * BLOCK_S // 3600, return_inverse=True)
    return np.concatenate(([values.sum()], np.bincount(hour, weights=values[with_gait])))


def _too_fast_samples(tallies: Tallies) -> str | None:
    counts = tallies["too_fast_samples"]
    many = np.maximum(_FEWEST_TOO_FAST_SAMPLES, _TOO_FAST_SHARE * tallies["recorded_ticks"])
    if not (counts >= many).any():
        return None
    return (
        f"{counts.sum()} samples of the gyroscope are impossible, at over {GYROSCOPE.limit:g} °/s. "
        "Check its unit"
    )


def _forceless(checks: SensorChecks, moving_s: int) -> str | None:
    seconds = int(checks["forceless_s"].sum())
    if seconds < max(_LEAST_FAULT_S, _FORCELESS_SHARE * moving_s):
        return None
    return (
        f"the gyroscope's scale is wrong: for {seconds} s it reads a rotation far faster than the "
        "accelerometer feels. It may be in raw counts or another unit, not in °/s"
    )


def _unfelt_swings(swings: Swings, checks: SensorChecks) -> str | None:
    """Exercises are as large as a wrong scale makes a walk, but the accelerometer feels them."""
    large = swings[_is_impossible(swings)]
    large_s = int((large["end"] - large["start"]).sum()) / RATE_HZ
    if checks["forceless_s"].sum() < _LEAST_UNFELT_SHARE * large_s:
        return None
    return _impossible_swings(swings, _IMPOSSIBLE_SHARE_UNFILTERED)


def _is_impossible(swings: Swings) -> Mask:
    too_far = swings["rom_deg"] > _MOST_ROM_DEG
    too_fast = swings["peak_velocity_dps"] > _MOST_VELOCITY_DPS
    return np.asarray(too_far | too_fast)


def _impossible_swings(swings: Swings, share: float) -> str | None:
    count = np.count_nonzero(_is_impossible(swings))
    if count < max(_FEWEST_IMPOSSIBLE_SWINGS, share * len(swings)):
        return None
    return (
        f"{count} of {len(swings)} swings are impossible for a walking arm, with a range over "
        f"{_MOST_ROM_DEG}° or a velocity over {_MOST_VELOCITY_DPS} °/s. Check the gyroscope's unit"
    )
