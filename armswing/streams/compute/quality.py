"""What the tallies of some blocks say about whether their values can be trusted."""

import math
from collections.abc import Mapping

from armswing.models.signal.clock import MIN_RATE_HZ
from armswing.models.signal.orientation import Posture, fitting_placements
from armswing.models.signal.placement import Placement
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.tremor_summary import TremorWindows, summarise_tremor, tremor_may_hide_gait
from armswing.streams.compute.measures import Tallies
from armswing.streams.compute.walking import Walking

SENSOR_FAULTS = (
    "accelerometer_axis",
    "gyroscope_axis",
    "no_gravity",
    "gyroscope_scale",
    "impossible_movement",
)
DISQUALIFYING = (*SENSOR_FAULTS, "orientation", "gyroscope_units", "no_gyroscope")
"""Flags that make a day invalid. The others only say that a stretch was left out."""
EXCLUDED = "excluded"
"""The flag of a day that the study leaves out, whatever its signal."""

_LEAST_WALKING_DPS = 3.5
_LEFT_OUT = {
    "lost_samples": "held NaN, zeros or impossible values",
    "clipped_samples": "were clipped at the end of the sensor's range",
    "disputed_samples": "disagreed with others about the same time",
}


def has_swing_values(flags: Mapping[str, str]) -> bool:
    return not any(flag in flags for flag in (*SENSOR_FAULTS, "no_gyroscope"))


def find_flags(
    tallies: Tallies, walking: Walking, tremor: TremorWindows, placement: Placement
) -> dict[str, str]:
    """Each flag that applies, with a sentence for the study team."""

    def total(name: str) -> float:
        return float(tallies[name].sum(dtype="f8"))

    flags = {}
    gait_ticks = walking.gait_ticks
    if fits := fitting_placements(Posture(*map(total, Posture._fields)), placement):
        options = ", or ".join(f"--wrist {fit.wrist} --axes={fit.axes}" for fit in fits)
        flags["orientation"] = (
            "orientation: gravity during walking shows a watch turned round or on the other "
            f"wrist, so gait and free swing are missed. What fits: {options}"
        )
    rotating = total("gait_gyro_ticks")
    if total("recorded_ticks") and not (rotating if gait_ticks else total("gyro_ticks")):
        flags["no_gyroscope"] = "no gyroscope data, which free swing and range of motion need"
    elif missing := gait_ticks - rotating:
        flags["gyroscope_gaps"] = (
            f"{missing / RATE_HZ:g} s of gait had no usable gyroscope data and gave no swings"
        )
    if rotating >= 10 * RATE_HZ:
        rms = math.sqrt(total("gait_gyro_energy") / rotating)
        if rms < _LEAST_WALKING_DPS:
            flags["gyroscope_units"] = (
                f"the gyroscope reads only {rms:.2g} °/s (RMS) during gait: it is probably in "
                "rad/s (radians, not degrees), and every angle 57 times too small"
            )
    for name, what in _LEFT_OUT.items():
        if count := total(name):
            flags[name] = f"{count:.0f} samples {what}, and were left out"
    if slow := total("slow_ticks"):
        flags["slow_rate"] = (
            f"{slow / RATE_HZ:g} s sampled at a rate under {MIN_RATE_HZ} Hz were left out"
        )
    if tremor_may_hide_gait(tremor):
        flags["tremor"] = (
            f"strong tremor for {summarise_tremor(tremor).tremor_hiding_gait_s:g} s while the arm "
            "was moving: tremor can hide gait from the classifier, and rom_deg counts it as "
            "swings, so use the calibrated range"
        )
    return flags
