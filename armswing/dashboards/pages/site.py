"""Adds the pages to an application."""

from pathlib import Path

from fastapi import FastAPI, Response
from fastapi.responses import FileResponse

from armswing.dashboards.pages import alerts, cohort, operations, participant, sign_in
from armswing.dashboards.pages.rendering import HEADERS, redirect
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.registry.access import NotFoundError
from armswing.store.database import Store

_STATIC = Path(__file__).with_name("static")
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_FILES = {path.name: path for path in _STATIC.rglob("*") if path.suffix in _TYPES}
router = new_router()


def install(app: FastAPI, store: Store) -> None:
    app.state.pages_store, app.state.pages_attempts = store, sign_in.Attempts()
    for each in (router, *(v.router for v in (sign_in, cohort, participant, alerts, operations))):
        app.include_router(each)


@router.get("/")
def home(visit: Visiting) -> Response:
    return redirect("/alerts" if visit.user.role == "clinician" else "/cohort")


@router.get("/static/{name}")
def static(name: str) -> Response:
    if (path := _FILES.get(name)) is None:
        raise NotFoundError("there is no such file")
    headers = HEADERS | {"Cache-Control": "max-age=600"}
    return FileResponse(path, headers=headers, media_type=_TYPES[path.suffix])
