"""A day against the clock, laid out for templates/person/timeline.html.

Every x is a percentage of the width, so the picture fits any screen and prints without scripts.
Every y is a percentage of its lane's height, from the top.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time
from typing import Literal

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.calendar import Calendar
from armswing.models.response.windows import minutes_since
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.tremor_summary import summarise_tremor
from armswing.registry.settings import Settings
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.compute.bouts import BoutRecord
from armswing.streams.compute.days import Day
from armswing.trial.doses.drugs import anchors
from armswing.trial.doses.intakes import Intakes
from armswing.trial.doses.records import ListedDose
from armswing.trial.response.estimates import expected_range_deg
from armswing.trial.response.records import ResponseEstimate

DoseKind = Literal["taken", "prescribed", "missed", "other"]
_HOUR_S = 3600
_TREMOR_STEP_S = 1800
_CURVE_STEP_S = 300
_ALWAYS_SHOWN = (time(6), time(22))
_LEVEL_STEPS_DEG = (2, 5, 10, 20, 50, 100)


@dataclass(frozen=True)
class Scale:
    """The span of Unix seconds and the range of degrees that the picture covers."""

    start_s: int
    end_s: int
    top_deg: int
    step_deg: int

    def x(self, time_s: float) -> float:
        share = (time_s - self.start_s) / (self.end_s - self.start_s)
        return round(100 * min(max(share, 0), 1), 3)

    def y(self, range_deg: float) -> float:
        return round(100 * (1 - range_deg / self.top_deg), 2)

    @property
    def hours_s(self) -> range:
        return range(self.start_s, self.end_s + 1, _HOUR_S)

    @property
    def levels_deg(self) -> range:
        return range(0, self.top_deg + 1, self.step_deg)


@dataclass(frozen=True)
class Walk:
    """A bout with swings."""

    start_s: float
    duration_s: float
    swings: int
    range_deg: float
    since_dose_min: float | None
    usual_deg: float | None

    @property
    def radius(self) -> float:
        """In pixels. A bout of 10 s gets 3, and one of ten minutes 8."""
        return round(min(max(1.7 * self.duration_s**0.25, 2.5), 9), 1)


@dataclass(frozen=True)
class HalfHour:
    """Tremor as a share of the time at rest, and of the time walked. None: there was none."""

    start_s: int
    end_s: int
    rest_percent: float | None
    gait_percent: float | None


@dataclass(frozen=True)
class Timeline:
    scale: Scale
    walks: list[Walk]
    usual: list[tuple[float, float]]
    """The points of the usual curve, as x and y."""
    doses: dict[float, DoseKind]
    """By their Unix seconds."""
    worn: list[tuple[int, int]]
    """Spans of Unix seconds."""
    tremor: list[HalfHour]


def draw(
    calendar: Calendar,
    day: date,
    *,
    measured: Day | None,
    bouts: Sequence[BoutRecord],
    doses: Sequence[ListedDose],
    intakes: Intakes,
    usual: ResponseEstimate | None,
    study: Settings,
    with_tremor: bool,
) -> Timeline:
    """Lay out one wrist's local day.

    Args:
        measured: None for a day without data.
        doses: As reported on that day.
        intakes: Those that the response is counted from.
        usual: A valid estimate, whose curve is drawn after each intake.
    """
    walks = _walks(bouts, usual.measure if usual else study.doses.measure, intakes, usual)
    marks = _dose_marks(doses, intakes, study)
    start_s, end_s = _hours_shown(calendar, day, [*marks, *(walk.start_s for walk in walks)])
    curve_s = np.arange(start_s, end_s + 1, _CURVE_STEP_S, dtype=float)
    curve_deg = expected_range_deg(usual, curve_s, intakes.times_s).tolist() if usual else []
    highest_deg = max([10, *curve_deg, *(walk.range_deg for walk in walks)])
    step_deg = next((step for step in _LEVEL_STEPS_DEG if 6 * step >= highest_deg), 200)
    scale = Scale(start_s, end_s, step_deg * math.ceil(1.05 * highest_deg / step_deg), step_deg)
    return Timeline(
        scale=scale,
        walks=walks,
        usual=list(zip(map(scale.x, curve_s.tolist()), map(scale.y, curve_deg), strict=False)),
        doses=marks,
        worn=_worn_spans(measured) if measured else [],
        tremor=_half_hours(measured, calendar) if measured and with_tremor else [],
    )


def _walks(
    bouts: Sequence[BoutRecord], measure: str, intakes: Intakes, usual: ResponseEstimate | None
) -> list[Walk]:
    start_s: Floats = np.array([bout.start_s for bout in bouts])
    since_min = minutes_since(start_s, intakes.times_s).tolist()
    usual_deg = expected_range_deg(usual, start_s, intakes.times_s).tolist() if usual else None
    walks = []
    for index, bout in enumerate(bouts):
        swings, range_deg = _swings_and_median(bout, measure)
        if range_deg is None:
            continue
        walk = Walk(
            start_s=bout.start_s,
            duration_s=bout.duration_s,
            swings=swings,
            range_deg=range_deg,
            since_dose_min=since_min[index] if math.isfinite(since_min[index]) else None,
            usual_deg=usual_deg[index] if usual_deg else None,
        )
        walks.append(walk)
    return walks


def _swings_and_median(bout: BoutRecord, measure: str) -> tuple[int, float | None]:
    if measure == "stride_rom_deg":
        return 2 * (bout.strides or 0), bout.stride_rom_median_deg
    if measure == "rom_calibrated_deg":
        return bout.calibrated_swings, bout.rom_calibrated_median_deg
    return bout.swings, bout.rom_median_deg


def _dose_marks(
    doses: Sequence[ListedDose], intakes: Intakes, study: Settings
) -> dict[float, DoseKind]:
    """Of several drugs at one time, the one that anchors the response is drawn."""
    marks: dict[float, DoseKind] = dict.fromkeys(intakes.assumed_s, "prescribed")
    for dose in doses:
        at_s = dose.taken_at.timestamp()
        if dose.missed:
            marks.setdefault(at_s, "missed")
        elif anchors(dose.drug, study.doses.drugs):
            marks[at_s] = "taken"
        else:
            marks.setdefault(at_s, "other")
    return marks


def _hours_shown(calendar: Calendar, day: date, events_s: Sequence[float]) -> tuple[int, int]:
    """The night is left off, unless something happens in it."""
    midnight_s = calendar.instant_s(day)
    times_s = [*events_s, *(calendar.instant_s(day, clock) for clock in _ALWAYS_SHOWN)]
    first_hour = math.floor((min(times_s) - midnight_s) / _HOUR_S)
    last_hour = math.ceil((max(times_s) - midnight_s) / _HOUR_S)
    return midnight_s + first_hour * _HOUR_S, midnight_s + last_hour * _HOUR_S


def _worn_spans(measured: Day) -> list[tuple[int, int]]:
    has_samples = measured.tallies["recorded_ticks"] > 0
    spans: list[tuple[int, int]] = []
    for block in measured.tallies["block"][measured.worn & has_samples].tolist():
        start_s = block * BLOCK_S
        if spans and spans[-1][1] == start_s:
            start_s = spans.pop()[0]
        spans.append((start_s, (block + 1) * BLOCK_S))
    return spans


def _half_hours(measured: Day, calendar: Calendar) -> list[HalfHour]:
    window_s = measured.tremor["start"] / RATE_HZ
    found = []
    for start_s in range(*calendar.span_s(measured.date), _TREMOR_STEP_S):
        end_s = start_s + _TREMOR_STEP_S
        windows = measured.tremor[(window_s >= start_s) & (window_s < end_s)]
        if len(windows):
            summary = summarise_tremor(windows)
            shares = summary.rest_tremor_percent, summary.gait_tremor_percent
            found.append(HalfHour(start_s, end_s, *shares))
    return found
