"""Quality flags: what the tallies of some blocks say about whether their values can be trusted."""

import math
from collections.abc import Mapping

import numpy as np

from armswing.models.checks.bandwidth import Watches
from armswing.models.checks.orientation import Posture, fitting_placements
from armswing.models.gait import WINDOW as GAIT_WINDOW
from armswing.models.signal.clock import MIN_RATE_HZ
from armswing.models.signal.placement import Placement
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.tremor_summary import TremorWindows, summarise_tremor, tremor_may_hide_gait
from armswing.streams.compute.floor import NEAR_FLOOR, why_near_floor
from armswing.streams.compute.sensor_faults import SENSOR_FAULTS, find_sensor_faults
from armswing.streams.compute.tally import Tallies, is_all_format_1
from armswing.streams.compute.walking import Walking

DISQUALIFYING = (*SENSOR_FAULTS, "orientation", "gyroscope_units", "no_gyroscope")
"""Flags that make a day invalid, and keep it out of its week."""
HIDING_GAIT = (
    *("gaps", "slow_rate", "gyroscope_gaps", "tremor"),
    *("lost_samples", "clipped_samples", "disputed_samples"),
)
"""The other flags of a signal. They may be why a day has too little wear or free swing."""
EXCLUDED = "excluded"
"""The flag of a day that the study leaves out, whatever its signal."""

_LEAST_WALKING_DPS = 3.5
_LEAST_GAIT_TO_JUDGE_S = 10
_GYROSCOPE_GAP_SHARE = 0.01
_GYROSCOPE_GAPS_ALWAYS_S = 10
_NARROW_SHARE = 0.5
_FRAGMENT_SHARE = 0.25
_FRAGMENTS_ALWAYS_S = 1800

# Scattered samples are bridged by the spline. Many in one block, or a large share of all, are not.
_DAMAGE_SHARE = 0.01
_DAMAGE_SHARE_OF_A_BLOCK = 0.003
_LEAST_DAMAGE_IN_A_BLOCK = 20
_DAMAGE = {
    "lost_samples": "held NaN, zeros or impossible values",
    "clipped_samples": "were clipped at the end of the sensor's range",
    "disputed_samples": "disagreed with others about the same time",
}


def find_flags(
    tallies: Tallies,
    watches: Watches | None,
    walking: Walking,
    tremor: TremorWindows,
    placement: Placement,
) -> dict[str, str]:
    """Each flag that applies to some blocks, with a sentence for the study team.

    Blocks that are all of format 1 keep the flags that they had, until they are computed again.
    """
    faults = {} if is_all_format_1(tallies) else find_sensor_faults(tallies, walking, placement)
    found: dict[str, str | None] = {**faults}
    if not faults.keys() & {"accelerometer_axis", "no_gravity"}:
        found["orientation"] = _orientation(tallies, placement)
    found["no_gyroscope"] = _no_gyroscope(tallies, watches, walking)
    if not found["no_gyroscope"]:
        found["gyroscope_gaps"] = _gyroscope_gaps(tallies, watches, walking)
    if "gyroscope_axis" not in faults:
        found["gyroscope_units"] = _gyroscope_units(tallies)
    for flag in _DAMAGE:
        found[flag] = _damage(tallies, flag)
    found["slow_rate"] = _slow_rate(tallies)
    found["gaps"] = _gaps(tallies)
    if not faults:
        found["tremor"] = _tremor(tremor)
        found["narrow_bandwidth"] = _narrow_bandwidth(tallies, watches)
    if not any(found.get(flag) for flag in DISQUALIFYING):
        found[NEAR_FLOOR] = why_near_floor(walking)
    return {flag: sentence for flag, sentence in found.items() if sentence}


def has_swing_values(flags: Mapping[str, str]) -> bool:
    """Whether swings and tremor were measured at all. If not, they are null and not zero."""
    return not any(flag in flags for flag in (*SENSOR_FAULTS, "no_gyroscope"))


def _total(tallies: Tallies, name: str) -> float:
    return float(tallies[name].sum(dtype="f8"))


def _orientation(tallies: Tallies, placement: Placement) -> str | None:
    posture = Posture(*(_total(tallies, name) for name in Posture._fields))
    fits = fitting_placements(posture, placement)
    if not fits:
        return None
    options = ", or ".join(f"--wrist {fit.wrist} --axes={fit.axes}" for fit in fits)
    return (
        "orientation: gravity during walking shows a watch turned round or on the other "
        f"wrist, so gait and free swing are missed. What fits: {options}"
    )


def _no_gyroscope(tallies: Tallies, watches: Watches | None, walking: Walking) -> str | None:
    needed = "gait_gyro_ticks" if walking.gait_ticks else "gyro_ticks"
    if _total(tallies, needed) or not _total(tallies, "recorded_ticks"):
        return None
    missing = "no gyroscope data, which free swing and range of motion need"
    return missing + _if_the_gyroscope_is_slow(watches)


def _gyroscope_gaps(tallies: Tallies, watches: Watches | None, walking: Walking) -> str | None:
    missing_s = (walking.gait_ticks - _total(tallies, "gait_gyro_ticks")) / RATE_HZ
    matters = missing_s >= min(_GYROSCOPE_GAP_SHARE * walking.gait_s, _GYROSCOPE_GAPS_ALWAYS_S)
    if not missing_s or not (matters or is_all_format_1(tallies)):
        return None
    missing = f"{missing_s:g} s of gait had no usable gyroscope data and gave no swings"
    return missing + _if_the_gyroscope_is_slow(watches)


def _if_the_gyroscope_is_slow(watches: Watches | None) -> str:
    if watches is None or not watches["slow"].any():
        return ""
    rate_hz = np.median(watches["rate_hz"][watches["slow"]])
    return (
        f": the gyroscope measures at a true rate of {rate_hz:.0f} Hz, whatever the rate of the "
        f"rows, and {MIN_RATE_HZ} Hz are needed"
    )


def _narrow_bandwidth(tallies: Tallies, watches: Watches | None) -> str | None:
    if watches is None:
        return None
    moving_ticks = np.where(tallies["still"], 0, tallies["gyro_ticks"])
    if moving_ticks[watches["narrow"]].sum() <= _NARROW_SHARE * moving_ticks.sum():
        return None
    return (
        "the gyroscope's bandwidth is too narrow: it holds almost nothing above 12 Hz, as when a "
        "signal is upsampled from 25 Hz. Tremor and free swing cannot be compared with those of "
        "other watches. Record at 50 Hz or more"
    )


def _gyroscope_units(tallies: Tallies) -> str | None:
    ticks = _total(tallies, "gait_gyro_ticks")
    if ticks < _LEAST_GAIT_TO_JUDGE_S * RATE_HZ:
        return None
    rms_dps = math.sqrt(_total(tallies, "gait_gyro_energy") / ticks)
    if rms_dps >= _LEAST_WALKING_DPS:
        return None
    return (
        f"the gyroscope reads only {rms_dps:.2g} °/s (RMS) during gait: it is probably in "
        "rad/s (radians, not degrees), and every angle 57 times too small"
    )


def _damage(tallies: Tallies, flag: str) -> str | None:
    count = _total(tallies, flag)
    if not count:
        return None
    many = np.maximum(
        _LEAST_DAMAGE_IN_A_BLOCK, _DAMAGE_SHARE_OF_A_BLOCK * tallies["recorded_ticks"]
    )
    is_dense = (tallies[flag] >= many).any()
    is_widespread = count >= _DAMAGE_SHARE * _total(tallies, "recorded_ticks")
    if not (is_dense or is_widespread or is_all_format_1(tallies)):
        return None
    return f"{count:.0f} samples {_DAMAGE[flag]}, and were left out"


def _slow_rate(tallies: Tallies) -> str | None:
    slow_s = _total(tallies, "slow_ticks") / RATE_HZ
    if not slow_s:
        return None
    return f"{slow_s:g} s sampled at a rate under {MIN_RATE_HZ} Hz were left out"


def _gaps(tallies: Tallies) -> str | None:
    gaps = int(_total(tallies, "gaps"))
    fragments_s = _total(tallies, "fragment_ticks") / RATE_HZ
    recorded_s = _total(tallies, "recorded_ticks") / RATE_HZ
    if not gaps or fragments_s < min(_FRAGMENT_SHARE * recorded_s, _FRAGMENTS_ALWAYS_S):
        return None
    return (
        f"gaps in the samples ({gaps}, lasting {_total(tallies, 'gap_ticks') / RATE_HZ:.1f} s in "
        f"all) cut {fragments_s:.0f} s of the {recorded_s:.0f} s recorded into stretches under "
        f"{GAIT_WINDOW // RATE_HZ} s, too short to find gait in"
    )


def _tremor(windows: TremorWindows) -> str | None:
    if not tremor_may_hide_gait(windows):
        return None
    return (
        f"strong tremor for {summarise_tremor(windows).tremor_hiding_gait_s:g} s while the arm "
        "was moving: tremor can hide gait from the classifier, and rom_deg counts it as "
        "swings, so use the calibrated range"
    )
