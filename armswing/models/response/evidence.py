"""What each day's bouts say about the dose response, as the sums that a regression needs.

The model of a bout's log range of motion is

    the day's level + the dose curve of its class + its duration + the time of day + its outing

Each day has its own level, so only differences within a day speak about the curve. A good or a
bad day, and slow progression, then say nothing about the response. They show in the level.
"""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from armswing.models.arrays import Floats, Ints, Mask
from armswing.models.period_values import LONG_BOUT_S
from armswing.models.response.curves import KNOTS_MIN, knot_weights

Measure = Literal["rom_deg", "rom_calibrated_deg", "stride_rom_deg"]
BOUT = np.dtype(
    [
        ("day", "<i4"),  # the local date's ordinal
        ("start_s", "<f8"),
        ("hour", "<f4"),  # since the local midnight
        ("duration_s", "<f4"),  # of the whole gait bout
        ("swings", "<i4"),
        ("rom_deg", "<f4"),  # this and the next are medians; NaN or 0 is not measured
        ("rom_calibrated_deg", "<f4"),
        ("strides", "<i4"),
        ("stride_rom_deg", "<f4"),  # their median. It may be 0.
    ]
)
"""A stored format: a change needs a migration. Each `Measure` is one of its fields."""
Bouts = NDArray[Any]

# The regression's terms. Every term but the time of day is zero for a one-minute bout at home
# with no dose in effect, so a day's level is its trough.
_KNOTS = len(KNOTS_MIN)
LONG_CURVE = slice(0, _KNOTS)
SHORT_CURVE = slice(_KNOTS, 2 * _KNOTS)
CURVES = slice(0, 2 * _KNOTS)
SHORT, SHORT_DURATION, LONG_DURATION, OUTING = range(CURVES.stop, CURVES.stop + 4)
TIME_OF_DAY = slice(OUTING + 1, OUTING + 5)
TERMS = TIME_OF_DAY.stop
COVARIATES = slice(CURVES.stop, TERMS)
_LOG_RANGE = TERMS
_CONSTANT = TERMS + 1

_USUAL_SHORT_S = 10
_USUAL_LONG_S = 60
_SWINGS_FOR_HALF_WEIGHT = 1.5  # with so few, a median's own noise equals that between bouts
_SMALLEST_DEG = 0.5  # below this a range is mostly the sensor's noise, which a logarithm blows up
_WINSOR_LIMIT = np.log(3.5)  # around the day's mean
_OUTING_PAUSE_S = 600
_OUTING_GAIT_S = 240
_OUTING_VARIANCE = 0.2  # of what an outing's bouts share, against that between bouts


@dataclass(frozen=True)
class Evidence:
    """One wrist's days, in date order. Sums are weighted, and taken around each day's mean."""

    dates: Ints
    """(days,) ordinals."""
    gram: Floats
    """(days, TERMS, TERMS): sums of the products of two terms."""
    moment: Floats
    """(days, TERMS): sums of each term times the log range."""
    squares: Floats
    """(days,): sums of the squared log range."""
    mean_terms: Floats
    """(days, TERMS)."""
    mean_log_range: Floats
    """(days,)."""
    weight: Floats
    """(days,): how many independent bouts that mean is worth."""
    bouts: Ints
    """(days,) counts, as is `long_bouts`."""
    long_bouts: Ints
    has_doses: Mask
    """(days,): whether the day's doses are known. Other days tell of the level alone."""
    keeping: Floats
    """(days, 2): the share of doses without a report, and the reports' mean lateness in minutes."""

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, days: slice | NDArray[Any]) -> Self:
        return type(self)(**{name: column[days] for name, column in vars(self).items()})

    def take_from(self, other: Self, days: Ints) -> None:
        """Overwrite those days with another's, of the same dates."""
        for name, column in vars(self).items():
            column[days] = getattr(other, name)[days]


def is_measured(bouts: Bouts, measure: Measure) -> Mask:
    """(n,): which bouts have that measure. A stride without any swing counts."""
    has_value = bouts[measure] >= 0 if measure == "stride_rom_deg" else bouts[measure] > 0
    measured: Mask = has_value & (_swings(bouts, measure) > 0) & (bouts["duration_s"] > 0)
    return measured


def minutes_since_doses(bouts: Bouts, doses_s: Floats) -> tuple[Floats, Floats]:
    """(n,) twice: from the latest intake, and from the one before, to the middle of each bout.

    `doses_s` are rising Unix seconds. Where there was no such intake, the time is infinite.
    """
    middle_s = bouts["start_s"] + bouts["duration_s"] / 2
    taken = np.searchsorted(doses_s, middle_s, side="right")
    padded_s = np.concatenate(([-np.inf, -np.inf], doses_s))
    return (middle_s - padded_s[taken + 1]) / 60, (middle_s - padded_s[taken]) / 60


def gather_evidence(bouts: Bouts, measure: Measure, doses_s: Floats) -> Evidence:
    """Reduce BOUT records, in time order, to their days' sums.

    Bouts without the measure are left out, and so are days with a single bout, which compare
    nothing. `doses_s` are the intakes, in rising Unix seconds.
    """
    bouts = bouts[is_measured(bouts, measure)]
    counts = np.unique(bouts["day"], return_counts=True)[1]
    bouts = bouts[np.repeat(counts > 1, counts)]
    dates, day_of, counts = np.unique(bouts["day"], return_inverse=True, return_counts=True)

    outing_of = _outings(bouts)
    swings = _swings(bouts, measure)
    weights = swings / (swings + _SWINGS_FOR_HALF_WEIGHT)
    log_range = np.log(np.maximum(bouts[measure], _SMALLEST_DEG), dtype=np.float64)
    rows = _terms(bouts, doses_s)
    rows[:, OUTING] = outing_of >= 0
    rows[:, _LOG_RANGE] = _winsorised(log_range, day_of)
    _discount_outings(rows, weights, outing_of)
    rows *= np.sqrt(weights)[:, None]

    sums = np.empty((len(dates), rows.shape[1], rows.shape[1]))
    for day, end in enumerate(np.cumsum(counts).tolist()):
        own = rows[end - counts[day] : end]
        sums[day] = own.T @ own
    totals = sums[:, _CONSTANT].copy()
    means = totals / totals[:, _CONSTANT, None]
    sums -= totals[:, :, None] * means[:, None, :]
    is_long = bouts["duration_s"] >= LONG_BOUT_S
    return Evidence(
        dates=dates.astype(np.int64),
        gram=np.ascontiguousarray(sums[:, :TERMS, :TERMS]),
        moment=sums[:, _LOG_RANGE, :TERMS].copy(),
        squares=sums[:, _LOG_RANGE, _LOG_RANGE].copy(),
        mean_terms=means[:, :TERMS],
        mean_log_range=means[:, _LOG_RANGE],
        weight=totals[:, _CONSTANT],
        bouts=counts,
        long_bouts=np.bincount(day_of[is_long], minlength=len(dates)),
        has_doses=np.full(len(dates), len(doses_s) > 0),
        keeping=np.zeros((len(dates), 2)),
    )


def _swings(bouts: Bouts, measure: Measure) -> Ints:
    """(n,): how many swings each bout's median rests on. A stride has two."""
    count: Ints = 2 * bouts["strides"] if measure == "stride_rom_deg" else bouts["swings"]
    return count


def _terms(bouts: Bouts, doses_s: Floats) -> Floats:
    """(n, TERMS + 2), with the outing and the log range still to be filled in."""
    duration_s = bouts["duration_s"]
    short = duration_s < LONG_BOUT_S
    curve = knot_weights(*minutes_since_doses(bouts, doses_s))
    angle = 2 * np.pi / 24 * bouts["hour"]
    waves = (np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle))
    rows = np.zeros((len(bouts), _CONSTANT + 1))
    rows[~short, LONG_CURVE] = curve[~short]
    rows[short, SHORT_CURVE] = curve[short]
    rows[:, SHORT] = short
    rows[:, SHORT_DURATION] = short * np.log(duration_s / _USUAL_SHORT_S)
    rows[:, LONG_DURATION] = ~short * np.log(duration_s / _USUAL_LONG_S)
    rows[:, TIME_OF_DAY] = np.column_stack(waves)
    rows[:, _CONSTANT] = 1
    return rows


def _winsorised(log_range: Floats, day_of: Ints) -> Floats:
    centre = (np.bincount(day_of, log_range) / np.bincount(day_of))[day_of]
    return np.clip(log_range, centre - _WINSOR_LIMIT, centre + _WINSOR_LIMIT)


def _outings(bouts: Bouts) -> Ints:
    """(n,): the number of each bout's outing, or -1. An outing is a long run of long bouts."""
    outing_of = np.full(len(bouts), -1)
    rows = np.flatnonzero(bouts["duration_s"] >= LONG_BOUT_S)
    if not len(rows):
        return outing_of
    long = bouts[rows]
    pause_s = np.diff(long["start_s"]) - long["duration_s"][:-1]
    apart = (pause_s > _OUTING_PAUSE_S) | (np.diff(long["day"]) != 0)
    firsts = np.flatnonzero(np.append(True, apart))
    lasts = np.flatnonzero(np.append(apart, True))
    is_outing = np.add.reduceat(long["duration_s"], firsts) >= _OUTING_GAIT_S
    spans = zip(rows[firsts[is_outing]].tolist(), rows[lasts[is_outing]].tolist(), strict=True)
    for number, (first, last) in enumerate(spans):
        outing_of[first : last + 1] = number
    return outing_of


def _discount_outings(rows: Floats, weights: Floats, outing_of: Ints) -> None:
    """Take part of each outing's mean off its rows, which makes least squares allow for it.

    This is the usual transformation for a random intercept. An outing's bouts share their
    surface, company and shoes, so thirty of them weigh little more than five taken apart.
    """
    inside = np.flatnonzero(outing_of >= 0)
    if not len(inside):
        return
    firsts = np.flatnonzero(np.diff(outing_of[inside], prepend=-1))
    weight = np.add.reduceat(weights[inside], firsts)
    totals = np.add.reduceat(rows[inside] * weights[inside, None], firsts)
    share = 1 - 1 / np.sqrt(1 + _OUTING_VARIANCE * weight)
    rows[inside] -= (totals * (share / weight)[:, None])[outing_of[inside]]
