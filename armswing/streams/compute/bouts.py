"""A day's gait, bout by bout: what the response to medication is estimated from."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from armswing.columns import Column
from armswing.models.arrays import Floats
from armswing.models.period_values import METHOD, Gait, StrideValues, WristDate
from armswing.models.range_of_motion import Swings
from armswing.models.signal.resampling import RATE_HZ
from armswing.streams.compute.days import Day
from armswing.streams.compute.swing_values import median, stride_values
from armswing.streams.compute.walking import Walking


@dataclass(frozen=True, kw_only=True)
class _BoutSwings(WristDate):
    start_s: Annotated[float, Column("Start of the bout within the day, in Unix seconds.")]
    duration_s: Annotated[float, Column("Duration of the whole gait bout, in seconds.")]
    free_swing_s: Annotated[float, Column("Seconds of it without other arm activity.")]
    swings: Annotated[int, Column("Number of swings in its free swing.")]
    rom_median_deg: Annotated[
        float | None, Column("Their median range of motion as in Post 2025, in degrees.")
    ]
    calibrated_swings: Annotated[int, Column("Number of calibrated swings in its free swing.")]
    rom_calibrated_median_deg: Annotated[
        float | None, Column("Their median calibrated range of motion, in degrees.")
    ]
    method: Annotated[str, METHOD]


@dataclass(frozen=True, kw_only=True)
class BoutRecord(StrideValues, _BoutSwings):
    """One bout of gait. A bout across midnight has a record in each day, with that day's swings."""


def bout_records(participant: str, day: Day, gait: Gait = "filtered") -> list[BoutRecord]:
    """Every bout of a day in time order, or none if the day is left out or disqualified.

    Args:
        participant: the pseudonym to put in the records.
        gait: "unfiltered" takes the swings of the whole bout, not only of its free swing.
    """
    if not day.usable:
        return []
    ranges = _by_bout(day.walking, "rom_deg", gait)
    calibrated_ranges = _by_bout(day.walking, "rom_calibrated_deg", gait)
    strides = strides_by_bout(day.walking)
    return [
        BoutRecord(
            participant=participant,
            date=day.date,
            wrist=day.placement.wrist,
            start_s=int(bout["start"]) / RATE_HZ,
            duration_s=int(bout["whole_ticks"]) / RATE_HZ,
            free_swing_s=int(bout["free_ticks"]) / RATE_HZ,
            swings=len(ranges[index]),
            rom_median_deg=median(ranges[index]),
            calibrated_swings=len(calibrated_ranges[index]),
            rom_calibrated_median_deg=median(calibrated_ranges[index]),
            method=day.method,
            **vars(strides[index]),
        )
        for index, bout in enumerate(day.walking.bouts)
    ]


def strides_by_bout(walking: Walking) -> list[StrideValues]:
    """The values of each bout's own strides."""
    if walking.strides is None:
        return [StrideValues()] * len(walking.bouts)
    return [stride_values(own) for own in _split(walking, walking.strides)][: len(walking.bouts)]


def _by_bout(walking: Walking, measure: str, gait: Gait) -> list[Floats]:
    return [own[measure] for own in _split(walking, walking.holding(measure, gait))]


def _split(walking: Walking, swings: Swings) -> list[Swings]:
    return np.split(swings, np.searchsorted(swings["bout"], walking.bouts["start"][1:]))
