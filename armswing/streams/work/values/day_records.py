"""A participant's swings, strides and bouts as the rows of exports, joined from the stored blocks.

Each function takes the first and the last local date to give. Days that are left out give no rows.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, TypeVar

from sqlalchemy import Connection

from armswing.columns import Column
from armswing.models.period_values import GAIT, GAITS, METHOD, Gait, WristDate
from armswing.models.range_of_motion import Swings
from armswing.models.signal.resampling import RATE_HZ
from armswing.registry import settings
from armswing.registry.people.participants import Participant
from armswing.store.values import current_values
from armswing.streams.compute.bouts import BoutRecord, bout_records
from armswing.streams.compute.days import Day
from armswing.streams.compute.measures import DECIMALS, measures_in
from armswing.streams.work.values.periods import load_day

_CLASS_OF_BOUT = Column("Class of its bout: short is under 20 s, else long.")
_BOUT_START = Column("Start of its bout within the day, in Unix seconds.")


@dataclass(frozen=True, kw_only=True)
class _Swing(WristDate):
    gait: Annotated[Gait, GAIT]
    bouts: Annotated[Literal["short", "long"], _CLASS_OF_BOUT]
    start_s: Annotated[float, Column("Start of the swing, in Unix seconds.")]
    end_s: Annotated[float, Column("End of the swing, in Unix seconds.")]
    bout_start_s: Annotated[float, _BOUT_START]


@dataclass(frozen=True, kw_only=True)
class SwingRecord(_Swing):
    """A swing as Post 2025 finds it."""

    rom_deg: Annotated[float, Column("The swing's range of motion as in Post 2025, in degrees.")]
    rom_calibrated_deg: Annotated[
        float,
        Column(
            "Range of the calibrated swing that overlaps it most, in degrees. Rows can share one, "
            "so take percentiles from the table of calibrated swings."
        ),
    ]
    peak_velocity_dps: Annotated[float, Column("Its peak angular velocity, in degrees a second.")]
    method: Annotated[str, METHOD]


@dataclass(frozen=True, kw_only=True)
class CalibratedSwingRecord(_Swing):
    """A true swing of the arm, free of tremor."""

    rom_calibrated_deg: Annotated[
        float, Column("The swing's range of motion, independent of cadence and tremor, in degrees.")
    ]
    peak_velocity_calibrated_dps: Annotated[
        float | None, Column("Its peak angular velocity without tremor, in degrees a second.")
    ]
    method: Annotated[str, METHOD]


@dataclass(frozen=True, kw_only=True)
class StrideRecord(WristDate):
    """A stride, and the arm's range of motion in it."""

    bouts: Annotated[Literal["short", "long"], _CLASS_OF_BOUT]
    start_s: Annotated[float, Column("Start of the stride, in Unix seconds.")]
    end_s: Annotated[float, Column("End of the stride, in Unix seconds.")]
    bout_start_s: Annotated[float, _BOUT_START]
    stride_rom_deg: Annotated[float, Column("The stride's range of motion, in degrees.")]
    method: Annotated[str, METHOD]


_Record = TypeVar("_Record", SwingRecord, CalibratedSwingRecord, StrideRecord)


def swing_rows(
    db: Connection, person: Participant, first: date = date.min, last: date = date.max
) -> Iterator[SwingRecord]:
    """The paper's swings, by date, wrist, gait and time."""
    for day in _days(db, person, first, last):
        for gait in GAITS:
            yield from _records(SwingRecord, person, day, day.walking.swings[gait], gait=gait)


def calibrated_swing_rows(
    db: Connection, person: Participant, first: date = date.min, last: date = date.max
) -> Iterator[CalibratedSwingRecord]:
    """The swings that the calibrated values are taken from, by date, wrist, gait and time."""
    for day in _days(db, person, first, last):
        for gait in GAITS:
            swings = day.walking.calibrated[gait]
            yield from _records(CalibratedSwingRecord, person, day, swings, gait=gait)


def stride_rows(
    db: Connection, person: Participant, first: date = date.min, last: date = date.max
) -> Iterator[StrideRecord]:
    """The strides, by date, wrist and time. Days that were computed without them give none."""
    for day in _days(db, person, first, last):
        if day.walking.strides is not None:
            yield from _records(StrideRecord, person, day, day.walking.strides)


def bout_rows(
    db: Connection, person: Participant, first: date = date.min, last: date = date.max
) -> Iterator[BoutRecord]:
    """The bouts of the usable days, by date, wrist and time."""
    for day in _days(db, person, first, last):
        yield from bout_records(person.id, day)


def _days(db: Connection, person: Participant, first: date, last: date) -> Iterator[Day]:
    validity = settings.current(db)[1].validity
    stored = current_values(db, "day", participant=person.id, first=first, last=last)
    for day in sorted({row.date for row in stored}):
        wrists = load_day(db, person, day, validity)
        yield from (wrists[wrist] for wrist in sorted(wrists))


def _records(
    record: type[_Record], person: Participant, day: Day, swings: Swings, **labels: Any
) -> Iterator[_Record]:
    names = measures_in(swings)
    rounded = [swings[name].astype("f8").round(DECIMALS).tolist() for name in names]
    places = swings[["start", "end", "bout", "long"]].tolist()
    for (start, end, bout, long), *values in zip(places, *rounded, strict=True):
        measures: dict[str, Any] = {
            name: None if math.isnan(value) else value
            for name, value in zip(names, values, strict=True)
        }
        yield record(
            participant=person.id,
            date=day.date,
            wrist=day.placement.wrist,
            bouts="long" if long else "short",
            start_s=start / RATE_HZ,
            end_s=end / RATE_HZ,
            bout_start_s=bout / RATE_HZ,
            method=day.method,
            **labels,
            **measures,
        )
