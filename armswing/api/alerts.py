"""Alerts, and their deliveries."""

from typing import Any

from armswing.api.common import Caller, Json, Stored, new_router
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.registry.documents import Document
from armswing.trial.alerts import delivery, lifecycle
from armswing.trial.alerts.records import Alert, Status

router = new_router("alerts")


class Acknowledgement(Document):
    note: str


@router.get("/alerts")
def list_alerts(
    store: Stored,
    user: Caller,
    participant: str | None = None,
    status: Status | None = None,
) -> list[Alert]:
    """Newest first."""
    with store.read() as db:
        return lifecycle.listing(db, user, participant=participant, status=status)


@router.post("/alerts/{alert}/acknowledgement", openapi_extra=takes(Acknowledgement))
def acknowledge(store: Stored, user: Caller, alert: str, body: Json) -> Alert:
    """Say that someone has seen to an alert. It stays open until the data resolves it."""
    with store.write() as db:
        return lifecycle.acknowledge(db, user, alert, parsed(body, Acknowledgement).note)


@router.get("/deliveries")
def undelivered(store: Stored, user: Caller) -> list[dict[str, Any]]:
    """Messages that still wait, each with its last error."""
    with store.read() as db:
        return delivery.undelivered(db, user)
