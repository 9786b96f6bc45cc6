"""Fit a wrist's bouts over a baseline, the latest days, each week or any chosen dates."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from sqlalchemy import Connection

from armswing.models.calendar import monday_of
from armswing.models.response import departures
from armswing.models.response.daily_rule import Rule
from armswing.models.response.estimate import CURVE_MIN, TooLittleGait, estimate_response
from armswing.models.response.evidence import Evidence, Measure, gather_evidence
from armswing.models.signal.placement import Wrist
from armswing.registry import settings
from armswing.registry.people.participants import Participant
from armswing.trial.response.dosed_days import WristBouts, read_bouts
from armswing.trial.response.records import AlertReadiness, EstimatePeriod, ResponseEstimate
from armswing.trial.response.runs import FollowedRun

RECENT_DAYS = 14


def estimate_between(
    db: Connection, owner: Participant, first: date, last: date
) -> list[ResponseEstimate]:
    """Fit those local dates now: one estimate for each wrist with bouts and doses in them."""
    version, study = settings.current(db)
    measure = study.doses.measure
    found = []
    for source in read_bouts(db, owner, first=first, last=last):
        days = gather_evidence(source.bouts, measure)
        if len(days):
            found.append(_estimate(owner, source, days, "chosen", measure, version))
    return found


def usual_and_recent(
    owner: Participant, followed: FollowedRun, rule: Rule, version: int
) -> list[ResponseEstimate]:
    """The estimates of a run's baseline and of its latest days.

    While a change is open, the baseline is the one that it departed from.
    """
    still_open = [change for change in followed.history.changes if change.ended is None]
    if still_open:
        usual = still_open[0].baseline
    else:
        usual = followed.history.baseline
        before_recent = max(len(usual) - RECENT_DAYS, rule.baseline_min_days)
        usual = usual[: min(before_recent, rule.baseline_max_days)]
    periods: dict[EstimatePeriod, Evidence] = {
        "baseline": followed.evidence[usual],
        "recent": followed.evidence[-RECENT_DAYS:],
    }
    return [
        _estimate(owner, followed.source, days, period, followed.measure, version)
        for period, days in periods.items()
    ]


def weekly(
    owner: Participant,
    source: WristBouts,
    measure: Measure,
    version: int,
    known: Mapping[str, ResponseEstimate],
) -> Iterator[ResponseEstimate]:
    """An estimate for each week with bouts. Those `known` by their digest are not fitted again."""
    mondays = sorted({monday_of(date.fromordinal(ordinal)) for ordinal in source.methods})
    edges = np.searchsorted(source.bouts["day"], [monday.toordinal() for monday in mondays[1:]])
    for monday, bouts in zip(mondays, np.split(source.bouts, edges), strict=True):
        dates = np.unique(bouts["day"]).tolist()
        about = [(source.methods[day], day in source.scheduled) for day in dates]
        content = repr((source.wrist, measure, version, about)).encode() + bouts.tobytes()
        digest = hashlib.sha256(content).hexdigest()[:16]
        if digest in known:
            yield known[digest]
            continue
        days = gather_evidence(bouts, measure)
        if len(days):
            estimate = _estimate(owner, source, days, "week", measure, version)
            yield replace(estimate, date=monday, digest=digest)


def readiness(
    owner: Participant, wrist: Wrist, followed: FollowedRun | None, rule: Rule, *, is_on: bool
) -> AlertReadiness:
    """What the rule can find tomorrow.

    Args:
        followed: The run that tomorrow will join, if it has any days yet.
        is_on: Whether the settings ask for either kind of alert.
    """
    days = followed.evidence[followed.history.baseline] if followed else None
    waiting = AlertReadiness(
        participant=owner.id,
        wrist=wrist,
        active=False,
        baseline_from=date.fromordinal(int(days.dates[0])) if days else None,
        baseline_days=len(days or ()),
    )
    needed = rule.baseline_min_days + departures.SHORTEST_WINDOW - 1
    if not is_on:
        return replace(waiting, reason="these alerts are turned off in the settings")
    if days is None or len(days) < needed:
        after_alert = followed is not None and followed.history.changes
        which = "new baseline after an alert" if after_alert else "baseline"
        so_far = f"{waiting.baseline_days} of the {needed} days with gait and doses"
        return replace(waiting, reason=f"the {which} has {so_far} that it needs")
    smallest_deg, smallest_min = departures.smallest_changes(days, rule)
    return replace(
        waiting,
        active=True,
        smallest_change_deg=round(smallest_deg, 1),
        smallest_change_min=float(round(smallest_min)) if smallest_min else None,
    )


def _estimate(
    owner: Participant,
    source: WristBouts,
    days: Evidence,
    period: EstimatePeriod,
    measure: Measure,
    version: int,
) -> ResponseEstimate:
    dates = days.dates.tolist()
    estimate = ResponseEstimate(
        participant=owner.id,
        wrist=source.wrist,
        period=period,
        date=date.fromordinal(dates[0]),
        last_date=date.fromordinal(dates[-1]),
        days=len(dates),
        schedule_days=len(source.scheduled.intersection(dates)),
        bout_count=int(days.bouts.sum()),
        measure=measure,
        method=_methods([source.methods[day] for day in dates]),
        settings_version=version,
    )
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
