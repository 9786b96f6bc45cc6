"""The route by which a participant's device reports a dose."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request
from fastapi.concurrency import run_in_threadpool

from armswing.ingest_gateway.bodies import MAX_JSON_BYTES, parsed, read_body, takes
from armswing.ingest_gateway.routes import REFUSALS, Gateway, sender
from armswing.registry.people.tokens import Device
from armswing.trial.doses.dose_log import record_dose
from armswing.trial.doses.records import Dose, DoseReceipt

router = APIRouter(
    prefix="/v1",
    tags=["watches"],
    responses=REFUSALS | {413: REFUSALS[413] | {"description": "The body is over 1 MiB."}},
)


@router.post("/doses", openapi_extra=takes(Dose))
async def report_dose(request: Request, device: Annotated[Device, Depends(sender)]) -> DoseReceipt:
    """Report a dose that was taken. `new` is false if it was known, so repeats are harmless."""
    gateway: Gateway = request.app.state.gateway
    dose = parsed(await read_body(request, MAX_JSON_BYTES), Dose)
    device.require_collected_at(dose.taken_at.timestamp())
    actor = f"device:{device.watch}"

    def record() -> bool:
        with gateway.store.write() as db:
            return record_dose(db, device.participant.id, dose, source="device", actor=actor)

    return DoseReceipt(new=await run_in_threadpool(record))
