"""Adds the pages to an application."""

from pathlib import Path

from fastapi import FastAPI, Response
from fastapi.responses import FileResponse

from armswing.dashboards.pages import admin, languages, phone, sign_in
from armswing.dashboards.pages.care import (
    diary,
    doses,
    enrol,
    events,
    inbox,
    live_check,
    record,
    upload,
    uploads,
    watches,
)
from armswing.dashboards.pages.person import day, overview
from armswing.dashboards.pages.rendering import HEADERS, redirect
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.study import (
    alerts,
    cohort,
    downloads,
    operations,
    oversight,
    participants,
)
from armswing.dashboards.pages.visits import Visiting
from armswing.registry.staff.access import NotFoundError
from armswing.store.database import Store

_STATIC = Path(__file__).with_name("static")
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_FILES = {path.name: path for path in _STATIC.rglob("*") if path.suffix in _TYPES}
STAFF_PAGES = (
    *(oversight, cohort, participants, alerts, downloads, operations),
    *(overview, day),
    *(enrol, watches, live_check, upload, uploads, doses, events, record),
)
router = new_router()


def install(app: FastAPI, store: Store) -> None:
    """Mount every page. A new module of pages needs a `router`, and a place in this file."""
    app.state.pages_store = store
    app.state.pages_attempts = sign_in.Attempts()
    app.state.pages_tap_limit = phone.tap_limit()
    app.include_router(router)
    for module in (*STAFF_PAGES, sign_in, admin, phone, languages, diary, inbox):
        app.include_router(module.router)


@router.get("/")
def home(visit: Visiting) -> Response:
    """Lead clinicians to their alerts, sponsors to the oversight, and the others to the cohort."""
    first_pages = {"clinician": "/alerts", "sponsor": "/oversight"}
    return redirect(first_pages.get(visit.user.role, "/cohort"))


@router.get("/static/{name}")
def static(name: str) -> Response:
    """A script, style sheet or icon of the pages. No other file is served."""
    if (path := _FILES.get(name)) is None:
        raise NotFoundError("there is no such file")
    headers = HEADERS | {"Cache-Control": "max-age=600"}
    return FileResponse(path, headers=headers, media_type=_TYPES[path.suffix])
