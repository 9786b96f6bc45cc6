"""Fit a wrist's bouts over a baseline, the latest days, each week or any chosen dates."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from sqlalchemy import Connection

from armswing.models.calendar import monday_of
from armswing.models.response import departures
from armswing.models.response.changes import days_needed
from armswing.models.response.estimate import CURVE_MIN, TooLittleGait, estimate_response
from armswing.models.response.evidence import Evidence, Measure
from armswing.models.response.rule import Rule
from armswing.models.response.runs import FollowedRun, WristBouts
from armswing.models.signal.placement import Wrist
from armswing.registry import settings
from armswing.registry.people.participants import Participant
from armswing.registry.settings.alerting import Alerts
from armswing.trial.response import estimates
from armswing.trial.response.dosed_days import read_bouts
from armswing.trial.response.records import AlertReadiness, EstimatePeriod, ResponseEstimate

RECENT_DAYS = 14


def estimate_between(
    db: Connection, owner: Participant, first: date, last: date
) -> list[ResponseEstimate]:
    """Fit those local dates now: one estimate for each wrist with bouts and doses in them."""
    version, study = settings.current(db)
    measure = study.doses.measure
    found = []
    for source in read_bouts(db, owner, study.doses.drugs, last=last):
        days = source.timed(measure).evidence
        days = days[days.has_doses & (days.dates >= first.toordinal())]
        if len(days):
            found.append(_fitted(_blank(owner, source, days, "chosen", measure, version), days))
    return found


def refresh_estimates(
    db: Connection,
    owner: Participant,
    wrists: Sequence[WristBouts],
    responses: Sequence[FollowedRun],
    levels: Sequence[FollowedRun],
) -> None:
    """Store the estimates of the weeks, the baseline and the latest days, and the readiness.

    Args:
        wrists: The bouts of all whole days.
        responses: Their runs, in which the response was followed.
        levels: Those in which overall arm swing was.
    """
    version, study = settings.current(db)
    response_of = _current_runs(responses)
    level_of = _current_runs(levels)
    old = estimates.read_estimates(db, owner)
    known = {estimate.digest: estimate for estimate in old}
    new: list[ResponseEstimate] = []
    for source in wrists:
        new += _weekly(owner, source, study.doses.measure, version, known)
    for each in response_of.values():
        new += _usual_and_recent(owner, each, study.alerts.rule, version)
    estimates.save_estimates(db, owner, old, new)

    readiness = [
        _readiness(owner, wrist, response_of.get(wrist), level_of.get(wrist), study.alerts)
        for wrist in (placement.wrist for placement in owner.placements(owner.today).values())
    ]
    estimates.save_readiness(db, owner, readiness)


def _current_runs(followed: Sequence[FollowedRun]) -> dict[Wrist, FollowedRun]:
    """The run that tomorrow will join, of each wrist that has one."""
    return {each.source.wrist: each for each in followed if each.run.ended is None}


def _usual_and_recent(
    owner: Participant, followed: FollowedRun, rule: Rule, version: int
) -> list[ResponseEstimate]:
    """While a change is open, the baseline is the one that it departed from."""
    still_open = [change for change in followed.course.changes if change.ended is None]
    if still_open:
        usual = still_open[0].baseline
    else:
        usual = followed.course.baseline
        before_recent = max(len(usual) - RECENT_DAYS, rule.baseline_min_days)
        usual = usual[: min(before_recent, rule.baseline_max_days)]
    periods: dict[EstimatePeriod, Evidence] = {
        "baseline": followed.evidence[usual],
        "recent": followed.evidence[-RECENT_DAYS:],
    }
    return [
        _fitted(_blank(owner, followed.source, days, period, followed.measure, version), days)
        for period, days in periods.items()
    ]


def _weekly(
    owner: Participant,
    source: WristBouts,
    measure: Measure,
    version: int,
    known: Mapping[str, ResponseEstimate],
) -> Iterator[ResponseEstimate]:
    """An estimate for each week with bouts. Those `known` by their digest are not fitted again."""
    days = source.timed(measure).evidence
    mondays = [monday_of(date.fromordinal(day)) for day in days.dates.tolist()]
    week_of = np.array([monday.toordinal() for monday in mondays])
    for monday in np.unique(week_of[days.has_doses]).tolist():
        week = days[days.has_doses & (week_of == monday)]
        blank = _blank(owner, source, week, "week", measure, version)
        content = repr(blank).encode() + week.moment.tobytes() + week.mean_log_range.tobytes()
        digest = hashlib.sha256(content).hexdigest()[:16]
        if digest in known:
            yield known[digest]
        else:
            yield replace(_fitted(blank, week), date=date.fromordinal(monday), digest=digest)


def _readiness(
    owner: Participant,
    wrist: Wrist,
    response: FollowedRun | None,
    level: FollowedRun | None,
    alerts: Alerts,
) -> AlertReadiness:
    """What the rule can find tomorrow, in the runs that it will join."""
    rule = alerts.rule
    days = response.evidence[response.course.baseline] if response else None
    waiting = AlertReadiness(
        participant=owner.id,
        wrist=wrist,
        active=False,
        baseline_from=date.fromordinal(int(days.dates[0])) if days else None,
        baseline_days=len(days or ()),
        arm_swing_active=bool(alerts.arm_swing and level and level.course.is_watching(rule)),
    )
    if not (alerts.response or alerts.wearing_off):
        return replace(waiting, reason="these alerts are turned off in the settings")
    if not (days and response and response.course.is_watching(rule)):
        so_far = f"{waiting.baseline_days} of the {days_needed(rule)} days with gait and doses"
        return replace(waiting, reason=f"the baseline has {so_far} that it needs")
    smallest_deg, smallest_min = departures.smallest_changes(days, rule)
    return replace(
        waiting,
        active=True,
        smallest_change_deg=round(smallest_deg, 1),
        smallest_change_min=float(round(smallest_min)) if smallest_min else None,
    )


def _blank(
    owner: Participant,
    source: WristBouts,
    days: Evidence,
    period: EstimatePeriod,
    measure: Measure,
    version: int,
) -> ResponseEstimate:
    """An estimate that says only what it rests on."""
    dates = days.dates.tolist()
    doses = source.timed(measure).dose_counts(dates)
    return ResponseEstimate(
        participant=owner.id,
        wrist=source.wrist,
        period=period,
        date=date.fromordinal(dates[0]),
        last_date=date.fromordinal(dates[-1]),
        days=len(dates),
        schedule_days=doses.schedule_days,
        doses_reported=doses.reported,
        doses_assumed=doses.assumed,
        bout_count=int(days.bouts.sum()),
        measure=measure,
        method=_methods([source.methods[day] for day in dates]),
        settings_version=version,
    )


def _fitted(estimate: ResponseEstimate, days: Evidence) -> ResponseEstimate:
    found = estimate_response(days)
    if isinstance(found, TooLittleGait):
        return replace(estimate, reason=found.reason)
    estimate = replace(
        estimate,
        valid=True,
        trough_deg=round(found.trough_deg.value, 2),
        trough_low_deg=round(found.trough_deg.low, 2),
        trough_high_deg=round(found.trough_deg.high, 2),
        response_deg=round(found.response_deg.value, 2),
        response_low_deg=round(found.response_deg.low, 2),
        response_high_deg=round(found.response_deg.high, 2),
        curve=tuple(zip(CURVE_MIN.tolist(), found.curve_deg.round(2).tolist(), strict=True)),
    )
    if found.onset_min is None or found.wearing_off_min is None:
        return estimate
    return replace(
        estimate,
        onset_min=round(found.onset_min.value, 0),
        onset_low_min=round(found.onset_min.low, 0),
        onset_high_min=round(found.onset_min.high, 0),
        wearing_off_min=round(found.wearing_off_min.value, 0),
        wearing_off_low_min=round(found.wearing_off_min.low, 0),
        wearing_off_high_min=round(found.wearing_off_min.high, 0),
    )


def _methods(of_days: Sequence[str]) -> str:
    return " ".join(sorted(set(" ".join(of_days).split())))
