"""The routes that watches call."""

from dataclasses import dataclass
from typing import Annotated, Any, Protocol

import msgspec
from fastapi import APIRouter, Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPBearer
from pydantic import BaseModel, Field

from armswing.ingest_gateway import packed
from armswing.ingest_gateway.bodies import MAX_BODY_BYTES, decompressed, read_body
from armswing.ingest_gateway.rate_limit import RateLimit
from armswing.ingest_gateway.samples import Upload, parse_upload, plausible
from armswing.models.signal.samples import Samples
from armswing.registry.people.tokens import Device, device_of
from armswing.registry.study_lock import require_unlocked
from armswing.store.archive.extents import Extent
from armswing.store.database import Store


class Intake(Protocol):
    """Where uploads go: the archive when embedded, or Kafka. Both raise UnavailableError."""

    def accept(self, participant: str, watch: int, samples: Samples) -> list[Extent]:
        """Returns once the samples are durable, with the times and digests of their frames."""

    def resend(self, topic: str, participant: str | None, message: bytes) -> None:
        """Put a dead letter's message back on its Kafka topic."""

    def check(self) -> None:
        """Returns if an upload would probably be accepted."""


@dataclass(frozen=True)
class Gateway:
    """What the routes need, found at `app.state.gateway`."""

    store: Store
    intake: Intake
    limit: RateLimit


class Accepted(BaseModel):
    samples: int = Field(description="How many were stored: all that the study collects.")


class Problem(BaseModel):
    detail: str = Field(description="The cause, in words.")


REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": description}
    for status, description in {
        401: "The token is missing, unknown or revoked.",
        403: "The participant has left, or this watch was not theirs at that time.",
        408: "The body stopped arriving.",
        413: f"The body is over {MAX_BODY_BYTES // 2**20} MiB, as sent or decompressed.",
        415: "The encoding is not gzip.",
        422: "The data is malformed, or its clock, rate or unit is impossible.",
        423: "The study is locked.",
        429: "Too many requests with this token. Wait as Retry-After says.",
        503: "Nothing is promised to be stored. Send it again after Retry-After.",
    }.items()
}
BEARER = HTTPBearer(
    auto_error=False, scheme_name="DeviceToken", description="From `armswing enroll`."
)

router = APIRouter(prefix="/v1", tags=["watches"], responses=REFUSALS)


def sender(request: Request, _: Annotated[object, Depends(BEARER)]) -> Device:
    """Whose data it is, which the token alone says. It is checked before any of the body is read.

    Raises:
        HTTPException: 401 for a bad token, or 429 past its rate limit.
        LockedError: The study is locked.
        NotCollectedError: The participant has left, and their backlog is refused.
    """
    gateway: Gateway = request.app.state.gateway
    words = request.headers.get("authorization", "").split()
    with gateway.store.read() as db:
        device = device_of(db, words[-1]) if words else None  # some apps leave out "Bearer"
        if device is None:
            cause = "the token is unknown or revoked" if words else "the token is missing"
            challenge = {"WWW-Authenticate": "Bearer"}
            raise HTTPException(401, f"{cause}: send Authorization: Bearer TOKEN", challenge)
        if device.study_is_locked:
            require_unlocked(db)
    device.require_collecting()
    gateway.limit.spend((device.participant.id, device.watch))
    return device


def json_schema(shape: type) -> Any:
    """The schema of a msgspec type that holds no other, for OpenAPI."""
    return msgspec.json.schema(shape)["$defs"][shape.__name__]


@router.post(
    "/samples",
    openapi_extra={
        "requestBody": {
            "required": True,
            "content": {
                "application/json": {"schema": json_schema(Upload)},
                packed.MEDIA_TYPE: {"schema": {"type": "string", "format": "binary"}},
            },
        }
    },
)
async def upload_samples(request: Request, device: Annotated[Device, Depends(sender)]) -> Accepted:
    """Store samples, gzipped or not, in any order and as often as you like. 200 means durable."""
    return await run_in_threadpool(_store_upload, request, device, await read_body(request))


def hand_over(request: Request, device: Device, samples: Samples) -> None:
    """Make checked samples durable, and count them for the metrics."""
    gateway: Gateway = request.app.state.gateway
    gateway.intake.accept(device.participant.id, device.watch, samples)
    request.state.samples = len(samples)


def _store_upload(request: Request, device: Device, body: bytes) -> Accepted:
    content = decompressed(body, request.headers.get("content-encoding"))
    sent = parse_upload(content, request.headers.get("content-type", ""))
    samples = device.collected(plausible(sent))
    hand_over(request, device, samples)
    return Accepted(samples=len(samples))
