"""The study's lock, and its unblinding."""

from dataclasses import dataclass

from fastapi import Request

from armswing.api.common import Caller, Json, Stored, new_router
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.registry.documents import Document
from armswing.registry.people.participants import Reason
from armswing.registry.study_lock import StudyLock, current_lock
from armswing.trial.admin import locking, unblinding

router = new_router("lock")


class Explanation(Document):
    reason: Reason


@dataclass(frozen=True)
class LockState:
    locked: bool
    lock: StudyLock | None


@router.get("/lock")
def show_lock(store: Stored, user: Caller) -> LockState:
    """Whether the study is locked, and since when, by whom and why."""
    user.require("read")
    with store.read() as db:
        lock = current_lock(db)
    return LockState(lock is not None, lock)


@router.post("/lock", openapi_extra=takes(Explanation))
def lock(request: Request, store: Stored, user: Caller, body: Json) -> LockState:
    """Refuse every change and upload. It answers once all pending work is settled."""
    reason = parsed(body, Explanation).reason
    return LockState(True, locking.lock(store, user, reason, settle=request.app.state.settle))


@router.post("/unlock", status_code=204, openapi_extra=takes(Explanation))
def unlock(store: Stored, user: Caller, body: Json) -> None:
    """Take changes and uploads again."""
    with store.write() as db:
        locking.unlock(db, user, parsed(body, Explanation).reason)


@router.post("/unblind", status_code=204, openapi_extra=takes(Explanation))
def unblind(store: Stored, user: Caller, body: Json) -> None:
    """Show the arms to the study team and sponsors. It changes no data, and keeps any lock."""
    with store.write() as db:
        unblinding.unblind(db, user, parsed(body, Explanation).reason)
