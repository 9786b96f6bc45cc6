"""Routes whose refusals are pages, not JSON."""

import logging
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from functools import partial
from typing import Any
from urllib.parse import unquote

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from fastapi.routing import APIRoute

from armswing.dashboards.pages.feedback import NOTICE, NOTICE_COOKIE
from armswing.dashboards.pages.rendering import redirect, render
from armswing.dashboards.pages.visits import SignedOutError, record_refusal, store_of, visit_of
from armswing.errors import InputError, UnavailableError
from armswing.registry import settings
from armswing.registry.staff.access import ForbiddenError, NotFoundError
from armswing.registry.study_lock import LockedError

log = logging.getLogger(__name__)
_STATUSES: dict[type, int] = {ForbiddenError: 403, NotFoundError: 404, LockedError: 423}
_TITLES = {403: "Not allowed", 404: "Not found", 423: "Locked", 503: "Not available"}
_Handler = Callable[[Request], Awaitable[Response]]


class FormRefusedError(Exception):
    """Ends a handler with the form's own page."""

    def __init__(self, cause: InputError, page: Response) -> None:
        super().__init__(cause)
        self.cause = cause
        self.page = page


class _PageRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        return partial(_with_notice, super().get_route_handler())


def new_router() -> APIRouter:
    """A router for pages. site.py mounts it."""
    return APIRouter(route_class=_PageRoute, include_in_schema=False)


def status_of(error: InputError) -> int:
    """The HTTP status of a refusal."""
    return _STATUSES.get(type(error), 422)


async def _with_notice(handle: _Handler, request: Request) -> Response:
    """The first page after a change says that it was made."""
    notice = unquote(request.cookies.get(NOTICE_COOKIE, ""))
    before = NOTICE.set(notice)
    try:
        response = await _explained(handle, request)
    finally:
        NOTICE.reset(before)
    if notice and isinstance(response, HTMLResponse):
        response.delete_cookie(NOTICE_COOKIE)
    return response


async def _explained(handle: _Handler, request: Request) -> Response:
    try:
        return await handle(request)
    except SignedOutError:
        return redirect("/sign-in")
    except FormRefusedError as refusal:
        await run_in_threadpool(record_refusal, request, refusal.cause)
        return refusal.page
    except RequestValidationError:
        status = 422
        cause = "the address asks for something that this page does not have"
    except HTTPException as error:
        status = error.status_code
        cause = error.detail
    except InputError as error:
        await run_in_threadpool(record_refusal, request, error)
        status = status_of(error)
        cause = str(error)
    except UnavailableError as error:
        log.warning("%s", error)
        status = 503
        cause = "the database is unavailable: try again in a moment"
    return await run_in_threadpool(_refusal, request, status, cause)


def _refusal(request: Request, status: int, cause: str) -> Response:
    about = {"title": _TITLES.get(status, "Nothing was changed"), "cause": cause}
    study = None
    if status != 503:
        with suppress(UnavailableError), store_of(request).read() as db:
            visit = visit_of(request, db)
            if visit:
                return visit.page("refusal", status=status, **about)
            study = settings.current(db)[1]
    return render("refusal", status=status, study=study, user=None, **about)
