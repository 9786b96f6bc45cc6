"""Daily and weekly values: exact percentiles over the swings, and whether they are valid."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from armswing.models.arrays import join_records
from armswing.models.checks.bandwidth import sampling_rate_hz
from armswing.models.period_values import BOUT_CLASSES, GAITS, StrideValues, SwingValues, Values
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.tremor_summary import summarise_tremor
from armswing.registry.validity import Validity
from armswing.streams.compute.days import Day
from armswing.streams.compute.floor import NEAR_FLOOR
from armswing.streams.compute.parts import WATCHES
from armswing.streams.compute.quality import DISQUALIFYING, HIDING_GAIT, has_swing_values
from armswing.streams.compute.swing_values import stride_values, swing_values
from armswing.streams.compute.tally import has_format_1, is_all_format_1
from armswing.streams.compute.walking import Walking

CLASSES = list(product(GAITS, BOUT_CLASSES))
"""The rows of a day or week, in order. The first is the default everywhere."""

_NOT_IN_FORMAT_1: dict[str, Any] = {
    "calibrated_swings": None,
    "rom_calibrated_cv_percent": None,
    "peak_velocity_calibrated_median_dps": None,
    "peak_velocity_calibrated_p95_dps": None,
}


def daily_values(day: Day, validity: Validity) -> list[Values]:
    """One row for each of CLASSES. An invalid day keeps the values that could be measured."""
    if day.left_out is not None:
        return _by_class(_shared([day], day.left_out, day.flags), None)
    reasons = [text for flag, text in day.flags.items() if flag in DISQUALIFYING]
    reasons += _shortfalls(day, validity)
    shared = _shared([day], "; ".join(reasons), day.flags)
    if not has_swing_values(day.flags):
        return _by_class(shared, day.walking, with_swings=False)
    return _measured(shared, [day])


def weekly_values(days: Sequence[Day], validity: Validity) -> list[Values]:
    """One row for each of CLASSES, pooled from the swings of the usable days.

    Args:
        days: the days of one week that have data, in order; at least one.
    """
    pooled = [day for day in days if day.usable]
    worn = sum(_worn_enough(day, validity) for day in pooled)
    swung = sum(_swung_enough(day, validity) for day in pooled)
    reasons = []
    if worn < validity.week_min_worn_days:
        reasons.append(f"{worn} of the {validity.week_min_worn_days} days needed with enough wear")
    if swung < validity.week_min_swing_days:
        reasons.append(
            f"{swung} of the {validity.week_min_swing_days} days needed with enough free swing"
        )
    if reasons:
        reasons += dict.fromkeys(day.left_out for day in days if day.left_out)
    flags = sorted({flag for day in days for flag in day.flags})
    shared = replace(_shared(days, "; ".join(reasons), flags), days=len(pooled))
    if not pooled:
        return _by_class(shared, None)
    return _measured(shared, pooled)


def _shortfalls(day: Day, validity: Validity) -> list[str]:
    """What the day has too little of, and then what in its signal may be the cause."""
    shortfalls = []
    if not _worn_enough(day, validity):
        hours = day.worn_daytime_s // 36 / 100  # rounded down, so that 9.999 h is not "10 h"
        shortfalls.append(
            f"worn {hours:g} h of the {validity.min_worn_hours:g} h "
            f"needed between {validity.daytime_from:%H:%M} and {validity.daytime_to:%H:%M}"
        )
    if not _swung_enough(day, validity) and not day.has_sensor_fault:
        shortfalls.append(
            f"{day.walking.free_swing_s:g} s of free swing, "
            f"of the {validity.min_free_swing_s:g} s needed"
        )
    if shortfalls and not is_all_format_1(day.tallies):
        shortfalls += [day.flags[flag] for flag in HIDING_GAIT if flag in day.flags]
    return shortfalls


def _shared(days: Sequence[Day], reason: str, flags: Iterable[str]) -> Values:
    """What all classes have in common. Days that are left out add nothing to it."""
    counted = [day for day in days if day.left_out is None]
    shared = Values(
        gait="filtered",
        bouts="all",
        valid=not reason,
        reason=reason,
        flags=" ".join(flags),
        lost_samples=_total(counted or days, "lost_samples"),
        clipped_samples=_total(counted or days, "clipped_samples"),
        disputed_samples=_total(counted or days, "disputed_samples"),
        method=_methods(counted or days),
    )
    if not counted:
        return shared
    return replace(
        shared,
        recorded_s=_total(counted, "recorded_ticks") / RATE_HZ,
        worn_s=round(sum(day.worn_s for day in counted), 2),
        worn_daytime_s=round(sum(day.worn_daytime_s for day in counted), 2),
        sampling_rate_hz=sampling_rate_hz([day.parts[WATCHES] for day in counted]),
    )


def _measured(shared: Values, days: Sequence[Day]) -> list[Values]:
    """What any block lacks stays null: the value of a part would pass for that of the whole."""
    walking = Walking.concat([day.walking for day in days])
    if any(has_format_1(day.tallies) for day in days):
        return [replace(row, **_NOT_IN_FORMAT_1) for row in _by_class(shared, walking)]
    whole = summarise_tremor(join_records([day.tremor for day in days]))
    daytime = summarise_tremor(join_records([day.daytime_tremor for day in days]))
    shared = replace(shared, **vars(whole), rest_tremor_daytime_percent=daytime.rest_tremor_percent)
    return _by_class(shared, walking)


def _by_class(shared: Values, walking: Walking | None, *, with_swings: bool = True) -> list[Values]:
    if walking is None:
        return [replace(shared, gait=gait, bouts=bouts) for gait, bouts in CLASSES]
    of_class = {bouts: walking.of_class(bouts) for bouts in BOUT_CLASSES}
    strides_of = {bouts: stride_values(own.strides) for bouts, own in of_class.items()}
    rows = []
    for gait, bouts in CLASSES:
        own = of_class[bouts]
        found = swing_values(own, gait) if with_swings else SwingValues()
        strides = strides_of[bouts] if with_swings else StrideValues()
        is_measured = found.swings or (strides.strides and NEAR_FLOOR in shared.flags.split())
        reason = shared.reason or ("" if is_measured else "no swings of this class")
        rows.append(
            replace(
                shared,
                gait=gait,
                bouts=bouts,
                valid=not reason,
                reason=reason,
                gait_s=own.gait_s,
                free_swing_s=own.free_swing_s if with_swings else None,
                **vars(found),
                **vars(strides),
            )
        )
    return rows


def _methods(days: Sequence[Day]) -> str:
    texts = {day.method for day in days}
    if len(texts) == 1:  # a user's own name for a pipeline may hold spaces
        return texts.pop()
    return " ".join(sorted({method for text in texts for method in text.split()}))


def _total(days: Sequence[Day], count: str) -> int:
    return sum(int(day.tallies[count].sum()) for day in days)


def _worn_enough(day: Day, validity: Validity) -> bool:
    return day.worn_daytime_s >= validity.min_worn_hours * 3600


def _swung_enough(day: Day, validity: Validity) -> bool:
    """The filter takes an arm that hardly swings for a busy one. Its strides count instead."""
    stride_s = day.walking.stride_s if NEAR_FLOOR in day.flags else 0
    return max(day.walking.free_swing_s, stride_s) >= validity.min_free_swing_s
