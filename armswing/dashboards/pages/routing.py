"""Routes whose refusals are pages, not JSON."""

import logging
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute

from armswing.dashboards.pages.rendering import redirect, render
from armswing.dashboards.pages.visits import SignedOutError, store_of, visit_of
from armswing.errors import InputError, UnavailableError
from armswing.registry import settings
from armswing.registry.access import ForbiddenError, NotFoundError

log = logging.getLogger(__name__)
_STATUSES: dict[type, int] = {ForbiddenError: 403, NotFoundError: 404}
_TITLES = {403: "Not allowed", 404: "Not found", 503: "Not available"}


class _PageRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def explained(request: Request) -> Response:
            try:
                return await handle(request)
            except SignedOutError:
                return redirect("/sign-in")
            except RequestValidationError:
                status, cause = 422, "the address asks for something that this page does not have"
            except HTTPException as error:
                status, cause = error.status_code, error.detail
            except InputError as error:
                status, cause = _STATUSES.get(type(error), 422), str(error)
            except UnavailableError as error:
                log.warning("%s", error)
                status, cause = 503, "the database is unavailable: try again in a moment"
            return await run_in_threadpool(_refusal, request, status, cause)

        return explained


def new_router() -> APIRouter:
    return APIRouter(route_class=_PageRoute, include_in_schema=False)


def _refusal(request: Request, status: int, cause: str) -> Response:
    about = {"title": _TITLES.get(status, "Nothing was changed"), "cause": cause}
    study = None
    if status != 503:
        with suppress(UnavailableError), store_of(request).read() as db:
            if visit := visit_of(request, db):
                return visit.page("refusal", status=status, **about)
            study = settings.current(db)[1]
    return render("refusal", status=status, study=study, user=None, **about)
