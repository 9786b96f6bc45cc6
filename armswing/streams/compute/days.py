"""Blocks joined into one wrist's local day."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from armswing.models.arrays import Ints, Mask
from armswing.models.calendar import Calendar
from armswing.models.checks.wear import NON_WEAR_S, worn
from armswing.models.signal.placement import Placement
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.tremor_summary import TremorWindows
from armswing.registry.validity import Validity
from armswing.streams.compute.blocks import BLOCK_S, BLOCK_TICKS
from armswing.streams.compute.measures import Measures
from armswing.streams.compute.parts import PARTS, WATCHES, Part, Records
from armswing.streams.compute.quality import DISQUALIFYING, EXCLUDED, find_flags
from armswing.streams.compute.sensor_faults import SENSOR_FAULTS
from armswing.streams.compute.tally import Tallies
from armswing.streams.compute.walking import Walking, join_walking

CONTEXT = NON_WEAR_S // BLOCK_S
"""A day depends on this many blocks on each side: bouts and non-wear cross midnight."""


@dataclass(frozen=True, kw_only=True)
class Day:
    """All that is known of one wrist on one local day."""

    date: date
    placement: Placement
    method: str
    """Those that its blocks were computed with, separated by spaces."""
    tallies: Tallies
    worn: Mask
    """For each of `tallies`, whether the watch was on the wrist."""
    parts: Mapping[Part, Records | None]
    """The records of its blocks, for each of PARTS. None if any block lacks that part."""
    worn_s: float
    worn_daytime_s: float
    walking: Walking
    tremor: TremorWindows
    """The windows in which the watch was worn."""
    daytime_tremor: TremorWindows
    flags: Mapping[str, str]
    """Each quality flag, with a sentence for the study team."""

    @property
    def left_out(self) -> str | None:
        """Why the study does not count this day, if it does not."""
        return self.flags.get(EXCLUDED)

    @property
    def disqualified_by(self) -> str | None:
        """The first flag that makes the signal untrustworthy, if any does."""
        return next((flag for flag in DISQUALIFYING if flag in self.flags), None)

    @property
    def has_sensor_fault(self) -> bool:
        """Whether its signal is one that no wrist gives. It then has no swings and no tremor."""
        return any(flag in self.flags for flag in SENSOR_FAULTS)

    @property
    def usable(self) -> bool:
        """Whether its swings may enter a week, a baseline or an alert."""
        return self.left_out is None and self.disqualified_by is None

    def leave_out(self, reason: str) -> Self:
        """This day with nothing left that a value could be taken from."""
        return replace(
            self,
            worn=np.zeros_like(self.worn),
            worn_s=0.0,
            worn_daytime_s=0.0,
            walking=Walking.empty(),
            tremor=self.tremor[:0],
            daytime_tremor=self.tremor[:0],
            flags={EXCLUDED: reason},
        )


def blocks_of(day: date, calendar: Calendar) -> range:
    """The blocks that lie in a local day."""
    start_s, end_s = calendar.span_s(day)
    return range((start_s + BLOCK_S // 2) // BLOCK_S, (end_s + BLOCK_S // 2) // BLOCK_S)


def blocks_needed(day: date, calendar: Calendar) -> range:
    """The blocks that a day's values depend on."""
    start_s, end_s = calendar.span_s(day)
    return range(start_s // BLOCK_S - CONTEXT, end_s // BLOCK_S + CONTEXT)


def days_touched(block: int, calendar: Calendar) -> set[date]:
    """The days whose values depend on a block."""
    return {calendar.date_of((block + shift) * BLOCK_S) for shift in (-CONTEXT, 0, CONTEXT)}


def join_day(
    measures: Measures,
    day: date,
    *,
    calendar: Calendar,
    placement: Placement,
    validity: Validity,
    method: str,
) -> Day:
    """Join blocks into a day, and judge its quality.

    Args:
        measures: those of `blocks_needed`, as far as they exist.
        validity: says when the daytime is.
        method: what the day's own blocks were computed with.
    """
    start_s, end_s = calendar.span_s(day)
    morning_s = calendar.instant_s(day, validity.daytime_from)
    evening_s = calendar.instant_s(day, validity.daytime_to)
    tallies = measures.tallies
    blocks = tallies["block"]
    today = _within(blocks, start_s, end_s)
    on_wrist = today & worn(blocks, tallies["still"] > 0, block_s=BLOCK_S)
    in_daytime = on_wrist & _within(blocks, morning_s, evening_s)

    own_tallies = tallies.compress(today)
    parts = {part: measures.part(part, today) for part in PARTS}
    walking = join_walking(measures, start_s * RATE_HZ, end_s * RATE_HZ)
    block_of_window = np.searchsorted(blocks, measures.tremor["start"] // BLOCK_TICKS)
    tremor = measures.tremor.compress(on_wrist[block_of_window])
    joined = Day(
        date=day,
        placement=placement,
        method=method,
        tallies=own_tallies,
        worn=on_wrist[today],
        parts=parts,
        worn_s=int(tallies["recorded_ticks"][on_wrist].sum()) / RATE_HZ,
        worn_daytime_s=int(tallies["recorded_ticks"][in_daytime].sum()) / RATE_HZ,
        walking=walking,
        tremor=tremor,
        daytime_tremor=measures.tremor.compress(in_daytime[block_of_window]),
        flags=find_flags(own_tallies, parts[WATCHES], walking, tremor, placement),
    )
    if joined.has_sensor_fault:
        return replace(
            joined, walking=walking.without_swings(), tremor=tremor[:0], daytime_tremor=tremor[:0]
        )
    return joined


def _within(blocks: Ints, start_s: int, end_s: int) -> Mask:
    """A block counts where its middle lies."""
    middle_s = blocks * BLOCK_S + BLOCK_S // 2
    return (middle_s >= start_s) & (middle_s < end_s)
