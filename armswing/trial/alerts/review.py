"""The task that reviews a participant's days: it fits the response, and raises and ends alerts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import get_args

from sqlalchemy import Connection

from armswing.models.calendar import ONE_DAY
from armswing.models.response.evidence import Measure
from armswing.registry import settings
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.store.database import Store
from armswing.streams.compute.quality import DISQUALIFYING
from armswing.trial import follow_up
from armswing.trial.alerts import change_findings, lifecycle, reconciling, sensor_faults
from armswing.trial.alerts.lifecycle import Finding
from armswing.trial.alerts.reconciling import Bases
from armswing.trial.response import dosed_days, refresh, runs, series
from armswing.trial.response.baselines import baselines_of
from armswing.trial.response.dosed_days import WristBouts
from armswing.trial.response.runs import FollowedRun
from armswing.trial.response.series import Days


@dataclass(frozen=True)
class _History:
    """A participant's whole days, which are the only ones that feed a change alert."""

    owner: Participant
    study: Settings
    days: Mapping[str, Days]
    """By wrist."""
    bouts: Sequence[WristBouts]
    new_baselines: Sequence[date]


def review(_: Store, db: Connection, owner: Participant, __: str) -> None:
    """Bring a participant's estimates, and all alerts but those on adherence, up to date."""
    if follow_up.is_catching_up(db, owner):
        follow_up.review_soon(db, owner)
        return
    today = owner.today
    study = settings.current(db)[1]
    by_wrist = series.days_by_wrist(db, owner)
    starts = [baseline.since for baseline in baselines_of(db, owner)]
    if any(day >= today for day in [*starts, *(days[-1].date for days in by_wrist.values())]):
        follow_up.review_tomorrow(db, owner)
    history = _History(
        owner=owner,
        study=study,
        days={wrist: [day for day in days if day.date < today] for wrist, days in by_wrist.items()},
        bouts=dosed_days.read_bouts(db, owner, last=today - ONE_DAY),
        new_baselines=[since for since in starts if since <= today],
    )
    followed = []
    for source in history.bouts:
        measure = runs.measure_to_follow(source, study.doses.measure)
        followed += runs.follow_runs(source, measure, history.new_baselines, study.alerts.rule)

    series.save_weeks(db, owner, history.days, study)
    refresh.refresh_estimates(db, owner, history.bouts, followed)
    _review_response(db, history, followed)
    _review_arm_swing(db, history)
    _review_sensors(db, owner, by_wrist)


def _review_response(db: Connection, history: _History, followed: Sequence[FollowedRun]) -> None:
    findings = [finding for each in followed for finding in change_findings.in_bouts(each)]
    bases: Bases = {
        (each.source.wrist, each.date_of(day)): each.run.basis
        for each in followed
        for day in range(len(each.evidence))
    }
    for kind in ("response", "wearing_off"):
        own = [finding for finding in findings if finding.kind == kind]
        _reconcile_changes(db, history, kind, own, bases)


def _review_arm_swing(db: Connection, history: _History) -> None:
    study = history.study
    findings = []
    bases = {}
    for wrist, days in history.days.items():
        for run, own in change_findings.daily_runs("arm_swing", days, history.new_baselines, study):
            findings += change_findings.in_daily_values("arm_swing", run, own, study.alerts.rule)
            bases.update({(wrist, day.date): run.basis for day in own})
    _reconcile_changes(db, history, "arm_swing", findings, bases)


def _review_sensors(db: Connection, owner: Participant, by_wrist: Mapping[str, Days]) -> None:
    findings: list[Finding] = []
    for flag in DISQUALIFYING:
        for days in by_wrist.values():
            findings += sensor_faults.flagged_runs(db, owner, flag, days)
    alerts = lifecycle.unretracted(db, owner, DISQUALIFYING)
    for alert in reconciling.match_findings(db, owner, alerts, _bounded(owner, findings)):
        if alert.status == "open":
            lifecycle.close(db, owner, alert, "resolved")


def _reconcile_changes(
    db: Connection, history: _History, kind: str, findings: Sequence[Finding], bases: Bases
) -> None:
    owner = history.owner
    if not getattr(history.study.alerts, kind):
        lifecycle.resolve_all(db, owner, [kind])
        return
    findings = _bounded(owner, findings)
    alerts = lifecycle.unretracted(db, owner, [kind])
    for alert in reconciling.match_findings(db, owner, alerts, findings):
        if not reconciling.is_superseded(alert, bases):
            lifecycle.close(db, owner, alert, "retracted")
        elif alert.status == "open":
            seen = findings + _bounded(owner, _on_other_bases(history, kind))
            reconciling.resolve_unless_seen(db, owner, alert, seen)


def _on_other_bases(history: _History, kind: str) -> list[Finding]:
    """What the daily windows and either measure show: any may have raised an older alert."""
    if kind == "arm_swing":
        return []
    study = history.study
    findings = []
    for days in history.days.values():
        for run, own in change_findings.daily_runs(kind, days, history.new_baselines, study):
            findings += change_findings.in_daily_values(kind, run, own, study.alerts.rule)
    for source in history.bouts:
        for measure in get_args(Measure):
            for each in runs.follow_runs(source, measure, history.new_baselines, study.alerts.rule):
                findings += change_findings.in_bouts(each)
    return findings


def _bounded(owner: Participant, findings: Iterable[Finding]) -> list[Finding]:
    """No data can end an alert about a wrist that is no longer measured, so it ends here."""
    worn = {placement.wrist for placement in owner.placements(owner.today).values()}
    moved = max(since for history in owner.watches for since, _ in history)
    bounded = []
    for finding in findings:
        last_day = owner.last_day if finding.wrist in worn else max(moved, finding.date)
        bounded.append(replace(finding, ended=finding.ended or last_day))
    return bounded
