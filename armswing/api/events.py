"""What happens to participants, and their clinical scores."""

from dataclasses import dataclass
from typing import Literal

from armswing.api.common import Caller, File, Json, Stored, new_router
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.registry.clinical import events, scores
from armswing.registry.clinical.receipts import Imported
from armswing.registry.people.participants import Day
from armswing.registry.staff import access

router = new_router("events and scores")
_DateOrder = Literal["dmy", "mdy"] | None


@dataclass(frozen=True)
class EventReceipt:
    new: bool


@router.get("/participants/{pseudonym}/events")
def list_events(store: Stored, user: Caller, pseudonym: str) -> list[events.Event]:
    """In date order."""
    with store.read() as db:
        return events.events_of(db, access.participant(db, user, pseudonym))


@router.post("/participants/{pseudonym}/events", openapi_extra=takes(events.NewEvent))
def add_event(store: Stored, user: Caller, pseudonym: str, body: Json) -> EventReceipt:
    """Record an event, such as the start of symptomatic therapy. Collection goes on."""
    with store.write() as db:
        return EventReceipt(new=events.add(db, user, pseudonym, parsed(body, events.NewEvent)))


@router.delete("/participants/{pseudonym}/events", status_code=204)
def remove_event(store: Stored, user: Caller, pseudonym: str, event: str, date: Day) -> None:
    """Take back an event that was recorded by mistake."""
    with store.write() as db:
        events.remove(db, user, pseudonym, events.EventKey.checked(event=event, date=date))


@router.delete("/participants/{pseudonym}/scores", status_code=204)
def remove_score(store: Stored, user: Caller, pseudonym: str, name: str, date: Day) -> None:
    """Take back a clinical score that was recorded by mistake."""
    with store.write() as db:
        scores.remove(db, user, pseudonym, scores.ScoreKey.checked(name=name, date=date))


@router.post("/imports/events", openapi_extra=takes("text/csv"))
def import_events(
    store: Stored,
    user: Caller,
    body: File,
    date_order: _DateOrder = None,
    encoding: str | None = None,
) -> Imported:
    """Record a table of participant, date and event: all of it, or none."""
    from armswing.registry.clinical import imports  # these load pyarrow, which is slow
    from armswing.registry.lists import ListOptions

    options = ListOptions(date_order=date_order, encoding=encoding)
    return imports.import_events(store, user, body, options)


@router.post("/imports/scores", openapi_extra=takes("text/csv"))
def import_scores(
    store: Stored,
    user: Caller,
    body: File,
    date_order: _DateOrder = None,
    encoding: str | None = None,
) -> Imported:
    """Record a table of participant, date, name and value: all of it, or none."""
    from armswing.registry.clinical import imports
    from armswing.registry.lists import ListOptions

    options = ListOptions(date_order=date_order, encoding=encoding)
    return imports.import_scores(store, user, body, options)
