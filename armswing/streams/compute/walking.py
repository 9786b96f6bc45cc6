"""Bouts of gait with their swings and strides, joined across the edges of blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Ints, Mask, clip_spans, join_records, join_spans, lengths
from armswing.models.period_values import GAITS, LONG_BOUT_S, BoutClass, Gait
from armswing.models.range_of_motion import Swings
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.stride_range import STRIDE, Strides, duration_s
from armswing.streams.compute.blocks import BLOCK_TICKS
from armswing.streams.compute.measures import Measures
from armswing.streams.compute.parts import STRIDES

BOUT = np.dtype(
    [
        ("start", "<i8"),  # ticks, cut at the ends of the day
        ("end", "<i8"),
        ("whole_ticks", "<i8"),  # its duration, uncut
        ("long", "?"),  # the class of the uncut bout
        ("free_ticks", "<i8"),
    ]
)
Bouts = NDArray[Any]
_OF_ITS_BOUT = [("bout", "<i8"), ("long", "?")]
_A_STEP_AT_LEAST = RATE_HZ // 5
_NO_STRIDES = np.empty(0, [*STRIDE.descr, *_OF_ITS_BOUT])


@dataclass(frozen=True)
class Walking:
    """In time order. Each swing and stride also has `bout`, its bout's `start`, and `long`."""

    bouts: Bouts
    swings: Mapping[Gait, Swings]
    """The paper's swings."""
    calibrated: Mapping[Gait, Swings]
    """The true swings, which have turning points of their own."""
    strides: Strides | None
    """None if any block was computed before there were strides."""

    @property
    def gait_ticks(self) -> int:
        return int((self.bouts["end"] - self.bouts["start"]).sum())

    @property
    def gait_s(self) -> float:
        return self.gait_ticks / RATE_HZ

    @property
    def free_swing_s(self) -> float:
        return int(self.bouts["free_ticks"].sum()) / RATE_HZ

    @property
    def stride_s(self) -> float:
        return 0.0 if self.strides is None else duration_s(self.strides)

    def holding(self, measure: str, gait: Gait) -> Swings:
        """The swings or strides from which to take `measure`, such as `rom_deg`.

        Strides have their own rules, so they are the same in filtered and in unfiltered gait.
        """
        if measure == "stride_rom_deg":
            return _NO_STRIDES if self.strides is None else self.strides
        return self.calibrated[gait] if "calibrated" in measure else self.swings[gait]

    def of_class(self, bouts: BoutClass) -> Self:
        """Only the short bouts and their swings, only the long ones, or all."""
        if bouts == "all":
            return self
        long = bouts == "long"
        return type(self)(
            _of_class(self.bouts, long),
            {gait: _of_class(self.swings[gait], long) for gait in GAITS},
            {gait: _of_class(self.calibrated[gait], long) for gait in GAITS},
            None if self.strides is None else _of_class(self.strides, long),
        )

    def without_swings(self) -> Self:
        """Only the bouts."""
        return type(self)(
            self.bouts,
            {gait: self.swings[gait][:0] for gait in GAITS},
            {gait: self.calibrated[gait][:0] for gait in GAITS},
            _NO_STRIDES,
        )

    @classmethod
    def empty(cls) -> "Walking":
        return join_walking(Measures.concat([]), 0, 0)

    @classmethod
    def concat(cls, parts: Sequence["Walking"]) -> "Walking":
        """Pool days that are in time order."""
        if len(parts) < 2:
            return parts[0] if parts else cls.empty()
        strides = [part.strides for part in parts if part.strides is not None]
        return cls(
            join_records([part.bouts for part in parts]),
            {gait: join_records([part.swings[gait] for part in parts]) for gait in GAITS},
            {gait: join_records([part.calibrated[gait] for part in parts]) for gait in GAITS},
            join_records(strides) if len(strides) == len(parts) else None,
        )


def join_walking(measures: Measures, start: int, end: int) -> Walking:
    """The bouts from tick `start` to `end`, and the swings and strides that begin in that time."""
    bouts = _joined_bouts(measures, start, end)
    block_starts = measures.tallies["block"] * BLOCK_TICKS
    strides = measures.part(STRIDES, (block_starts + BLOCK_TICKS > start) & (block_starts < end))
    return Walking(
        bouts,
        swings={
            "filtered": _joined_swings(measures.filtered, bouts, start, end),
            "unfiltered": _joined_swings(measures.unfiltered, bouts, start, end),
        },
        calibrated={
            "filtered": _joined_swings(measures.calibrated_filtered, bouts, start, end),
            "unfiltered": _joined_swings(measures.calibrated_unfiltered, bouts, start, end),
        },
        strides=None if strides is None else _joined_strides(strides, bouts, start, end),
    )


def _joined_bouts(measures: Measures, start: int, end: int) -> Bouts:
    whole = join_spans(measures.gait)
    whole = whole[(whole[:, 1] > start) & (whole[:, 0] < end)]
    cut = clip_spans(whole, start, end)
    bouts = np.zeros(len(whole), BOUT)
    bouts["start"] = cut[:, 0]
    bouts["end"] = cut[:, 1]
    bouts["whole_ticks"] = lengths(whole)
    bouts["long"] = lengths(whole) >= LONG_BOUT_S * RATE_HZ
    if len(bouts):
        free = clip_spans(measures.free, start, end)
        np.add.at(bouts["free_ticks"], _bout_at(bouts, free[:, 0]), lengths(free))
    return bouts


def _joined_swings(swings: Swings, bouts: Bouts, start: int, end: int) -> Swings:
    # Two blocks may place a turn at their common edge a tick apart. Both keep the swing across
    # it, and the later one goes: so none is lost, and none counts twice.
    reached = np.concatenate(([-(2**62)], np.maximum.accumulate(swings["end"])[:-1]))
    new = swings["start"] + swings["end"] > 2 * reached
    return _in_bouts(swings, new, bouts, start, end)


def _joined_strides(strides: Strides, bouts: Bouts, start: int, end: int) -> Strides:
    # Two blocks may begin their strides with different feet, and so share a step at their edge.
    shared_ticks = np.zeros(len(strides), np.int64)
    shared_ticks[1:] = strides["end"][:-1] - strides["start"][1:]
    return _in_bouts(strides, shared_ticks < _A_STEP_AT_LEAST, bouts, start, end)


def _in_bouts(swings: Swings, new: Mask, bouts: Bouts, start: int, end: int) -> Swings:
    """The `new` swings or strides that begin from `start` to `end`, each with its bout."""
    kept = new & (swings["start"] >= start) & (swings["start"] < end) & (len(bouts) > 0)
    joined = np.empty(np.count_nonzero(kept), [*swings.dtype.descr, *_OF_ITS_BOUT])
    for name in swings.dtype.names or ():
        joined[name] = swings[name][kept]  # by column: numpy copies whole records slowly
    bout = _bout_at(bouts, (joined["start"] + joined["end"]) // 2)
    joined["bout"] = bouts["start"][bout]
    joined["long"] = bouts["long"][bout]
    return joined


def _bout_at(bouts: Bouts, ticks: Ints) -> Ints:
    return np.maximum(np.searchsorted(bouts["start"], ticks, side="right") - 1, 0)


def _of_class(records: NDArray[Any], long: bool) -> NDArray[Any]:
    return records.compress(records["long"] == long)
