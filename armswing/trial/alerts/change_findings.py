"""Changes in a wrist's bouts or daily values, put into words."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.response.changes import ResponseChange
from armswing.models.response.daily_rule import Change, Rule, find_changes
from armswing.registry.settings import Settings
from armswing.trial.alerts.lifecycle import Finding
from armswing.trial.response import series
from armswing.trial.response.records import DailyResponse
from armswing.trial.response.runs import FollowedRun, Run, split_runs
from armswing.trial.response.series import Days

_VERBS = {"decrease": "fell", "increase": "rose"}
_RANGES = {"rom_deg": "range as in Post 2025", "rom_calibrated_deg": "calibrated range"}
_USABLE: dict[str, Callable[[DailyResponse], bool]] = {
    "arm_swing": lambda day: day.whole_day_deg is not None,
    "response": series.has_response,
    "wearing_off": lambda day: series.has_response(day) and day.late_dose_deg is not None,
}


def in_bouts(followed: FollowedRun) -> list[Finding]:
    """The `response` and `wearing_off` findings of one run."""
    return [_from_bouts(change, followed) for change in followed.history.changes]


def daily_runs(
    kind: str, days: Days, new_baselines: Sequence[date], study: Settings
) -> list[tuple[Run, Days]]:
    """One wrist's days that have the daily value behind that kind of alert, in their runs."""
    chosen = series.in_one_class(days, _USABLE[kind], study)
    dates = [day.date for day in chosen]
    methods = [day.method for day in chosen]
    runs = split_runs(dates, methods, study.endpoint.measure, new_baselines)
    return [(run, [chosen[index] for index in run.days]) for run in runs]


def in_daily_values(kind: str, run: Run, days: Days, rule: Rule) -> list[Finding]:
    """What the daily rule finds in one of the `daily_runs`.

    This raises `arm_swing` alerts. For the other two kinds it only tells when the alerts end that
    earlier releases raised from the daily windows.
    """
    dates = np.array([day.date.toordinal() for day in days])
    if kind == "wearing_off":
        values_deg = _late_benefit_deg(days, rule)
    elif kind == "response":
        values_deg = np.array([day.response_deg for day in days], np.float64)
    else:
        values_deg = np.array([day.whole_day_deg for day in days], np.float64)
    return [_from_days(kind, change, run, days) for change in find_changes(dates, values_deg, rule)]


def _from_bouts(change: ResponseChange, followed: FollowedRun) -> Finding:
    since = followed.date_of(change.since)
    recent_dates = followed.evidence.dates[change.since : change.fired + 1].tolist()
    in_degrees = change.kind == "response"
    before = round(change.before, 1 if in_degrees else 0)
    after = round(change.after, 1 if in_degrees else 0)
    size = round(after - before, 1)
    if in_degrees:
        news = (
            f"The medication response {_VERBS[change.direction]} by {abs(size):.1f}°, "
            f"from {before:.1f}° to {after:.1f}°"
        )
    else:
        news = (
            f"The benefit wears off {abs(size):.0f} min {'earlier' if size < 0 else 'later'}, "
            f"{after:.0f} min after a dose instead of {before:.0f}"
        )
    message = (
        f"{news}, since {since} ({len(recent_dates)} days against {len(change.baseline)} days of "
        f"baseline; {followed.source.wrist} wrist, {_RANGES[followed.measure]})."
    )
    assumed = len(followed.source.scheduled.intersection(recent_dates))
    if assumed:
        message += f" On {assumed} of those days the dose times are the prescribed ones."
    return Finding(
        kind=change.kind,
        wrist=followed.source.wrist,
        direction=change.direction,
        since=since,
        date=followed.date_of(change.fired),
        ended=followed.run.ended if change.ended is None else followed.date_of(change.ended),
        message=message,
        baseline_deg=before if in_degrees else None,
        recent_deg=after if in_degrees else None,
        change_deg=size if in_degrees else None,
        baseline_min=None if in_degrees else before,
        recent_min=None if in_degrees else after,
        change_min=None if in_degrees else size,
        baseline_days=len(change.baseline),
        recent_days=len(recent_dates),
        basis=followed.run.basis,
    )


def _from_days(kind: str, change: Change, run: Run, days: Days) -> Finding:
    recent = days[change.since : change.fired + 1]
    first = recent[0]
    size_deg = change.recent_deg - change.baseline_deg
    message = (
        f"Overall arm swing {_VERBS[change.direction]} by {abs(size_deg):.1f}°, from "
        f"{change.baseline_deg:.1f}° to {change.recent_deg:.1f}°, since {first.date} "
        f"({len(recent)} days against {change.baseline_days} days of baseline; "
        f"{first.wrist} wrist, {first.bouts} bouts)."
    )
    return Finding(
        kind=kind,
        wrist=first.wrist,
        direction=change.direction,
        since=first.date,
        date=recent[-1].date,
        ended=run.ended if change.ended is None else days[change.ended].date,
        message=message if kind == "arm_swing" else "",
        baseline_deg=round(change.baseline_deg, 2),
        recent_deg=round(change.recent_deg, 2),
        change_deg=round(size_deg, 2),
        baseline_days=change.baseline_days,
        recent_days=len(recent),
        basis=run.basis,
    )


def _late_benefit_deg(days: Days, rule: Rule) -> Floats:
    """The benefit that is left late after a dose, with each day's response set to the usual one."""
    peak = np.array([day.response_deg for day in days], np.float64)
    late = np.array([day.late_dose_deg for day in days], np.float64)
    late -= np.array([day.pre_dose_deg for day in days], np.float64)
    usual_peak = float(peak[: rule.baseline_min_days].mean())
    usual_late = float(late[: rule.baseline_min_days].mean())
    share = min(max(usual_late / usual_peak, 0), 1) if usual_peak > 0 else 0
    return late - share * (peak - usual_peak)
