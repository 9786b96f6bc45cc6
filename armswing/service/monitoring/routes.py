"""A gateway's /healthz and /readyz."""

import asyncio
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request
from pydantic import BaseModel

from armswing.ingest_gateway.routes import Gateway, Problem
from armswing.service.monitoring.readiness import Readiness, check_readiness

router = APIRouter(tags=["operations"])
_NOT_READY = {
    "model": Problem,
    "description": "The database or Kafka is away; `detail` says which.",
}


class Health(BaseModel):
    status: Literal["ok"]


@router.get("/healthz")
async def health() -> Health:
    """The process answers."""
    return Health(status="ok")


@router.get(
    "/readyz",
    response_model_exclude_defaults=True,
    responses={503: _NOT_READY, 422: {"model": Problem, "description": "`strict` is no boolean."}},
)
async def readiness(
    request: Request,
    strict: Annotated[bool, Query(description="Answer 503 while any work is stalled.")] = False,
) -> Readiness:
    """Uploads can be taken. Stalled work is listed, but is no reason to turn watches away."""
    gateway: Gateway = request.app.state.gateway
    # Not in the routes' threads, which may all be waiting for the database.
    found = await asyncio.to_thread(check_readiness, gateway.store, gateway.intake.check)
    if strict and found.stalls:
        raise HTTPException(503, found.complaint)
    return found
