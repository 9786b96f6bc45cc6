"""The job that raises and ends the alerts about wearing the watch and keeping the diary."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields, replace

from sqlalchemy import Connection, select

from armswing.registry import settings
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.registry.study_lock import is_frozen
from armswing.store.database import Store
from armswing.store.schema.response_tables import alerts
from armswing.trial import follow_up
from armswing.trial.alerts import lifecycle, records
from armswing.trial.alerts.adherence_rules import last_heard_s as last_heard_s
from armswing.trial.alerts.findings import AdherenceRule, Finding
from armswing.trial.alerts.kinds import ALERT_KINDS
from armswing.trial.alerts.records import Alert

JOB = "adherence"
EVERY_S = 600
_RULES = {
    name: kind.rule for name, kind in ALERT_KINDS.items() if isinstance(kind.rule, AdherenceRule)
}
_OPEN = select(alerts).where(alerts.c.status == "open", alerts.c.kind.in_(_RULES))


def check_adherence(store: Store) -> None:
    """Look at everyone without a lock, and write only about those for whom something changed."""
    with store.read() as db:
        if is_frozen(db):
            return
        study = settings.current(db)[1]
        still_open = defaultdict(list)
        for alert in records.from_rows(db.execute(_OPEN)):
            still_open[alert.participant].append(alert)
        changed = [
            person.id
            for person in participants.everyone(db)
            if _gist(_findings(db, person, study)) != _gist(still_open[person.id])
        ]
    for pseudonym in changed:
        with store.write() as db:
            owner = participants.lock(db, pseudonym)
            if owner and owner.status != "erased" and not is_frozen(db):
                _update(db, owner, study)


def _findings(db: Connection, owner: Participant, study: Settings) -> list[Finding]:
    if owner.status != "active":
        return []
    rules = [rule for name, rule in _RULES.items() if ALERT_KINDS[name].is_on(study.alerts)]
    return [finding for rule in rules for finding in rule.find(db, owner, study)]


def _gist(found: Sequence[Alert | Finding]) -> set[tuple[str, str, str]]:
    """What must agree between the open alerts and the findings."""
    return {
        (each.kind, each.wrist, each.message if _RULES[each.kind].follows_message else "")
        for each in found
    }


def _update(db: Connection, owner: Participant, study: Settings) -> None:
    has_days = not follow_up.is_catching_up(db, owner)
    kinds = [name for name, rule in _RULES.items() if has_days or not rule.needs_days]
    found = {(each.kind, each.wrist): each for each in _findings(db, owner, study)}
    for alert in lifecycle.unretracted(db, owner, kinds):
        if alert.status == "open":
            _follow(db, owner, study, alert, found.pop((alert.kind, alert.wrist), None))
    for finding in found.values():
        if finding.kind in kinds:
            lifecycle.open_alert(db, owner, finding)


def _follow(
    db: Connection, owner: Participant, study: Settings, alert: Alert, finding: Finding | None
) -> None:
    """Bring an open alert up to date with its finding, or end it if it has none."""
    rule = _RULES[alert.kind]
    if finding is None:
        raised = Finding(**{each.name: getattr(alert, each.name) for each in fields(Finding)})
        ending = rule.ending(db, owner, study, raised)
        lifecycle.close(db, owner, alert, ending.status, message=ending.message)
    elif rule.follows_message:
        lifecycle.revise(db, owner, alert, replace(finding, date=max(alert.date, finding.since)))
