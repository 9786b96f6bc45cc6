"""The route for the Sensor Logger app, which sends samples and doses in one message."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel, Field

from armswing.errors import InputError
from armswing.ingest_gateway.bodies import decompressed, read_body
from armswing.ingest_gateway.routes import REFUSALS, Gateway, hand_over, sender
from armswing.ingest_gateway.samples import plausible
from armswing.ingest_gateway.sensor_logger import parse_push
from armswing.registry.people.tokens import Device, NotCollectedError
from armswing.registry.study_lock import LockedError
from armswing.store.database import Store
from armswing.trial.doses.dose_log import record_dose
from armswing.trial.doses.records import Dose

_SHOWN_TO_WEARER = 499
_ENTRY = {
    "type": "object",
    "required": ["name"],
    "properties": {"name": {"type": "string"}, "time": {"type": "number"}, "values": {}},
}
_BODY = {
    "type": "object",
    "required": ["payload"],
    "properties": {"payload": {"type": "array", "items": _ENTRY}},
}

router = APIRouter(prefix="/v1", tags=["watches"], responses=REFUSALS)


class Taken(BaseModel):
    samples: int = Field(description="Entries of wrist motion that were stored.")
    doses: int = Field(description="Annotations that mark a dose.")
    ignored: int = Field(description="All other entries.")


@router.post(
    "/sensor-logger",
    response_model=Taken,
    responses={
        _SHOWN_TO_WEARER: {
            "description": "The data was refused. The app shows this text to the wearer.",
            "content": {"text/plain": {"schema": {"type": "string"}}},
        }
    },
    openapi_extra={
        "requestBody": {"required": True, "content": {"application/json": {"schema": _BODY}}}
    },
)
async def push(request: Request, device: Annotated[Device, Depends(sender)]) -> Taken | Response:
    """Store the watch's `wrist motion`, and annotations that mark a dose."""
    body = await read_body(request)
    try:
        return await run_in_threadpool(_store_push, request, device, body)
    except (LockedError, NotCollectedError):
        raise
    except InputError as error:
        return PlainTextResponse(str(error).encode(errors="replace"), _SHOWN_TO_WEARER)


def _store_push(request: Request, device: Device, body: bytes) -> Taken:
    gateway: Gateway = request.app.state.gateway
    found = parse_push(decompressed(body, request.headers.get("content-encoding")))
    samples = device.collected(plausible(found.samples)) if len(found.samples) else found.samples
    doses_s = [taken_s for taken_s in found.doses_s if _is_collected(device, taken_s)]
    if doses_s:
        _record_doses(gateway.store, device, doses_s)
    if len(samples):
        hand_over(request, device, samples)
    left_out = len(found.samples) - len(samples) + len(found.doses_s) - len(doses_s)
    return Taken(samples=len(samples), doses=len(doses_s), ignored=found.ignored + left_out)


def _is_collected(device: Device, taken_s: float) -> bool:
    """A dose from after the last day must not cost the samples from before it."""
    try:
        device.require_collected_at(taken_s)
    except NotCollectedError:
        return False
    return True


def _record_doses(store: Store, device: Device, doses_s: list[float]) -> None:
    actor = f"device:{device.watch}"
    with store.write() as db:
        for taken_s in doses_s:
            dose = Dose.checked(taken_at=taken_s)
            record_dose(db, device.participant.id, dose, source="device", actor=actor)
