"""Participants and their tokens."""

from typing import Any

from armswing.api.common import Caller, File, Json, Stored, new_router
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.models.signal.placement import Wrist
from armswing.registry import access, enrolment
from armswing.registry.documents import Document
from armswing.registry.participants import Label
from armswing.trial.admin import erasure, roster

router = new_router("participants")


class Allocation(Document):
    arm: Label


@router.get("/participants")
def list_participants(store: Stored, user: Caller) -> list[dict[str, Any]]:
    with store.read() as db:
        with_arm = access.sees_arms(db, user)
        return [access.describe(person, with_arm=with_arm) for person in access.visible(db, user)]


@router.post("/participants", openapi_extra=takes(enrolment.NewWatch))
def enrol(store: Stored, user: Caller, body: Json) -> dict[str, str]:
    """Enrol a watch; call it again for the other wrist. The token is shown only now."""
    with store.write() as db:
        return {"token": enrolment.enrol_watch(db, user, parsed(body, enrolment.NewWatch))}


@router.post("/imports/participants", openapi_extra=takes("text/csv"))
def import_participants(store: Stored, user: Caller, body: File) -> dict[str, Any]:
    """Enrol all the watches of a list, or none."""
    from armswing.registry.enrolment_list import import_list  # pyarrow is slow to load

    return vars(import_list(store, user, body))


@router.get("/participants/{pseudonym}")
def show_participant(store: Stored, user: Caller, pseudonym: str) -> dict[str, Any]:
    with store.read() as db:
        person = access.participant(db, user, pseudonym)
        return access.describe(person, with_arm=access.sees_arms(db, user))


@router.patch("/participants/{pseudonym}", status_code=204, openapi_extra=takes(roster.Details))
def amend(store: Stored, user: Caller, pseudonym: str, body: Json) -> None:
    with store.write() as db:
        roster.amend(db, user, pseudonym, parsed(body, roster.Details))


@router.put("/participants/{pseudonym}/arm", status_code=204, openapi_extra=takes(Allocation))
def allocate(store: Stored, user: Caller, pseudonym: str, body: Json) -> None:
    with store.write() as db:
        roster.allocate(db, user, pseudonym, parsed(body, Allocation).arm)


@router.post(
    "/participants/{pseudonym}/corrections", status_code=204, openapi_extra=takes(roster.Correction)
)
def correct(store: Stored, user: Caller, pseudonym: str, body: Json) -> None:
    """Set the wrist, axes, time zone or prescribed doses from a date on. Values follow."""
    with store.write() as db:
        roster.correct(db, user, pseudonym, parsed(body, roster.Correction))


@router.post("/participants/{pseudonym}/withdrawal", status_code=204)
def withdraw(store: Stored, user: Caller, pseudonym: str) -> None:
    with store.write() as db:
        roster.withdraw(db, user, pseudonym)


@router.delete("/participants/{pseudonym}", status_code=204)
def erase(store: Stored, user: Caller, pseudonym: str) -> None:
    """Erase everything about a participant. It cannot be undone."""
    erasure.erase(store, user, pseudonym)


@router.post("/participants/{pseudonym}/token")
def rotate_token(
    store: Stored, user: Caller, pseudonym: str, wrist: Wrist | None = None
) -> dict[str, str]:
    """Replace a watch's token."""
    with store.write() as db:
        return {"token": roster.rotate_token(db, user, pseudonym, wrist)}


@router.delete("/participants/{pseudonym}/token", status_code=204)
def revoke_tokens(store: Stored, user: Caller, pseudonym: str, wrist: Wrist | None = None) -> None:
    with store.write() as db:
        roster.revoke_tokens(db, user, pseudonym, wrist)
