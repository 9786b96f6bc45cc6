"""Units of angular velocity, acceleration and length, held against what a walk can produce."""

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.lab.signals import median
from armswing.models.signal.samples import G_M_S2
from armswing.recordings.options import DPS_PER_GYRO_UNIT, G_PER_ACC_UNIT

FASTEST_DPS = 2000
"""No limb keeps this up in walking."""
_M_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001}


def usual_peak(values: Floats) -> float:
    """The 99th percentile of the magnitudes, which a stray sample cannot move."""
    sizes = np.abs(values[np.isfinite(values)])
    return float(np.percentile(sizes, 99)) if len(sizes) else 0.0


def dps_per_unit(name: str, unit: str | None, peak: float) -> float:
    """The factor to degrees per second.

    Args:
        name: The column, for messages.
        unit: As given or stated. Without one, only values too large for radians are settled.
        peak: The column's `usual_peak`.

    Raises:
        InputError: The unit is unknown, or makes the limb too fast.
    """
    too_fast = peak * DPS_PER_GYRO_UNIT["rad/s"] > FASTEST_DPS
    if unit is None and too_fast:
        unit = "deg/s"
    if unit not in DPS_PER_GYRO_UNIT:
        raise InputError(
            f"the unit of {name} is {unit or 'not stated'}: add --gyro-unit deg/s or "
            "--gyro-unit rad/s, or end the column names in _dps or _rad_s"
        )
    if peak * DPS_PER_GYRO_UNIT[unit] > FASTEST_DPS:
        remedy = "add --gyro-unit deg/s" if unit == "rad/s" else "are these raw counts?"
        raise InputError(f"{name} reaches {peak:.0f} {unit}, too fast for walking: {remedy}")
    return DPS_PER_GYRO_UNIT[unit]


def radians_note(peak_dps: float) -> list[str]:
    """A note if so slow a peak could be radians: a walk in rad/s looks like rest in deg/s."""
    if not 0.1 < peak_dps < 10:
        return []
    return [
        f"angular velocity stays near or under {peak_dps:.1f} deg/s: either nothing moved, or the "
        "values are radians; if so, add --gyro-unit rad/s"
    ]


def m_s2_per_unit(name: str, unit: str | None, values: Floats, notes: list[str]) -> float:
    """The factor to m/s².

    Args:
        name: The column, for messages.
        unit: As given or stated. Without one, gravity shows it.
        values: (n, 3) in that unit.
        notes: Receives a doubt if the values do not hold gravity.

    Raises:
        InputError: The unit is unknown, or another one fits far better.
    """
    size = median(np.linalg.norm(values, axis=1))
    fitting = next((u for u, g in G_PER_ACC_UNIT.items() if 0.7 < size * g < 1.6), None)
    unit = unit or fitting or ("g" if np.isnan(size) else None)  # an empty column needs none
    if unit not in G_PER_ACC_UNIT:
        raise InputError(f"the unit of {name} is {unit or 'not stated'}: add --acc-unit")
    size_g = size * G_PER_ACC_UNIT[unit]
    if size_g > 4 and fitting:
        raise InputError(
            f"{name} is stated in {unit}, but fits {fitting}: add --acc-unit {fitting}"
        )
    if size_g < 0.4 or size_g > 4:
        notes.append(
            f"{name} and its other axes read {size_g:.2g} g, not 1 g: either gravity was removed, "
            "or the unit is wrong (--acc-unit)"
        )
    return G_PER_ACC_UNIT[unit] * G_M_S2


def m_per_unit(name: str, unit: str | None, shoulder_to_ankle: float) -> float:
    """The factor to metres.

    Args:
        name: The file, for messages.
        unit: As stated. Without one, the size of the body shows it.
        shoulder_to_ankle: That distance, in the file's unit.

    Raises:
        InputError: The body's size fits no unit, or not the stated one.
    """
    fitting = next((u for u, m in _M_PER_UNIT.items() if 0.5 < shoulder_to_ankle * m < 2.2), None)
    if fitting is None or unit not in (None, fitting):
        raise InputError(
            f"in {name} the shoulders are {shoulder_to_ankle:.3g} {unit or 'units'} from the "
            "ankles, which fits no walking person: check the unit and the order of the joints"
        )
    return _M_PER_UNIT[fitting]
