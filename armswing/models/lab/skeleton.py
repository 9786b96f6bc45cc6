"""Arm swing and gait from tracked joints: Tables 1 and 2 of Ferraris et al. 2022.

AP is anteroposterior (forward positive), UD up-down (up), ML mediolateral (away from the body).
docs/method/lab.md lists what the paper leaves open, and the choices made here.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import spatial

from armswing.errors import InputError
from armswing.models.arrays import Floats, lengths
from armswing.models.lab.signals import (
    NAN,
    SIDES,
    mean,
    median,
    pearson,
    require_rate,
    sample_rate_hz,
    symmetry_angle_deg,
    triples,
)
from armswing.models.lab.skeleton_passes import (
    JOINTS,
    MIN_PASS_M,
    MIN_PASS_S,
    RATE_HZ,
    Walk,
    find_walk,
    unit,
)
from armswing.models.lab.skeleton_steps import Step, find_steps

_AP, _UD, _ML = range(3)
FEW_STEPS = 4
ZONE_M = 2.0
"""About the length that the paper's camera covered. A maximum grows with the length searched."""


@dataclass(frozen=True)
class BodySide:
    """One side's arm (Table 1) and leg (Table 2). docs/method/lab.md has the paper's names."""

    sway_anterior_ap_mm: float
    sway_anterior_ud_mm: float
    sway_anterior_ml_mm: float
    sway_posterior_ap_mm: float
    sway_posterior_ud_mm: float
    sway_posterior_ml_mm: float
    sway_range_ap_mm: float
    sway_range_ud_mm: float
    sway_range_ml_mm: float
    sway_area_mm2: float
    speed_ap_mm_s: float
    angle_anterior_deg: float
    angle_posterior_deg: float
    angle_range_deg: float
    arm_leg_synchrony: float
    path_total_mm: float
    step_length_m: float
    step_width_m: float
    step_velocity_m_s: float
    step_time_s: float
    stride_length_m: float
    double_support_s: float
    stance_percent: float


@dataclass(frozen=True)
class SkeletonResult:
    """Both sides, and the parameters of the whole body."""

    left: BodySide
    right: BodySide
    angle_asymmetry_percent: float
    path_asymmetry_percent: float
    ap_range_asymmetry_percent: float
    arms_synchrony: float
    gait_speed_m_s: float
    cadence_steps_min: float
    steps: int
    strides: int
    com_ml_sway_mm: float
    com_vertical_sway_mm: float
    passes: int
    distance_m: float


def measure_skeleton(
    time_s: Floats, joints_m: Mapping[str, Floats]
) -> tuple[SkeletonResult, Walk, list[Step]]:
    """Every parameter of Tables 1 and 2, and the passes and steps behind them.

    Each straight pass is cut into zones of about 2 m, and a result is the median over the zones.

    Args:
        time_s: (n,) strictly rising.
        joints_m: (n, 3) in any fixed frame, for `shoulder_left`, `shoulder_right` and likewise
            wrist, hip and ankle. `pelvis` is optional.

    Raises:
        InputError: A joint is missing, the rate is under 10 Hz, or nobody walks straight.
    """
    missing = [name for name in JOINTS if name not in joints_m]
    if missing:
        raise InputError(f"these joints are missing: {', '.join(missing)}")
    require_rate(sample_rate_hz(time_s))
    walk, steps = _best_walk(time_s, {name: triples(name, at) for name, at in joints_m.items()})
    if not len(walk.passes):
        raise InputError(
            f"no straight walking was found: a pass needs {MIN_PASS_S:g} s and {MIN_PASS_M:g} m "
            "without a turn, a stop or a gap in the tracking"
        )
    zones = zones_of(walk)
    left, right = (_measure_side(walk, zones, steps, side) for side in SIDES)
    distance = sum(_distance_m(walk, slice(*span)) for span in walk.passes)
    sway = [np.ptp(_centre_sway_mm(walk, zone), axis=0) for zone in zones]
    arms = [[wrist_mm(walk, zone, side)[:, 0] for side in SIDES] for zone in zones]
    result = SkeletonResult(
        left,
        right,
        angle_asymmetry_percent=asymmetry_percent(left.angle_range_deg, right.angle_range_deg),
        path_asymmetry_percent=asymmetry_percent(left.path_total_mm, right.path_total_mm),
        ap_range_asymmetry_percent=asymmetry_percent(left.sway_range_ap_mm, right.sway_range_ap_mm),
        arms_synchrony=median([pearson(*pair) for pair in arms]),
        gait_speed_m_s=float(distance * RATE_HZ / lengths(walk.passes).sum()),
        cadence_steps_min=60 / mean([step.time_s for step in steps]),
        steps=len(steps),
        strides=sum(bool(np.isfinite(step.stride_length_m)) for step in steps),
        com_ml_sway_mm=NAN if walk.curved else median([ml for ml, _ in sway]),
        com_vertical_sway_mm=median([vertical for _, vertical in sway]),
        passes=len(walk.passes),
        distance_m=distance,
    )
    return result, walk, steps


def _best_walk(time_s: Floats, joints_m: Mapping[str, Floats]) -> tuple[Walk, list[Step]]:
    """Straight passes, unless the walk is a loop that hardly has any."""
    straight = find_walk(time_s, joints_m)
    steps = find_steps(straight)
    if len(steps) < FEW_STEPS:
        curved = find_walk(time_s, joints_m, curved=True)
        more = find_steps(curved)
        if len(more) >= len(steps) + 2:
            return curved, more
    return straight, steps


def asymmetry_percent(first: float, second: float) -> float:
    """Equation 1: 0 for equal arms, 50 if one is still."""
    return 100 * symmetry_angle_deg(first, second) / 90


def zones_of(walk: Walk) -> list[slice]:
    """The passes, cut into equal parts of about `ZONE_M`, as slices of the samples."""
    zones = []
    for start, end in walk.passes:
        count = max(1, round(_distance_m(walk, slice(start, end)) / ZONE_M))
        count = min(count, max(1, (end - start) // round(1.3 * RATE_HZ)))  # a stride at least
        zones += [slice(*ends) for ends in pairwise(np.linspace(start, end, count + 1).astype(int))]
    return zones


def wrist_mm(walk: Walk, zone: slice, side: str) -> Floats:
    """(n, 3) AP, UD and ML of a wrist from the pelvis. ML is taken from its own mean."""
    wrist = 1000 * _segment(walk, zone, "pelvis", f"wrist_{side}")
    wrist[:, _ML] -= wrist[:, _ML].mean()
    wrist[:, _ML] *= 1 if (side == "left") != walk.mirrored else -1
    return wrist


def arm_angle_deg(walk: Walk, zone: slice, side: str) -> Floats:
    """(n,) from the shoulder-hip line to the shoulder-wrist line, seen from the side."""
    arm = _segment(walk, zone, f"shoulder_{side}", f"wrist_{side}")
    trunk = _segment(walk, zone, f"shoulder_{side}", f"hip_{side}")
    radians = np.arctan2(arm[:, 0], -arm[:, 1]) - np.arctan2(trunk[:, 0], -trunk[:, 1])
    return np.asarray(np.degrees(radians))


def _axes(walk: Walk, zone: slice) -> Floats:
    """(3, 3): forward, up and left as columns."""
    forward = unit(walk.forward[zone].mean(axis=0))
    return np.column_stack((forward, walk.up, np.cross(walk.up, forward)))


def _segment(walk: Walk, zone: slice, origin: str, joint: str) -> Floats:
    offset = walk.joints_m[joint][zone] - walk.joints_m[origin][zone]
    if not walk.curved:  # one heading for the zone, free of what sway the local one has left
        return offset @ _axes(walk, zone)
    forward = walk.forward[zone]
    ahead = np.sum(offset * forward, axis=1)
    left = np.sum(offset * np.cross(walk.up, forward), axis=1)
    return np.column_stack((ahead, offset @ walk.up, left))


def _distance_m(walk: Walk, span: slice) -> float:
    velocity = np.gradient(walk.joints_m["centre"][span], axis=0)
    return float(np.sum(velocity * walk.forward[span]))


def _centre_sway_mm(walk: Walk, zone: slice) -> Floats:
    """(n, 2) ML and UD of the hips' midpoint, from the straight line that fits it best."""
    ahead, up, left = (walk.joints_m["centre"][zone] @ _axes(walk, zone)).T
    line = np.column_stack((np.ones(len(ahead)), ahead - ahead.mean()))
    position = np.column_stack((left, up))
    return np.asarray(1000 * (position - line @ np.linalg.lstsq(line, position)[0]))


def _hull_area(points: Floats) -> float:
    try:
        return float(spatial.ConvexHull(points).volume)
    except spatial.QhullError:  # the points lie on a line
        return 0.0


@dataclass(frozen=True)
class _ArmInZone:
    """One arm's movement within one zone."""

    wrist_mm: Floats
    """(n, 3) AP, UD and ML."""
    angle_deg: Floats
    synchrony: float
    """The correlation with the opposite leg."""


def _arm_in_zone(walk: Walk, zone: slice, side: str) -> _ArmInZone:
    other = "right" if side == "left" else "left"
    arm = _segment(walk, zone, f"shoulder_{side}", f"wrist_{side}")
    leg = _segment(walk, zone, f"hip_{other}", f"ankle_{other}")
    synchrony = pearson(arm[:, 0], leg[:, 0])
    return _ArmInZone(wrist_mm(walk, zone, side), arm_angle_deg(walk, zone, side), synchrony)


def _measure_side(walk: Walk, zones: list[slice], steps: list[Step], side: str) -> BodySide:
    arms = [_arm_in_zone(walk, zone, side) for zone in zones]
    wrists = [arm.wrist_mm for arm in arms]
    highest = np.array([wrist.max(axis=0) for wrist in wrists])
    lowest = np.array([wrist.min(axis=0) for wrist in wrists])
    extent = highest - lowest
    moves_mm = [np.gradient(wrist, axis=0) for wrist in wrists]
    own = [step for step in steps if step.side == side]
    return BodySide(
        sway_anterior_ap_mm=median(highest[:, _AP]),
        sway_anterior_ud_mm=median(highest[:, _UD]),
        sway_anterior_ml_mm=median(highest[:, _ML]),
        sway_posterior_ap_mm=median(lowest[:, _AP]),
        sway_posterior_ud_mm=median(lowest[:, _UD]),
        sway_posterior_ml_mm=median(lowest[:, _ML]),
        sway_range_ap_mm=median(extent[:, _AP]),
        sway_range_ud_mm=median(extent[:, _UD]),
        sway_range_ml_mm=median(extent[:, _ML]),
        sway_area_mm2=median([_hull_area(wrist[:, [_AP, _ML]]) for wrist in wrists]),
        speed_ap_mm_s=median([np.abs(move[:, _AP]).max() * RATE_HZ for move in moves_mm]),
        angle_anterior_deg=median([arm.angle_deg.max() for arm in arms]),
        angle_posterior_deg=median([arm.angle_deg.min() for arm in arms]),
        angle_range_deg=median([np.ptp(arm.angle_deg) for arm in arms]),
        arm_leg_synchrony=median([arm.synchrony for arm in arms]),
        path_total_mm=sum(float(np.linalg.norm(move, axis=1).sum()) for move in moves_mm),
        step_length_m=mean([step.length_m for step in own]),
        step_width_m=mean([step.width_m for step in own]),
        step_velocity_m_s=mean([step.length_m / step.time_s for step in own]),
        step_time_s=mean([step.time_s for step in own]),
        stride_length_m=mean([step.stride_length_m for step in own]),
        double_support_s=mean([step.double_support_s for step in own]),
        stance_percent=mean([step.stance_percent for step in own]),
    )
