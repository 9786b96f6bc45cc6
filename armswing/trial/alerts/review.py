"""The task that reviews a participant's days for changes, and for a watch worn the wrong way."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row

from armswing.models.arrays import Floats
from armswing.models.statistics.changes import Change, Rule, find_changes
from armswing.registry import settings
from armswing.registry.participants import Participant
from armswing.registry.settings import Settings
from armswing.store.database import Store
from armswing.trial import follow_up
from armswing.trial.alerts import lifecycle
from armswing.trial.alerts.lifecycle import Finding
from armswing.trial.response import series
from armswing.trial.response.series import Days


def _column(days: Days, name: str) -> Floats:
    return np.array([getattr(day, name) for day in days], np.float64)


def _late_benefit(days: Days, rule: Rule) -> Floats:
    """The benefit that is left late after a dose, with each day's response set to the usual one.

    So a response that only grows or shrinks does not read as a change in how long it lasts.
    """
    peak = _column(days, "response_deg")
    late = _column(days, "late_dose_deg") - _column(days, "pre_dose_deg")
    usual_peak, usual_late = (float(each[: rule.baseline_min_days].mean()) for each in (peak, late))
    share = min(max(usual_late / usual_peak, 0), 1) if usual_peak > 0 else 0
    return late - share * (peak - usual_peak)


# By kind: which days count, and their values.
_SERIES: dict[str, tuple[Callable[[Row[Any]], bool], Callable[[Days, Rule], Floats]]] = {
    "response": (series.has_response, lambda days, _: _column(days, "response_deg")),
    "wearing_off": (
        lambda d: series.has_response(d) and d.late_dose_deg is not None,
        _late_benefit,
    ),
    "arm_swing": (lambda d: d.whole_day_deg is not None, lambda d, _: _column(d, "whole_day_deg")),
}
_SUBJECTS = {
    "response": ("The medication response fell", "The medication response rose"),
    "wearing_off": (
        "The benefit wears off earlier: what is left late after a dose fell",
        "The benefit lasts longer: what is left late after a dose rose",
    ),
    "arm_swing": ("Overall arm swing fell", "Overall arm swing rose"),
}


def review(_: Store, db: Connection, owner: Participant, __: str) -> None:
    if follow_up.is_catching_up(db, owner):
        follow_up.review_soon(db, owner)
        return
    study, today = settings.current(db)[1], owner.today
    by_wrist = series.days_by_wrist(db, owner)
    whole: dict[str, Days] = {
        wrist: [d for d in days if d.date < today] for wrist, days in by_wrist.items()
    }
    if any(days[-1].date >= today for days in by_wrist.values()):
        follow_up.review_tomorrow(db, owner)
    series.save_weeks(db, owner, whole, study)
    for kind in _SERIES:
        if getattr(study.alerts, kind):
            found = [
                _bounded(owner, f) for days in whole.values() for f in _changes(kind, days, study)
            ]
            lifecycle.reconcile(db, owner, kind, found, gone="retracted")
        else:
            lifecycle.resolve_all(db, owner, [kind])
    for flag in ("orientation", "gyroscope_units"):
        found = [
            _bounded(owner, f) for days in by_wrist.values() for f in _flagged(owner, flag, days)
        ]
        lifecycle.reconcile(db, owner, flag, found, gone="resolved")


def _changes(kind: str, days: Days, study: Settings) -> Iterator[Finding]:
    """Days of another classifier are not comparable, so each method has its own baseline."""
    (usable, values), rule = _SERIES[kind], study.alerts.rule
    chosen = series.in_one_class(days, usable, study)
    runs = [list(run) for _, run in groupby(chosen, lambda day: day.method)]
    for run in runs:
        dates = np.array([day.date.toordinal() for day in run])
        for change in find_changes(dates, values(run, rule), rule):
            if change.ended is None and run is not runs[-1]:
                change = replace(change, ended=len(run) - 1)
            yield _described(kind, change, run)


def _described(kind: str, change: Change, days: Days) -> Finding:
    recent, size = days[change.since : change.fired + 1], change.recent_deg - change.baseline_deg
    message = (
        f"{_SUBJECTS[kind][change.direction == 'increase']} by {abs(size):.1f}°, from "
        f"{change.baseline_deg:.1f}° to {change.recent_deg:.1f}°, since {recent[0].date} "
        f"({len(recent)} days against {change.baseline_days} days of baseline; "
        f"{recent[0].wrist} wrist, {recent[0].bouts} bouts)."
    )
    if kind != "arm_swing" and (assumed := sum(d.dose_source == "schedule" for d in recent)):
        message += f" On {assumed} of those days the dose times are the prescribed ones."
    return Finding(
        kind=kind,
        wrist=recent[0].wrist,
        direction=change.direction,
        since=recent[0].date,
        date=recent[-1].date,
        ended=None if change.ended is None else days[change.ended].date,
        message=message,
        baseline_deg=round(change.baseline_deg, 2),
        recent_deg=round(change.recent_deg, 2),
        change_deg=round(size, 2),
        baseline_days=change.baseline_days,
        recent_days=len(recent),
    )


def _flagged(owner: Participant, flag: str, days: Days) -> Iterator[Finding]:
    """A run of flagged days lasts until a day with enough gait shows no such fault."""
    current = None
    for day in days:
        if current is None and day.flag == flag:
            message = f"Since {day.date}, on the {day.wrist} wrist: {day.reason}."
            if flag == "orientation":
                watch = (
                    1 if owner.placements(day.date)[1].wrist == day.wrist else len(owner.watches)
                )
                message += (
                    " Ask how it is worn, and add what fits to `armswing participant correct "
                    f"{owner.id} --since {day.date} --watch {watch}`."
                )
            current = Finding(
                kind=flag, wrist=day.wrist, since=day.date, date=day.date, message=message
            )
        elif current and (day.whole_day_deg is not None or series.has_response(day)):
            yield replace(current, ended=day.date)
            current = None
    if current:
        yield current


def _bounded(owner: Participant, finding: Finding) -> Finding:
    """No data can end an alert about a wrist that is no longer measured, so it ends here."""
    if finding.ended:
        return finding
    if finding.wrist in {worn.wrist for worn in owner.placements(owner.today).values()}:
        return replace(finding, ended=owner.withdrawn)
    moved = max(since for history in owner.watches for since, _ in history)
    return replace(finding, ended=max(moved, finding.date))
