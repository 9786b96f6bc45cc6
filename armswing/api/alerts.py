"""Alerts and their deliveries, the response that they follow, and its baselines."""

from dataclasses import dataclass
from datetime import date

from armswing.api.common import Caller, Json, Stored, new_router
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.registry.documents import Document
from armswing.registry.people.participants import Day
from armswing.registry.staff import access
from armswing.trial.alerts import delivery, lifecycle
from armswing.trial.alerts.records import Alert, Status
from armswing.trial.response import baselines, estimates
from armswing.trial.response.records import AlertReadiness, Baseline, ResponseEstimate

router = new_router("alerts")


class Acknowledgement(Document):
    note: str
    keep_waiting: bool = False
    """Only add the note: the participant still needs a call."""


class NewBaseline(Document):
    since: Day
    note: str = ""


@dataclass(frozen=True)
class MedicationResponse:
    estimates: list[ResponseEstimate]
    readiness: list[AlertReadiness]


@router.get("/alerts")
def list_alerts(
    store: Stored, user: Caller, participant: str | None = None, status: Status | None = None
) -> list[Alert]:
    """Newest first."""
    with store.read() as db:
        return lifecycle.listing(db, user, participant=participant, status=status)


@router.post("/alerts/{alert}/acknowledgement", openapi_extra=takes(Acknowledgement))
def acknowledge(store: Stored, user: Caller, alert: str, body: Json) -> Alert:
    """Add a note to an alert's log. The alert stays open until the data resolves it."""
    said = parsed(body, Acknowledgement)
    with store.write() as db:
        return lifecycle.acknowledge(db, user, alert, said.note, keep_waiting=said.keep_waiting)


@router.get("/deliveries")
def undelivered(store: Stored, user: Caller) -> list[delivery.Undelivered]:
    """Messages that still wait, each with its last error."""
    with store.read() as db:
        return delivery.undelivered(db, user)


@router.get("/participants/{pseudonym}/response")
def medication_response(store: Stored, user: Caller, pseudonym: str) -> MedicationResponse:
    """The estimates of the baseline, the latest days and each week, and what alerts could find."""
    with store.read() as db:
        owner = access.participant(db, user, pseudonym)
        access.require_values(db, user)
        found = estimates.read_estimates(db, owner)
        return MedicationResponse(found, estimates.read_readiness(db, owner))


@router.get("/participants/{pseudonym}/baselines")
def list_baselines(store: Stored, user: Caller, pseudonym: str) -> list[Baseline]:
    """The baselines that staff have started, earliest first."""
    with store.read() as db:
        return baselines.baselines_of(db, access.participant(db, user, pseudonym))


@router.post("/participants/{pseudonym}/baselines", openapi_extra=takes(NewBaseline))
def start_baseline(store: Stored, user: Caller, pseudonym: str, body: Json) -> Baseline:
    """Compare the days from a date on only with each other, as after a change of medication."""
    new = parsed(body, NewBaseline)
    with store.write() as db:
        return baselines.start_baseline(db, user, pseudonym, new.since, new.note)


@router.delete("/participants/{pseudonym}/baselines/{since}", status_code=204)
def remove_baseline(store: Stored, user: Caller, pseudonym: str, since: date) -> None:
    """Undo the baseline that starts on that date."""
    with store.write() as db:
        baselines.remove_baseline(db, user, pseudonym, since)
