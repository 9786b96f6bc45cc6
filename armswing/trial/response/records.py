"""What is stored about a participant's response to medication."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

from armswing.columns import Column
from armswing.models.signal.placement import Wrist

EstimatePeriod = Literal["baseline", "recent", "week", "chosen"]
Pseudonym = Annotated[str, Column("Pseudonym.")]
WristName = Annotated[Wrist, Column("left or right.")]
BoutClass = Annotated[str, Column("Class of bouts: short is under 20 s, long is 20 s or more.")]
Measure = Annotated[str, Column("The angle used: rom_deg, rom_calibrated_deg or stride_rom_deg.")]
Method = Annotated[str, Column("Version of the algorithm, and names of the classifiers.")]
SettingsVersion = Annotated[int, Column("Version of the settings. 0 is the defaults.")]
Valid = Annotated[bool, Column("Whether there is enough trusted data to use the row.")]
Reason = Annotated[str, Column("Why the row is not valid.")]
HalfHour = Annotated[int, Column("Start of the half hour since the latest dose, in minutes.")]
Low = Annotated[float | None, Column("Lower end of the 95 % interval of the column before.")]
High = Annotated[float | None, Column("Upper end of that interval.")]
DosesReported = Annotated[int | None, Column("Doses that were reported as taken.")]
DosesAssumed = Annotated[int | None, Column("Prescribed doses with no report, counted as taken.")]
WindowSwings = Annotated[int | None, Column("Number of swings in that window.")]
WindowBouts = Annotated[int | None, Column("Number of bouts in that window.")]


@dataclass(frozen=True)
class FittingPlacement:
    """A correction that would end an orientation alert, from the alert's `since`."""

    watch: int
    wrist: Wrist
    axes: str


@dataclass(frozen=True, kw_only=True)
class DayChecks:
    """What one wrist's day says about the watch."""

    date: dt.date
    wrist: Wrist
    faults: Mapping[str, str]
    """Each quality flag that disqualifies the day, with its sentence."""
    ruled_out: tuple[str, ...]
    """The flags that the day had enough gait to show, and does not."""
    corrections: tuple[FittingPlacement, ...]


@dataclass(frozen=True, kw_only=True)
class DailyResponse:
    """One day's medians in the fixed windows around its doses, in one class of bouts."""

    participant: Pseudonym
    date: Annotated[dt.date, Column("Local date.")]
    wrist: WristName
    bouts: BoutClass
    valid: Valid = False
    reason: Reason = ""
    dose_source: Annotated[str, Column("recorded (any dose), schedule (all assumed) or none.")]
    doses: Annotated[int, Column("Intakes on that day.")]
    response_deg: Annotated[float | None, Column("Post-dose minus pre-dose, in degrees.")] = None
    response_low_deg: Low = None
    response_high_deg: High = None
    pre_dose_deg: Annotated[
        float | None, Column("Median range of motion in the windows before doses, in degrees.")
    ] = None
    post_dose_deg: Annotated[
        float | None, Column("Median range of motion in the windows after doses, in degrees.")
    ] = None
    late_dose_deg: Annotated[
        float | None, Column("Median range of motion in the late windows, in degrees.")
    ] = None
    whole_day_deg: Annotated[
        float | None, Column("Median range of motion of a valid day, in this class, in degrees.")
    ] = None
    pre_swings: WindowSwings = None
    pre_bouts: WindowBouts = None
    post_swings: WindowSwings = None
    post_bouts: WindowBouts = None
    late_swings: WindowSwings = None
    late_bouts: WindowBouts = None
    measure: Measure
    method: Method
    settings_version: SettingsVersion
    flag: Annotated[str, Column("The quality flag that disqualifies the day.")] = ""
    doses_reported: DosesReported = None
    doses_assumed: DosesAssumed = None
    curve: tuple[tuple[int, float, int], ...] = ()
    """For each half hour since a dose: its start in minutes, the median in degrees, the swings."""


@dataclass(frozen=True, kw_only=True)
class CurveStep:
    """The observed range of motion in one half hour since a dose, over many days."""

    participant: Pseudonym
    wrist: WristName
    bouts: BoutClass
    minutes: HalfHour
    median_deg: Annotated[float, Column("Median of the days' medians, in degrees.")]
    q1_deg: Annotated[float, Column("Lower quartile of the days' medians, in degrees.")]
    q3_deg: Annotated[float, Column("Upper quartile of the days' medians, in degrees.")]
    days: Annotated[int, Column("Number of days pooled.")]
    swings: Annotated[int, Column("Number of swings pooled.")]


@dataclass(frozen=True, kw_only=True)
class ResponseEstimate:
    """The dose response fitted to every bout of some days. Angles are those of a one-minute bout.

    With too little gait it is not valid, says why, and has no figures. Where the response is not
    clear of zero, it is valid but has no onset and no wearing off.
    """

    participant: Pseudonym
    wrist: WristName
    period: Annotated[
        EstimatePeriod,
        Column("baseline (the usual), recent (the latest 14 days with gait), week or chosen."),
    ]
    date: Annotated[dt.date, Column("First local date. Of a week, its Monday.")]
    last_date: Annotated[dt.date, Column("Last local date with data.")]
    valid: Valid = False
    reason: Reason = ""
    days: Annotated[int, Column("Days with gait and doses.")]
    schedule_days: Annotated[int, Column("Of those, days on which every dose was assumed.")]
    bout_count: Annotated[int, Column("Number of bouts fitted.")]
    trough_deg: Annotated[
        float | None, Column("Range of motion with no dose in effect, in degrees.")
    ] = None
    trough_low_deg: Low = None
    trough_high_deg: High = None
    response_deg: Annotated[
        float | None, Column("Range of motion at full effect minus the trough, in degrees.")
    ] = None
    response_low_deg: Low = None
    response_high_deg: High = None
    onset_min: Annotated[
        float | None, Column("Minutes from a dose until half of the effect is reached.")
    ] = None
    onset_low_min: Low = None
    onset_high_min: High = None
    wearing_off_min: Annotated[
        float | None, Column("Minutes from a dose until half of the effect is gone.")
    ] = None
    wearing_off_low_min: Low = None
    wearing_off_high_min: High = None
    measure: Measure
    method: Method
    settings_version: SettingsVersion
    doses_reported: DosesReported = None
    doses_assumed: DosesAssumed = None
    curve: tuple[tuple[int, float], ...] = ()
    """The fitted curve after one dose: minutes, in steps of 10 up to 360, and degrees."""
    digest: str = ""
    """Of a week: it changes whenever what was fitted does."""


@dataclass(frozen=True, kw_only=True)
class AlertReadiness:
    """Whether changes in the response can raise an alert yet, and how small a change would."""

    participant: Pseudonym
    wrist: WristName
    active: Annotated[bool, Column("Whether a change in the response can raise an alert.")]
    reason: Annotated[str, Column("Why not.")] = ""
    baseline_from: Annotated[dt.date | None, Column("First day of the baseline in force.")] = None
    baseline_days: Annotated[int, Column("Days with gait and doses since then.")] = 0
    smallest_change_deg: Annotated[
        float | None,
        Column("The change in response that is found within 14 days four times in five."),
    ] = None
    smallest_change_min: Annotated[
        float | None, Column("The same for earlier wearing off, in minutes.")
    ] = None
    arm_swing_active: Annotated[
        bool | None, Column("Whether a change in overall arm swing can raise an alert.")
    ] = None


@dataclass(frozen=True, kw_only=True)
class TremorStep:
    """Tremor in one half hour since a dose, over one day or many."""

    participant: Pseudonym
    wrist: WristName
    minutes: HalfHour
    days: Annotated[int, Column("Number of days pooled.")]
    rest_s: Annotated[float, Column("Seconds with the arm at rest.")]
    rest_tremor_percent: Annotated[float | None, Column("Share of that time with tremor.")]
    gait_s: Annotated[float, Column("Seconds of gait.")]
    gait_tremor_percent: Annotated[
        float | None, Column("Share of that time with tremor. Unvalidated.")
    ]


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """A date from which a participant's days are no longer compared with earlier ones."""

    participant: Pseudonym
    since: Annotated[dt.date, Column("First local date of the new baseline.")]
    note: Annotated[str, Column("Why, such as the change of medication.")]
    set_by: Annotated[str, Column("The account that started it.")]
    set_at: Annotated[dt.datetime, Column("When that was done, in UTC.")]
