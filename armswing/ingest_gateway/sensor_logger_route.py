"""The route for the Sensor Logger app, which sends samples and doses in one message."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel

from armswing.errors import InputError
from armswing.ingest_gateway.bodies import decompressed, read_body
from armswing.ingest_gateway.routes import REFUSALS, Gateway, sender
from armswing.ingest_gateway.samples import plausible
from armswing.ingest_gateway.sensor_logger import parse_push
from armswing.registry.tokens import Device
from armswing.trial.doses.dose_log import Dose, record_dose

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
    samples: int
    doses: int
    ignored: int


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
    gateway: Gateway = request.app.state.gateway
    body, name = await read_body(request), device.participant.id

    def store() -> Taken:
        found = parse_push(decompressed(body, request.headers.get("content-encoding")))
        samples = plausible(found.samples) if len(found.samples) else None
        if found.doses_s:
            with gateway.store.write() as db:
                for taken_s in found.doses_s:
                    dose = Dose.checked(taken_at=taken_s)
                    record_dose(db, name, dose, source="device", actor=f"device:{device.watch}")
        if samples:
            gateway.intake.accept(name, device.watch, samples)
        request.state.samples = len(found.samples)  # for the metrics
        return Taken(samples=len(found.samples), doses=len(found.doses_s), ignored=found.ignored)

    try:
        return await run_in_threadpool(store)
    except InputError as error:
        return PlainTextResponse(str(error).encode(errors="replace"), _SHOWN_TO_WEARER)
