"""Who is looking at a page, and whether a form came from one of ours."""

import hmac
from collections.abc import AsyncIterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Annotated, Any, Literal
from urllib.parse import parse_qsl

from fastapi import Depends, HTTPException, Request, Response
from sqlalchemy import Connection

from armswing.dashboards.pages.rendering import render
from armswing.ingest_gateway.bodies import read_body
from armswing.registry import sessions, settings
from armswing.registry.access import User
from armswing.registry.reasons import because
from armswing.registry.settings import Settings
from armswing.store.database import Store

Cookie = Literal["armswing-session", "armswing-sign-in"]
SESSION: Cookie = "armswing-session"
SIGN_IN: Cookie = "armswing-sign-in"
MAX_FORM_BYTES = 2**15  # the longest note, with every character escaped
_STALE = "this form is out of date, or came from another site: load the page again"


class SignedOutError(Exception):
    """Leads to the sign-in page."""


@dataclass(frozen=True)
class Visit:
    store: Store
    study: Settings
    user: User
    secret: str

    def page(self, template: str, **values: Any) -> Response:
        csrf = form_token(self.secret)
        return render(template, study=self.study, user=self.user, csrf=csrf, **values)

    def because(self, reason: str | None) -> AbstractContextManager[None]:
        """Give that reason to the changes made within the block. `Form` does so by itself."""
        return because(self.user.name, reason, required=self.study.access.require_reason)


def store_of(request: Request) -> Store:
    store: Store = request.app.state.pages_store
    return store


def visit_of(request: Request, db: Connection) -> Visit | None:
    secret = cookie(request, SESSION)
    user = sessions.user_of(db, secret) if secret else None
    return Visit(store_of(request), settings.current(db)[1], user, secret) if user else None


def cookie(request: Request, name: Cookie) -> str:
    return request.cookies.get(_cookie_name(request, name), "")


def set_cookie(request: Request, response: Response, name: Cookie, value: str) -> None:
    """An empty value removes it. Otherwise it lasts until the browser closes."""
    response.set_cookie(
        _cookie_name(request, name),
        value,
        max_age=None if value else 0,
        secure=_over_tls(request),
        httponly=True,
        samesite="lax",
    )


def form_token(secret: str) -> str:
    return hmac.new(secret.encode(), b"form", "sha256").hexdigest()


async def read_form(request: Request, secret: str) -> dict[str, str]:
    """The fields of a form that holds the token of that cookie's secret."""
    if not secret or request.headers.get("sec-fetch-site") in ("cross-site", "same-site"):
        raise HTTPException(403, _STALE)
    try:
        body = await read_body(request, MAX_FORM_BYTES)
    except HTTPException as error:
        raise HTTPException(error.status_code, "the form is too large, or incomplete") from None
    form = dict(parse_qsl(body.decode(errors="replace")))
    if not hmac.compare_digest(form.get("csrf", "").encode(), form_token(secret).encode()):
        raise HTTPException(403, _STALE)
    return form


def _visit(request: Request) -> Visit:
    with store_of(request).read() as db:
        if visit := visit_of(request, db):
            return visit
    raise SignedOutError


Visiting = Annotated[Visit, Depends(_visit)]


async def _form(request: Request, visit: Visiting) -> AsyncIterator[dict[str, str]]:
    """Its field `reason` goes with every change that the route makes."""
    form = await read_form(request, visit.secret)
    with visit.because(form.get("reason")):
        yield form


Form = Annotated[dict[str, str], Depends(_form)]


def _over_tls(request: Request) -> bool:
    """Anyone may claim so: it only makes their own cookie stricter."""
    forwarded = request.headers.get("x-forwarded-proto", "")
    return request.url.scheme == "https" or forwarded.lower().startswith("https")


def _cookie_name(request: Request, name: Cookie) -> str:
    """The prefix keeps a neighbouring host from setting it."""
    return f"__Host-{name}" if _over_tls(request) else name
