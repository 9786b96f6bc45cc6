"""The task that reviews a participant's days: it fits the response, and raises and ends alerts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import get_args

from sqlalchemy import Connection

from armswing.models.calendar import ONE_DAY
from armswing.models.response.evidence import Measure
from armswing.models.response.runs import FollowedRun, WristBouts
from armswing.registry import settings
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.store.database import Store
from armswing.trial import follow_up
from armswing.trial.alerts import changes, kinds, lifecycle, reconciling
from armswing.trial.alerts.findings import ChangeRule, FaultRule, Finding
from armswing.trial.response import dosed_days, fitting, series
from armswing.trial.response.baselines import baselines_of


@dataclass(frozen=True)
class _History:
    """A participant's whole days, which are the only ones that feed a change alert."""

    owner: Participant
    study: Settings
    wrists: Sequence[WristBouts]
    new_baselines: Sequence[date]
    _runs: dict[ChangeRule, list[FollowedRun]] = field(default_factory=dict)

    def runs(self, rule: ChangeRule) -> list[FollowedRun]:
        """What the rule finds in each wrist. Kinds that share a rule share this work."""
        if rule not in self._runs:
            self._runs[rule] = []
            for source in self.wrists:
                measure = rule.measure(source, self.study.doses.measure)
                self._runs[rule] += self._follow(rule, source, measure)
        return self._runs[rule]

    def runs_in_every_measure(self, rule: ChangeRule) -> list[FollowedRun]:
        found = []
        for source in self.wrists:
            for measure in get_args(Measure):
                found += self._follow(rule, source, measure)
        return found

    def _follow(self, rule: ChangeRule, source: WristBouts, measure: Measure) -> list[FollowedRun]:
        return rule.follow(source, measure, self.new_baselines, self.study.alerts.rule)


def review(_: Store, db: Connection, owner: Participant, __: str) -> None:
    """Bring a participant's estimates, and all alerts but those on adherence, up to date."""
    if follow_up.is_catching_up(db, owner):
        follow_up.review_soon(db, owner)
        return
    today = owner.today
    study = settings.current(db)[1]
    checks = dosed_days.read_checks(db, owner)
    starts = [baseline.since for baseline in baselines_of(db, owner)]
    if any(day >= today for day in [*starts, *(each.date for each in checks)]):
        follow_up.review_tomorrow(db, owner)
    history = _History(
        owner=owner,
        study=study,
        wrists=dosed_days.read_bouts(db, owner, study.doses.drugs, last=today - ONE_DAY),
        new_baselines=[since for since in starts if since <= today],
    )

    series.save_weeks(db, owner, study)
    responses = history.runs(kinds.RESPONSE_RULE)
    levels = history.runs(kinds.LEVEL_RULE)
    fitting.refresh_estimates(db, owner, history.wrists, responses, levels)
    for kind in kinds.ALERT_KINDS.values():
        if not kind.is_on(study.alerts):
            lifecycle.resolve_all(db, owner, [kind.name])
        elif isinstance(kind.rule, ChangeRule):
            _review_changes(db, history, kind.name, kind.rule)
        elif isinstance(kind.rule, FaultRule):
            _review_faults(db, owner, kind.name, kind.rule.find(checks))


def _review_changes(db: Connection, history: _History, kind: str, rule: ChangeRule) -> None:
    owner = history.owner
    runs = history.runs(rule)
    alerts = lifecycle.unretracted(db, owner, [kind])
    for alert in reconciling.match_findings(db, owner, alerts, _findings(owner, runs, kind)):
        if not reconciling.is_superseded(alert, runs):
            lifecycle.close(db, owner, alert, "retracted")
        elif alert.status == "open":
            seen = _findings(owner, history.runs_in_every_measure(rule), kind)
            reconciling.resolve_unless_seen(db, owner, alert, seen)


def _review_faults(db: Connection, owner: Participant, kind: str, found: Iterable[Finding]) -> None:
    alerts = lifecycle.unretracted(db, owner, [kind])
    for alert in reconciling.match_findings(db, owner, alerts, _bounded(owner, found)):
        if alert.status == "open":
            lifecycle.close(db, owner, alert, "resolved")


def _findings(owner: Participant, runs: Iterable[FollowedRun], kind: str) -> list[Finding]:
    return _bounded(owner, [each for run in runs for each in changes.findings_in(run, kind)])


def _bounded(owner: Participant, findings: Iterable[Finding]) -> list[Finding]:
    """No data can end an alert about a wrist that is no longer measured, so it ends here."""
    worn = {placement.wrist for placement in owner.placements(owner.today).values()}
    moved = max(since for history in owner.watches for since, _ in history)
    bounded = []
    for finding in findings:
        last_day = owner.last_day if finding.wrist in worn else max(moved, finding.date)
        bounded.append(replace(finding, ended=finding.ended or last_day))
    return bounded
