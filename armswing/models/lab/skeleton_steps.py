"""Steps and strides from the ankles: Table 2 of Ferraris et al. 2022.

The paper does not describe its step detector. Here a foot lands when its ankle is furthest ahead
of the hips, and leaves the ground when it is furthest behind.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import ndimage, signal

from armswing.models.arrays import Floats
from armswing.models.lab.signals import NAN, SIDES, median, stretches
from armswing.models.lab.skeleton_passes import RATE_HZ, Walk

_REACH = round(0.2 * RATE_HZ)  # a landing this near to a pass still belongs to it


@dataclass(frozen=True)
class Step:
    """From the other foot's landing to that of `side`. Stride values are NaN in a first step."""

    side: str
    landing: float
    """Sample index, with a fraction."""
    footprint_m: Floats
    length_m: float
    width_m: float
    time_s: float
    stride_length_m: float = NAN
    double_support_s: float = NAN
    stance_percent: float = NAN


def ankle_lead_m(walk: Walk, side: str) -> Floats:
    """(n,) how far an ankle is ahead of the hips."""
    offset = walk.joints_m[f"ankle_{side}"] - walk.joints_m["centre"]
    return np.asarray(np.sum(offset * walk.forward, axis=1))


def find_steps(walk: Walk) -> list[Step]:
    """The steps of all straight passes, in time order."""
    lead = {side: ankle_lead_m(walk, side) for side in SIDES}
    tracked = stretches(lead["left"], 1)
    steps: list[Step] = []
    for start, end in walk.passes:
        low, high = tracked[np.searchsorted(tracked[:, 1], start, "right")]
        # An extreme shows only with some signal on each side of it.
        nearby = slice(max(low, start - RATE_HZ), min(high, end + RATE_HZ))
        landings = []
        liftoffs: dict[str, Floats] = {}
        for side in SIDES:
            smooth = ndimage.gaussian_filter1d(lead[side][nearby], 1, mode="nearest")
            excursion = float(np.ptp(np.percentile(lead[side][start:end], (5, 95))))
            found = nearby.start + _extremes(smooth, excursion)
            landings += [(float(at), side) for at in found if start - _REACH <= at < end + _REACH]
            liftoffs[side] = nearby.start + _extremes(-smooth, excursion)
        if steps:  # neighbouring passes of a curved walk must not share a step
            landings = [landing for landing in landings if landing[0] >= steps[-1].landing]
        steps += _steps_of_pass(walk, sorted(landings), liftoffs, high)
    return steps


def _extremes(lead_m: Floats, excursion_m: float) -> Floats:
    """Placed between samples by a parabola: a whole sample is 4 % of a step."""
    prominence = max(0.03, 0.35 * excursion_m)
    at = signal.find_peaks(lead_m, prominence=prominence, distance=0.4 * RATE_HZ)[0]
    rise = lead_m[at] - lead_m[at - 1]
    fall = lead_m[at] - lead_m[at + 1]
    return np.asarray(at + (rise - fall) / np.maximum(2 * (rise + fall), 1e-12))


def _steps_of_pass(
    walk: Walk, landings: list[tuple[float, str]], liftoffs: dict[str, Floats], tracked_until: int
) -> list[Step]:
    usual = median(np.diff([at for at, _ in landings]))
    steps: list[Step] = []
    for (before, other), (at, side) in pairwise(landings):
        if side == other or not 0.4 * usual < at - before < 2 * usual:
            continue  # the tracker lost a landing or exchanged the legs, or the person paused
        forward = walk.forward[round((before + at) / 2)]
        here = _footprint_m(walk, side, at, usual, tracked_until)
        offset = here - _footprint_m(walk, other, before, usual, tracked_until)
        step = Step(
            side=side,
            landing=at,
            footprint_m=here,
            length_m=float(offset @ forward),
            width_m=abs(float(offset @ np.cross(walk.up, forward))),
            time_s=(at - before) / RATE_HZ,
        )
        if steps and steps[-1].landing == before:
            step = _with_stride(step, steps[-1], liftoffs)
        steps.append(step)
    return steps


def _footprint_m(
    walk: Walk, side: str, landing: float, samples: float, tracked_until: int
) -> Floats:
    """Where the foot stands for the next `samples`. At the landing, the heel behind has risen."""
    standing = slice(round(landing), min(round(landing + samples) + 1, tracked_until))
    return np.asarray(np.median(walk.joints_m[f"ankle_{side}"][standing], axis=0))


def _with_stride(step: Step, previous: Step, liftoffs: dict[str, Floats]) -> Step:
    stride_s = previous.time_s + step.time_s
    start = step.landing - stride_s * RATE_HZ
    first_support_s = _time_to_liftoff_s(liftoffs[previous.side], start, previous.landing)
    second_support_s = _time_to_liftoff_s(liftoffs[step.side], previous.landing, step.landing)
    stance_s = _time_to_liftoff_s(liftoffs[step.side], start, step.landing)
    return replace(
        step,
        stride_length_m=previous.length_m + step.length_m,
        double_support_s=first_support_s + second_support_s,
        stance_percent=100 * stance_s / stride_s,
    )


def _time_to_liftoff_s(liftoffs: Floats, start: float, end: float) -> float:
    inside = liftoffs[(liftoffs >= start) & (liftoffs < end)]
    return float(inside[0] - start) / RATE_HZ if len(inside) else NAN
