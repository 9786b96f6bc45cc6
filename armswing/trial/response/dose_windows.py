"""One day's medians in the fixed windows before and after its doses."""

from dataclasses import dataclass, replace

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.range_of_motion import Swings
from armswing.models.response.windows import (
    CURVE_END_MIN,
    CURVE_STEP_MIN,
    Windows,
    in_windows,
    minutes_since,
    response_interval,
)
from armswing.models.signal.resampling import RATE_HZ
from armswing.trial.response.records import DailyResponse


@dataclass(frozen=True)
class _Window:
    swings: int
    bouts: int
    median_deg: float | None
    """None with too little gait."""


def with_window_values(
    row: DailyResponse, swings: Swings, doses_s: Floats, windows: Windows, *, day_is_valid: bool
) -> DailyResponse:
    """Fill in a row that says only which day, wrist and class it is about.

    Args:
        row: Its `measure` is the angle to take.
        swings: Those of its class of bouts.
        doses_s: The intakes around the day, in Unix seconds, rising.
        windows: Where the windows lie, and how much gait they need.
        day_is_valid: Only a valid day has a whole-day median.
    """
    time_s = swings["start"] / RATE_HZ
    inside = in_windows(time_s, doses_s, windows)
    pre = _window(swings[inside["pre"]], row.measure, windows)
    post = _window(swings[inside["post"]], row.measure, windows)
    late = _window(swings[inside["late"]], row.measure, windows)
    range_deg = swings[row.measure].astype(np.float64)
    row = replace(
        row,
        pre_dose_deg=pre.median_deg,
        pre_swings=pre.swings,
        pre_bouts=pre.bouts,
        post_dose_deg=post.median_deg,
        post_swings=post.swings,
        post_bouts=post.bouts,
        late_dose_deg=late.median_deg,
        late_swings=late.swings,
        late_bouts=late.bouts,
        whole_day_deg=_window(swings, row.measure, windows).median_deg if day_is_valid else None,
        curve=_curve(range_deg, minutes_since(time_s, doses_s), windows),
    )
    if pre.median_deg is None or post.median_deg is None:
        reason = _too_little_gait(pre, post, windows)
        return replace(row, reason=reason if row.doses else "no dose is recorded or prescribed")

    before_deg = range_deg[inside["pre"]]
    after_deg = range_deg[inside["post"]]
    low_deg, high_deg = response_interval(
        (before_deg, swings["bout"][inside["pre"]]), (after_deg, swings["bout"][inside["post"]])
    )
    return replace(
        row,
        valid=True,
        response_deg=round(float(np.median(after_deg) - np.median(before_deg)), 4),
        response_low_deg=round(low_deg, 4),
        response_high_deg=round(high_deg, 4),
    )


def _window(swings: Swings, measure: str, windows: Windows) -> _Window:
    bouts = len(np.unique(swings["bout"]))
    is_enough = len(swings) >= windows.min_swings and bouts >= windows.min_bouts
    median_deg = _median(swings[measure].astype(np.float64)) if is_enough else None
    return _Window(len(swings), bouts, median_deg)


def _curve(
    range_deg: Floats, minutes: Floats, windows: Windows
) -> tuple[tuple[int, float, int], ...]:
    steps = []
    for start in range(0, CURVE_END_MIN, CURVE_STEP_MIN):
        own_deg = range_deg[(minutes >= start) & (minutes < start + CURVE_STEP_MIN)]
        if len(own_deg) >= windows.min_swings:
            steps.append((start, _median(own_deg), len(own_deg)))
    return tuple(steps)


def _too_little_gait(pre: _Window, post: _Window, windows: Windows) -> str:
    lacking = [
        f"{window.swings} swings in {window.bouts} bouts {when} a dose"
        for window, when in ((pre, "before"), (post, "after"))
        if window.median_deg is None
    ]
    needed = f"{windows.min_swings} swings in {windows.min_bouts} bouts are needed"
    return f"too little gait: {', and '.join(lacking)}; {needed}"


def _median(range_deg: Floats) -> float:
    return round(float(np.median(range_deg)), 4)
