"""Doses, as the study team records and corrects them."""

from typing import Any

from pydantic import AwareDatetime

from armswing.api.common import Caller, File, Json, Stored, new_router
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.registry.documents import Document
from armswing.trial.doses import dose_log
from armswing.trial.doses.dose_log import Dose

router = new_router("doses")


class DoseCorrection(Document):
    taken_at: AwareDatetime
    move_to: AwareDatetime | None
    """Null removes the dose."""


@router.post("/participants/{pseudonym}/doses", openapi_extra=takes(Dose))
def add_dose(store: Stored, user: Caller, pseudonym: str, body: Json) -> dict[str, bool]:
    with store.write() as db:
        return {"new": dose_log.add(db, user, pseudonym, parsed(body, Dose))}


@router.patch(
    "/participants/{pseudonym}/doses", status_code=204, openapi_extra=takes(DoseCorrection)
)
def correct_dose(store: Stored, user: Caller, pseudonym: str, body: Json) -> None:
    """Move a dose to another time, or remove it."""
    change = parsed(body, DoseCorrection)
    with store.write() as db:
        if change.move_to:
            dose_log.move(db, user, pseudonym, change.taken_at, change.move_to)
        else:
            dose_log.remove(db, user, pseudonym, change.taken_at)


@router.post("/imports/doses", openapi_extra=takes("text/csv"))
def import_doses(store: Stored, user: Caller, body: File) -> dict[str, Any]:
    """Record all the doses of a diary, or none."""
    from armswing.trial.doses.diary import import_diary  # pyarrow is slow to load

    return vars(import_diary(store, user, body))
