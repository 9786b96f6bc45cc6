"""Settings, classifiers and reprocessing."""

from typing import Annotated, Any

from fastapi import Query

from armswing.api.common import Caller, File, Json, Stored, new_router
from armswing.ingest_gateway.bodies import parsed, takes
from armswing.registry.documents import Document
from armswing.registry.participants import Day
from armswing.trial.admin import configuration

router = new_router("settings")


class Reprocessing(Document):
    participants: tuple[str, ...] = ()
    """None means all."""
    since: Day | None = None


@router.get("/settings")
def show_settings(
    store: Stored, user: Caller, version: Annotated[int | None, Query(ge=0, lt=2**31)] = None
) -> dict[str, Any]:
    with store.read() as db:
        return configuration.shown(db, user, version)


@router.put("/settings", openapi_extra=takes("application/toml"))
def apply_settings(store: Stored, user: Caller, body: Json) -> dict[str, int]:
    """Replace the settings with a whole settings file."""
    with store.write() as db:
        return {"version": configuration.apply(db, user, configuration.parse_settings(body))[0]}


@router.post("/classifiers", openapi_extra=takes("application/octet-stream"))
def add_classifier(store: Stored, user: Caller, body: File) -> dict[str, str]:
    """Store a file from `armswing train`. The settings select it by the name that comes back."""
    with store.write() as db:
        return {"name": configuration.add_classifier(db, user, body)}


@router.post("/reprocess", openapi_extra=takes(Reprocessing))
def reprocess(store: Stored, user: Caller, body: Json) -> dict[str, int]:
    asked = parsed(body, Reprocessing)
    return {"blocks": configuration.reprocess(store, user, asked.participants, asked.since)}
