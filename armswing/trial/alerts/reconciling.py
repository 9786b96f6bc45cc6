"""Make the alerts on record agree with what the whole history now shows."""

from collections.abc import Sequence
from datetime import date, timedelta

from sqlalchemy import Connection

from armswing.models.response.runs import FollowedRun
from armswing.registry.people.participants import Participant
from armswing.trial.alerts import lifecycle
from armswing.trial.alerts.findings import Finding
from armswing.trial.alerts.records import Alert


def is_superseded(alert: Alert, runs: Sequence[FollowedRun]) -> bool:
    """Whether a change alert was raised by a rule, method or baseline that no longer applies.

    If it is not found again, that says nothing about whether it was true.
    """
    if alert.basis is None:
        return True
    first = alert.since - timedelta(alert.baseline_days or 0)
    others = [each for each in runs if each.source.wrist == alert.wrist]
    others = [each for each in others if each.run.basis != alert.basis]
    days = range(first.toordinal(), alert.date.toordinal() + 1)
    return any(day in days for each in others for day in each.evidence.dates.tolist())


def match_findings(
    db: Connection,
    owner: Participant,
    alerts: Sequence[Alert],
    findings: Sequence[Finding],
) -> list[Alert]:
    """Revise the alert that each finding stands for, or raise one. Returns the alerts left over.

    An alert that was raised on another basis keeps its words, and spares a second one.
    """
    unmatched = list(alerts)
    for finding in findings:
        same = [alert for alert in alerts if _overlap(alert, finding)]
        own = [alert for alert in same if alert.basis == finding.basis and alert in unmatched]
        others = [alert for alert in same if alert.basis != finding.basis]
        if own:
            alert = min(own, key=lambda alert: abs(alert.date - finding.date))
            unmatched.remove(alert)
            lifecycle.revise(db, owner, alert, finding)
        elif not any(alert.status == "open" or finding.ended for alert in others):
            lifecycle.open_alert(db, owner, finding)
    return unmatched


def resolve_unless_seen(
    db: Connection, owner: Participant, alert: Alert, findings: Sequence[Finding]
) -> None:
    """Resolve an open alert, unless one of the findings shows that its change goes on."""
    ends = [finding.ended for finding in findings if _overlap(alert, finding)]
    if None not in ends:
        ended = max(filter(None, ends), default=owner.today)
        lifecycle.close(db, owner, alert, "resolved", max(ended, alert.date))


def _overlap(alert: Alert, finding: Finding) -> bool:
    """Whether the two report the same thing on some common day, even if late data moved dates."""
    if (alert.kind, alert.wrist) != (finding.kind, finding.wrist):
        return False
    last = min(alert.ended or date.max, finding.ended or date.max)
    return alert.direction == finding.direction and max(alert.since, finding.since) <= last
