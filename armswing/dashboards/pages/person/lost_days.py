"""Why a day does not count and what to do about it, in words that a nurse can act on."""

from dataclasses import dataclass
from datetime import date

from armswing.dashboards.pages.rendering import exact_duration
from armswing.models.period_values import PeriodValues
from armswing.registry.validity import Validity
from armswing.streams.compute.quality import DISQUALIFYING
from armswing.trial.alerts.kinds import kind_named
from armswing.trial.lost_days import cause_of

_LOST_SIGNAL = "Parts of the recording are missing or damaged. Use the live check under Watches."
_HIDDEN_GAIT = {
    "tremor": "Strong tremor may have hidden some walking. Tell the study doctor.",
    "slow_rate": "The watch records too few samples a second. Check its set-up.",
    "gaps": _LOST_SIGNAL,
    "gyroscope_gaps": _LOST_SIGNAL,
    "lost_samples": _LOST_SIGNAL,
}


@dataclass(frozen=True)
class LostDay:
    date: date
    reason: str
    next_step: str


def lost_day(
    day: date, values: PeriodValues | None, validity: Validity, left_out: str | None
) -> LostDay:
    """Of a day that is not valid.

    Args:
        values: None if it has no data.
        left_out: Why the record leaves it out, if it does.
    """
    cause = cause_of(values, validity, excluded=left_out is not None)
    if cause == "excluded":
        step = "If that was a mistake, count the day again under Record."
        return LostDay(day, left_out or "excluded", step)
    if values is None:
        step = "Ask whether the watch was worn, charged and online. Data that comes late counts."
        return LostDay(day, "No data arrived", step)
    flags = values.flags.split()
    if cause == "sensor_fault":
        fault = kind_named(next(flag for flag in flags if flag in DISQUALIFYING))
        return LostDay(day, fault.title, fault.next_step)
    if cause == "too_little_wear":
        worn = _share(values.worn_daytime_s, validity.min_worn_hours * 3600)
        daytime = f"between {validity.daytime_from:%H:%M} and {validity.daytime_to:%H:%M}"
        reason = f"Worn too little {daytime} ({worn})"
        step = "Ask them to wear the watch all day, and to charge it at night."
    elif values.free_swing_s is None or values.free_swing_s >= validity.min_free_swing_s:
        reason = values.reason  # the figures do not show it, as while new settings are applied
        step = "Open the day to see what was recorded."
    else:
        swung = _share(values.free_swing_s, validity.min_free_swing_s)
        reason = f"Too little walking with the arm swinging freely ({swung})"
        step = "Ask about walks, a walking aid or hands in pockets."
    other_steps = dict.fromkeys(_HIDDEN_GAIT[flag] for flag in flags if flag in _HIDDEN_GAIT)
    return LostDay(day, reason, " ".join([step, *other_steps]))


def _share(had_s: float | None, needed_s: float) -> str:
    return f"{exact_duration(had_s or 0)} of the {exact_duration(needed_s)} needed"
