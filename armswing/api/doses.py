"""Doses, from a participant's own device and from the study team."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import AwareDatetime

from armswing.api import common
from armswing.api.common import Caller, File, Json, Stored, new_router, parsed, takes
from armswing.ingest_gateway.bodies import read_body
from armswing.ingest_gateway.routes import REFUSALS, sender
from armswing.study.documents import Document
from armswing.study.tokens import Device
from armswing.trial import doses
from armswing.trial.doses import Dose

router = new_router("doses")
device_router = APIRouter(
    prefix="/v1",
    tags=["watches"],
    responses=REFUSALS | {413: REFUSALS[413] | {"description": "The body is over 1 MiB."}},
)


class DoseCorrection(Document):
    taken_at: AwareDatetime
    move_to: AwareDatetime | None
    """Null removes the dose."""


@device_router.post("/doses", openapi_extra=takes(Dose))
async def report_dose(
    request: Request, store: Stored, device: Annotated[Device, Depends(sender)]
) -> dict[str, bool]:
    """Report a dose that was taken. `new` is false if it was known, so repeats are harmless."""
    dose, name = (
        parsed(await read_body(request, common.MAX_JSON_BYTES), Dose),
        device.participant.id,
    )

    def record() -> bool:
        with store.write() as db:
            return doses.record_dose(
                db, name, dose, source="device", actor=f"device:{device.watch}"
            )

    return {"new": await run_in_threadpool(record)}


@router.post("/participants/{pseudonym}/doses", openapi_extra=takes(Dose))
def add_dose(store: Stored, user: Caller, pseudonym: str, body: Json) -> dict[str, bool]:
    with store.write() as db:
        return {"new": doses.add(db, user, pseudonym, parsed(body, Dose))}


@router.patch(
    "/participants/{pseudonym}/doses", status_code=204, openapi_extra=takes(DoseCorrection)
)
def correct_dose(store: Stored, user: Caller, pseudonym: str, body: Json) -> None:
    """Move a dose to another time, or remove it."""
    change = parsed(body, DoseCorrection)
    with store.write() as db:
        if change.move_to:
            doses.move(db, user, pseudonym, change.taken_at, change.move_to)
        else:
            doses.remove(db, user, pseudonym, change.taken_at)


@router.post("/imports/doses", openapi_extra=takes("text/csv"))
def import_doses(store: Stored, user: Caller, body: File) -> dict[str, Any]:
    """Record all the doses of a diary, or none."""
    from armswing.trial.diary import import_diary  # pyarrow is slow to load

    return vars(import_diary(store, user, body))
