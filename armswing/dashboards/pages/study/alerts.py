"""Alerts and adherence: who needs a call today, and why."""

from collections import defaultdict
from operator import attrgetter

from fastapi import Response

from armswing.dashboards.pages.forms import Posted, done
from armswing.dashboards.pages.person import adherence
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.ingest_gateway.inbox import records as inbox
from armswing.trial.alerts import lifecycle, notes

router = new_router()
_LATELY_CLOSED = 20
_DAYS_LOST = 3


@router.get("/alerts")
def alerts_page(visit: Visiting) -> Response:
    """The alerts of the participants whom this user may see, the open ones first."""
    with visit.store.read() as db:
        alerts = lifecycle.listing(db, visit.user)
        everyone = adherence.last_week(db, visit.user, gait=visit.study.endpoint.gait)
        logs = notes.by_alert(db, (alert.participant for alert in alerts))
        refused_files = inbox.listing(db, visit.user, ["refused"])
    by_pseudonym = {row.person.id: row for row in everyone}
    still_open = [each for each in alerts if each.status == "open"]
    calls = defaultdict(list)
    for alert in reversed(still_open):  # who has waited longest comes first
        if not alert.acknowledged_at and alert.participant in by_pseudonym:
            calls[alert.participant].append(alert)
    closed = [alert for alert in alerts if alert.closed_at]
    closed.sort(key=attrgetter("closed_at"), reverse=True)
    active = [row for row in everyone if row.person.status == "active"]
    lacking = [row for row in active if row.due_days - row.valid_days >= _DAYS_LOST]
    return visit.page(
        "study/alerts",
        calls=[(by_pseudonym[pseudonym], own) for pseudonym, own in calls.items()],
        acknowledged=[alert for alert in still_open if alert.acknowledged_at],
        people={pseudonym: row.person for pseudonym, row in by_pseudonym.items()},
        notes=logs,
        refused_files=refused_files,
        closed=closed[:_LATELY_CLOSED],
        active=len(active),
        lacking=sorted(lacking, key=attrgetter("valid_days")),
        days_lost=_DAYS_LOST,
    )


@router.post("/alerts/{alert_id}/acknowledgement")
def acknowledge(visit: Visiting, alert_id: str, form: Posted) -> Response:
    """Add a note to an alert, and return to the page that it was on."""
    note = form.text("note")
    keep_waiting = bool(form.text("keep_waiting"))
    with form.or_show(alerts_page, visit), visit.store.write() as db:
        alert = lifecycle.acknowledge(db, visit.user, alert_id, note, keep_waiting=keep_waiting)
    own_page = form.text("back") == "participant"
    path = f"/participants/{alert.participant}" if own_page else "/alerts"
    if keep_waiting:
        return done(path, f"The note is saved, and {alert.participant} is on the call list.")
    return done(path, "The note is saved, and the alert is acknowledged.")
