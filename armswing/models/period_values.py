"""The values of a day or a week, defined once.

The SQL table, the InfluxDB fields, the files of `analyze`, the exports and the data dictionary
all follow from these records. None is "not measured". A dataclass takes the fields of its last
base first, so the bases below are listed from the last columns to the first.
"""

import datetime
from dataclasses import dataclass
from typing import Annotated, Literal

from armswing.columns import Column
from armswing.models.signal.placement import Wrist
from armswing.models.tremor_summary import TremorSummary

Period = Literal["day", "week"]
Gait = Literal["filtered", "unfiltered"]
BoutClass = Literal["all", "short", "long"]

GAITS: tuple[Gait, ...] = ("filtered", "unfiltered")
BOUT_CLASSES: tuple[BoutClass, ...] = ("all", "short", "long")
LONG_BOUT_S = 20
"""A bout of this many seconds or more is long."""

GAIT = Column("filtered: gait without other arm activity. unfiltered: all gait.")
BOUTS = Column("Class of walking bouts: short is under 20 s, long is 20 s or more, all is both.")
METHOD = Column("Version of the algorithm, and names of the two classifiers.")
_SETTINGS_VERSION = Column("Version of the study's settings. 0 is the defaults.")


@dataclass(frozen=True, kw_only=True)
class WristDate:
    """Whose wrist a row is about, and when."""

    participant: Annotated[str, Column("Pseudonym.")]
    date: Annotated[datetime.date, Column("Local date. Of a week, its Monday.")]
    wrist: Annotated[Wrist, Column("left or right.")]


@dataclass(frozen=True, kw_only=True)
class ValueClass:
    """Which gait a row is about, and whether it can be used."""

    gait: Annotated[Gait, GAIT]
    bouts: Annotated[BoutClass, BOUTS]
    valid: Annotated[bool, Column("Whether there is enough trusted data to use the row.")]
    reason: Annotated[str, Column("Why the row is not valid.")]


@dataclass(frozen=True, kw_only=True)
class SwingValues:
    """Exact statistics of a set of swings."""

    swings: Annotated[
        int | None, Column("Number of swings, each one movement forward or backward.")
    ] = None
    rom_median_deg: Annotated[
        float | None, Column("Median range of motion as in Post 2025, in degrees.")
    ] = None
    rom_p95_deg: Annotated[
        float | None, Column("95th percentile of the range of motion as in Post 2025, in degrees.")
    ] = None
    rom_calibrated_median_deg: Annotated[
        float | None, Column("Median calibrated range of motion, in degrees.")
    ] = None
    rom_calibrated_p95_deg: Annotated[
        float | None, Column("95th percentile of the calibrated range of motion, in degrees.")
    ] = None
    peak_velocity_median_dps: Annotated[
        float | None, Column("Median peak angular velocity, tremor included, in degrees a second.")
    ] = None
    peak_velocity_p95_dps: Annotated[
        float | None, Column("95th percentile of the peak angular velocity, in degrees a second.")
    ] = None
    rom_cv_percent: Annotated[
        float | None, Column("Median over bouts of the coefficient of variation of rom_deg.")
    ] = None
    swing_rate_hz: Annotated[float | None, Column("Full cycles of the arm a second.")] = None
    calibrated_swings: Annotated[
        int | None, Column("Number of calibrated swings, from which the calibrated values come.")
    ] = None
    peak_velocity_calibrated_median_dps: Annotated[
        float | None, Column("Median peak angular velocity without tremor, in degrees a second.")
    ] = None
    peak_velocity_calibrated_p95_dps: Annotated[
        float | None,
        Column("95th percentile of the peak angular velocity without tremor, in degrees a second."),
    ] = None
    rom_calibrated_cv_percent: Annotated[
        float | None,
        Column("Median over bouts of the coefficient of variation of rom_calibrated_deg."),
    ] = None


@dataclass(frozen=True, kw_only=True)
class StrideValues:
    """Exact statistics of a set of strides. They are the same in filtered and unfiltered gait."""

    strides: Annotated[
        int | None, Column("Number of regular strides with the forearm hanging.")
    ] = None
    stride_s: Annotated[float | None, Column("Seconds that those strides took.")] = None
    stride_rom_median_deg: Annotated[
        float | None, Column("Median range of motion of a stride, in degrees. It has no floor.")
    ] = None
    stride_rom_p95_deg: Annotated[
        float | None, Column("95th percentile of the range of motion of a stride, in degrees.")
    ] = None
    stride_rom_cv_percent: Annotated[
        float | None, Column("Median over bouts of the coefficient of variation of stride_rom_deg.")
    ] = None


@dataclass(frozen=True, kw_only=True)
class Values(TremorSummary, StrideValues, SwingValues, ValueClass):
    """One class of gait, of one wrist's day or week. Tremor and wear are the same in all six."""

    rest_tremor_daytime_percent: Annotated[
        float | None, Column("rest_tremor_percent within the study's daytime.")
    ] = None
    asymmetry_percent: Annotated[
        float | None,
        Column("100 (left - right) / the larger, of rom_median_deg. Needs two valid wrists."),
    ] = None
    regularity: Annotated[
        float | None, Column("Likeness of neighbouring swings, from 0 to 1. Needs two watches.")
    ] = None
    coordination: Annotated[
        float | None, Column("Of the two arms, from 0 to 1. Needs two watches.")
    ] = None
    gait_s: Annotated[float | None, Column("Seconds of gait.")] = None
    free_swing_s: Annotated[float | None, Column("Seconds of gait without other arm activity.")] = (
        None
    )
    recorded_s: Annotated[float | None, Column("Seconds with samples.")] = None
    worn_s: Annotated[float | None, Column("Seconds on the wrist.")] = None
    worn_daytime_s: Annotated[
        float | None, Column("Seconds on the wrist within the study's daytime.")
    ] = None
    sampling_rate_hz: Annotated[
        float | None, Column("The gyroscope's true rate in the median block, in whole hertz.")
    ] = None
    days: Annotated[int | None, Column("Of a week, the number of days pooled.")] = None
    flags: Annotated[str, Column("Quality flags, separated by spaces.")] = ""
    lost_samples: Annotated[
        int | None, Column("Samples left out as NaN, zeros or impossible values.")
    ] = None
    clipped_samples: Annotated[int | None, Column("Samples left out as clipped.")] = None
    disputed_samples: Annotated[
        int | None, Column("Samples left out as given twice with different values.")
    ] = None
    method: Annotated[str, METHOD] = ""


@dataclass(frozen=True, kw_only=True)
class PeriodValues(Values, WristDate):
    """Values as a study stores them."""

    settings_version: Annotated[int, _SETTINGS_VERSION]
    revision: Annotated[
        int, Column("Rises from 1 whenever the values of that wrist and period change.")
    ]


@dataclass(frozen=True, kw_only=True)
class Revision(PeriodValues):
    """Values as they were at one time. A correction that left no data has one row, of no class."""

    gait: Annotated[Gait | None, GAIT] = None  # type: ignore[assignment]
    bouts: Annotated[BoutClass | None, BOUTS] = None  # type: ignore[assignment]
    settings_version: Annotated[int | None, _SETTINGS_VERSION] = None  # type: ignore[assignment]
    period: Annotated[Period, Column("day or week.")]
    computed_at: Annotated[datetime.datetime, Column("When this revision was computed, in UTC.")]
