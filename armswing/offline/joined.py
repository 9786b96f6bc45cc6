"""A recording's blocks, joined into its days and into one whole."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from armswing.models.arrays import join_records
from armswing.models.calendar import Calendar
from armswing.models.signal.placement import Placement
from armswing.models.tremor_summary import TremorWindows
from armswing.registry.validity import Validity
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.compute.days import Day, blocks_needed, join_day
from armswing.streams.compute.measures import Measures
from armswing.streams.compute.parts import WATCHES
from armswing.streams.compute.quality import find_flags, has_swing_values
from armswing.streams.compute.sensor_faults import SENSOR_FAULTS
from armswing.streams.compute.tally import Tallies
from armswing.streams.compute.walking import Walking, join_walking

FIRST_REAL_DATE = date(2000, 1, 1)
"""A clock that ends before this counts from its own zero, and tells no date."""
_ALL_TICKS = (-(2**61), 2**61)


@dataclass(frozen=True, kw_only=True)
class JoinedRecording:
    """What the tables and the summary of an analysis are made from."""

    tallies: Tallies
    timezone: str | None
    """None if the recording has no dates."""
    days: Sequence[Day]
    """Those with samples, in order; at least one."""
    walking: Walking
    """All of it, with bouts uncut at midnight."""
    trusted: Walking
    """That of the days without a sensor fault."""
    tremor: TremorWindows
    flags: Mapping[str, str]
    """Of the recording as a whole. A sensor fault is a flag of its days alone."""

    @property
    def has_swing_values(self) -> bool:
        """Whether a sound gyroscope measured any of the gait, or would have if there is none."""
        with_gait = [day for day in self.days if day.walking.gait_ticks]
        is_sound = [not day.has_sensor_fault for day in with_gait or self.days]
        return has_swing_values(self.flags) and any(is_sound)

    def day_number(self, day: date) -> int:
        """From 1 on the first day."""
        return (day - self.days[0].date).days + 1


def join_recording(
    blocks: list[Measures],
    *,
    placement: Placement,
    calendar: Calendar,
    validity: Validity,
    method: str,
) -> JoinedRecording:
    """Join one or more blocks that are in time order, exactly as the stream joins stored ones.

    The list is emptied on the way, so that a long recording is not held in memory twice.
    """
    numbers = [int(block.tallies["block"][0]) for block in blocks]
    utc = Calendar.of("UTC")
    dated = numbers[-1] * BLOCK_S >= utc.instant_s(FIRST_REAL_DATE)
    if not dated:
        calendar = utc

    days = []
    for day in sorted({calendar.date_of(number * BLOCK_S) for number in numbers}):
        needed = blocks_needed(day, calendar)
        near = slice(bisect_left(numbers, needed.start), bisect_left(numbers, needed.stop))
        days.append(
            join_day(
                Measures.concat(blocks[near]),
                day,
                calendar=calendar,
                placement=placement,
                validity=validity,
                method=method,
            )
        )

    measures = Measures.concat(blocks)
    blocks.clear()
    walking = join_walking(measures, *_ALL_TICKS)
    sound = [day.walking for day in days if not day.has_sensor_fault]
    tremor = join_records([day.tremor for day in days])
    watches = measures.part(WATCHES, np.ones(len(measures.tallies), bool))
    flags = find_flags(measures.tallies, watches, walking, tremor, placement)
    return JoinedRecording(
        tallies=measures.tallies,
        timezone=calendar.zones[0][1] if dated else None,
        days=days,
        walking=walking,
        trusted=walking if len(sound) == len(days) else Walking.concat(sound),
        tremor=tremor,
        flags={flag: text for flag, text in flags.items() if flag not in SENSOR_FAULTS},
    )
