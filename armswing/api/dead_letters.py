"""What could not be processed, and trying it again."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Request
from pydantic import Field

from armswing.api.common import Caller, Json, Stored, new_router
from armswing.columns import Column
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.registry.documents import Document
from armswing.store import dead_letters
from armswing.streams.work.replay import discard_dead_letters, replay_dead_letters

router = new_router("dead letters")


class Replay(Document):
    ids: tuple[str, ...] = ()
    """Without any, all of them."""


class Discard(Document):
    ids: tuple[str, ...] = Field(min_length=1)


@dataclass(frozen=True)
class Replayed:
    replayed: Annotated[int, Column("How many were handed back. One that fails again returns.")]


@router.get("/dead-letters")
def list_dead_letters(store: Stored, user: Caller) -> list[dead_letters.DeadLetter]:
    """Newest first."""
    user.require("manage")
    with store.read() as db:
        return dead_letters.newest(db)


@router.post("/dead-letters/replay", openapi_extra=takes(Replay))
def replay(request: Request, store: Stored, user: Caller, body: Json) -> Replayed:
    """Try them again, once their cause is mended."""
    user.require("manage")
    ids = parsed(body, Replay).ids
    resend = request.app.state.gateway.intake.resend
    return Replayed(replay_dead_letters(store, ids, actor=user.name, resend=resend))


@router.post("/dead-letters/discard", status_code=204, openapi_extra=takes(Discard))
def discard(store: Stored, user: Caller, body: Json) -> None:
    """Delete, for good, messages that no replay will mend, or reports of a loss."""
    user.require("manage")
    discard_dead_letters(store, parsed(body, Discard).ids, actor=user.name)
