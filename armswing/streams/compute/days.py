"""Blocks joined into one wrist's local day."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Spans, clip_spans, join_spans, lengths
from armswing.models.calendar import Calendar
from armswing.models.range_of_motion import SWING, Swings
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.signal.wear import NON_WEAR_S, worn
from armswing.registry.validity import Validity
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.compute.measures import Measures, Tallies

LONG_BOUT_S = 20
CONTEXT = NON_WEAR_S // BLOCK_S
"""A day depends on this many blocks on each side: bouts and non-wear cross midnight."""

BOUT = np.dtype([("start", "<i8"), ("end", "<i8"), ("long", "?"), ("free_ticks", "<i8")])
BOUT_SWING = np.dtype([*SWING.descr, ("bout", "<i8"), ("long", "?")])
Bouts = NDArray[Any]


@dataclass(frozen=True)
class Day:
    tallies: Tallies
    worn_s: float
    worn_daytime_s: float
    bouts: Bouts
    """BOUT records, cut at midnight. `long` is the class of the whole bout."""
    unfiltered: Swings
    """BOUT_SWING records of the swings that start in the day; `bout` is its bout's `start`."""
    filtered: Swings


def blocks_needed(day: date, calendar: Calendar) -> range:
    start_s, end_s = calendar.span_s(day)
    return range(start_s // BLOCK_S - CONTEXT, end_s // BLOCK_S + CONTEXT)


def days_touched(block: int, calendar: Calendar) -> set[date]:
    return {calendar.date_of((block + shift) * BLOCK_S) for shift in (-CONTEXT, 0, CONTEXT)}


def join_day(measures: Measures, day: date, calendar: Calendar, validity: Validity) -> Day:
    """`measures` are those of `blocks_needed`, as far as they exist."""
    start_s, end_s = calendar.span_s(day)
    tallies = measures.tallies
    middle_s = tallies["block"] * BLOCK_S + BLOCK_S // 2
    today = (middle_s >= start_s) & (middle_s < end_s)
    on_wrist = worn(tallies["block"], tallies["still"] > 0, block_s=BLOCK_S)
    worn_ticks = tallies["recorded_ticks"] * (today & on_wrist)
    morning, evening = (
        calendar.instant_s(day, t) for t in (validity.daytime_from, validity.daytime_to)
    )
    daytime = (middle_s >= morning) & (middle_s < evening)
    return Day(
        tallies[today],
        int(worn_ticks.sum()) / RATE_HZ,
        int(worn_ticks[daytime].sum()) / RATE_HZ,
        *join_gait(measures, start_s * RATE_HZ, end_s * RATE_HZ),
    )


def join_gait(measures: Measures, start: int, end: int) -> tuple[Bouts, Swings, Swings]:
    """Bouts, unfiltered swings and filtered swings from tick `start` to `end`, across blocks."""
    whole = join_spans(measures.gait)
    whole = whole[(whole[:, 1] > start) & (whole[:, 0] < end)]
    bouts = np.zeros(len(whole), BOUT)
    bouts["start"], bouts["end"] = clip_spans(whole, start, end).T
    bouts["long"] = lengths(whole) >= LONG_BOUT_S * RATE_HZ
    free: Spans = clip_spans(measures.free, start, end)
    if len(bouts):
        np.add.at(bouts["free_ticks"], _bout_at(bouts, free[:, 0]), lengths(free))
    return (
        bouts,
        _joined_swings(measures.unfiltered, bouts, start, end),
        _joined_swings(measures.filtered, bouts, start, end),
    )


def _joined_swings(swings: Swings, bouts: Bouts, start: int, end: int) -> Swings:
    # Two blocks may place a turn at their common edge a tick apart. Both keep the swing across
    # it, and the later one goes: so none is lost, and none counts twice.
    reached = np.concatenate(([-(2**62)], np.maximum.accumulate(swings["end"])[:-1]))
    new = swings["start"] + swings["end"] > 2 * reached
    kept = new & (swings["start"] >= start) & (swings["start"] < end) & (len(bouts) > 0)
    joined = np.empty(np.count_nonzero(kept), BOUT_SWING)
    for name in SWING.names or ():
        joined[name] = swings[name][kept]  # by column: numpy copies whole records slowly
    bout = _bout_at(bouts, (joined["start"] + joined["end"]) // 2)
    joined["bout"], joined["long"] = bouts["start"][bout], bouts["long"][bout]
    return joined


def _bout_at(bouts: Bouts, ticks: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.maximum(np.searchsorted(bouts["start"], ticks, side="right") - 1, 0)
