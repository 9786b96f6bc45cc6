"""Alerts and adherence: who needs a call today, and why."""

from collections import defaultdict

from fastapi import Response

from armswing.dashboards.pages.forms import Posted, done
from armswing.dashboards.pages.person import adherence
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.trial.alerts import lifecycle

router = new_router()
_LATELY_CLOSED, _DAYS_LOST = 20, 3


@router.get("/alerts")
def alerts_page(visit: Visiting) -> Response:
    with visit.store.read() as db:
        found = lifecycle.listing(db, visit.user)
        everyone = adherence.adherence(db, visit.user, gait=visit.study.endpoint.gait)
    by_id, calls = {person["id"]: person for person in everyone}, defaultdict(list)
    still_open = [a for a in found if a["status"] == "open" and a["participant"] in by_id]
    for alert in reversed(still_open):  # who has waited longest comes first
        if not alert["acknowledged_at"]:
            calls[alert["participant"]].append(alert)
    closed = sorted(
        (a for a in found if a["closed_at"]), key=lambda a: a["closed_at"], reverse=True
    )
    active = [person for person in everyone if person["status"] == "active"]
    lacking = [p for p in active if p["due_days"] - p["valid_days"] >= _DAYS_LOST]
    return visit.page(
        "study/alerts",
        calls=[(by_id[name], own) for name, own in calls.items()],
        acknowledged=[alert for alert in still_open if alert["acknowledged_at"]],
        closed=closed[:_LATELY_CLOSED],
        active=len(active),
        lacking=sorted(lacking, key=lambda person: person["valid_days"]),
        days_lost=_DAYS_LOST,
    )


@router.post("/alerts/{alert_id}/acknowledgement")
def acknowledge(visit: Visiting, alert_id: str, form: Posted) -> Response:
    with visit.store.write() as db:
        alert = lifecycle.acknowledge(db, visit.user, alert_id, form.text("note"))
    own_page = form.text("back") == "participant"
    path = f"/participants/{alert['participant']}" if own_page else "/alerts"
    return done(path, "The alert was acknowledged.")
