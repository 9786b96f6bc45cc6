"""The route for the Sensor Logger app, which sends samples and doses in one message."""

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel, Field

from armswing.errors import InputError
from armswing.ingest_gateway.bodies import decompressed, read_body
from armswing.ingest_gateway.routes import BEARER, REFUSALS, Gateway, hand_over, sender
from armswing.ingest_gateway.samples import plausible
from armswing.ingest_gateway.sensor_logger import parse_push
from armswing.registry.people.tokens import Device, NotCollectedError, was_issued
from armswing.registry.study_lock import LockedError
from armswing.store.database import Store
from armswing.trial.doses.dose_log import record_dose
from armswing.trial.doses.records import Dose

_SHOWN_TO_WEARER = 499
_PASSING = (408, 429, 503)
"""These keep their status. The app shows one text a recording, which a lasting fault needs."""
_NO_SUCH_TOKEN = "this watch's code no longer works"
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

router = APIRouter(
    prefix="/v1",
    tags=["watches"],
    responses={status: REFUSALS[status] for status in (401, *_PASSING)},
)


class Taken(BaseModel):
    samples: int = Field(description="Entries of wrist motion that were stored.")
    doses: int = Field(description="Annotations that mark a dose.")
    ignored: int = Field(description="All other entries.")


@router.post(
    "/sensor-logger",
    response_model=Taken,
    dependencies=[Depends(BEARER)],
    responses={
        _SHOWN_TO_WEARER: {
            "description": "The token or the data was refused. The app shows this text.",
            "headers": {"Armswing-Status": {"description": "The status that /v1/samples gives."}},
            "content": {"text/plain": {"schema": {"type": "string"}}},
        }
    },
    openapi_extra={
        "requestBody": {"required": True, "content": {"application/json": {"schema": _BODY}}}
    },
)
async def push(request: Request) -> Taken | Response:
    """Store the watch's `wrist motion`, and annotations that mark a dose. Heart rate is dropped."""
    try:
        device = await run_in_threadpool(sender, request, None)
        body = await read_body(request)
        return await run_in_threadpool(_store_push, request, device, body)
    except HTTPException as error:
        if error.status_code in _PASSING:
            raise
        if error.status_code == 401 and not await run_in_threadpool(_was_issued, request):
            raise
        cause = _NO_SUCH_TOKEN if error.status_code == 401 else error.detail
        return _shown_to_wearer(cause, error.status_code)
    except LockedError:
        return _shown_to_wearer("the study is not taking data now", 423)
    except NotCollectedError as error:
        return _shown_to_wearer(str(error), 403)
    except InputError as error:
        return _shown_to_wearer(str(error), 422)


def _was_issued(request: Request) -> bool:
    """Whether the token was once a watch's. A stranger has no wearer to tell."""
    gateway: Gateway = request.app.state.gateway
    token = request.headers.get("authorization", "").strip().rpartition(" ")[2]
    with gateway.store.read() as db:
        return was_issued(db, token)


def _shown_to_wearer(cause: str, status: int) -> Response:
    """The app hides every other refusal, and would go on recording for nothing."""
    text = f"Data from this watch was not saved: {cause}. Please tell your study site."
    headers = {"Armswing-Status": str(status)}
    return PlainTextResponse(text.encode(errors="replace"), _SHOWN_TO_WEARER, headers)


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
