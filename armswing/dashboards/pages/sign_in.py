"""Signing in and out."""

import secrets
import threading
import zlib
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, HTTPException, Request, Response

from armswing.dashboards.pages import visits
from armswing.dashboards.pages.rendering import redirect, render
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import SESSION, SIGN_IN, Form, Visiting, store_of
from armswing.ingest_gateway.rate_limit import RateLimit
from armswing.registry import accounts, sessions, settings
from armswing.registry.access import User

router = new_router()
_LINK_REFUSED = "That link no longer works. Links sign in to simulated studies only."


@dataclass(frozen=True)
class Attempts:
    """Limits on trying passwords, within one process. A token cannot be guessed, and has none."""

    by_address: RateLimit = field(default_factory=lambda: RateLimit(per_s=1 / 3, burst=30))
    by_name: RateLimit = field(default_factory=lambda: RateLimit(per_s=1 / 60, burst=10))
    hashing: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(2))
    """Each check takes 32 MiB and a core."""

    def spend(self, address: str, name: str) -> None:
        for limit, key in (self.by_address, address), (self.by_name, name.lower()):
            limit.spend(zlib.crc32(key.encode()) % 2**16)  # so that strangers cannot fill memory


@router.get("/sign-in")
def sign_in_page(request: Request, token: str | None = None) -> Response:
    """A link leaves its token in logs and histories, so it opens only a simulated study."""
    if token is None:
        return _form_page(request, _LINK_REFUSED if "refused" in request.query_params else "")
    with store_of(request).read() as db:
        user = accounts.by_token(db, token) if settings.current(db)[1].simulated else None
    return _admit(request, user) if user else redirect("/sign-in?refused")


async def _credentials(request: Request) -> dict[str, str]:
    return await visits.read_form(request, visits.cookie(request, SIGN_IN))


@router.post("/sign-in")
def sign_in(request: Request, form: Annotated[dict[str, str], Depends(_credentials)]) -> Response:
    if token := form.get("token", "").strip():
        with store_of(request).read() as db:
            user = accounts.by_token(db, token)
    else:
        attempts: Attempts = request.app.state.pages_attempts
        name = form.get("name", "").strip()
        try:
            attempts.spend(request.client.host if request.client else "", name)
        except HTTPException as error:
            response = _form_page(request, "Too many attempts. Wait a minute, or use a token.", 429)
            response.headers.update(error.headers or {})
            return response
        with attempts.hashing, store_of(request).read() as db:
            user = accounts.by_password(db, name, form.get("password", ""))
    if user is None:
        wrong = "That token belongs to no open account." if token else "Wrong name or password."
        return _form_page(request, wrong, 401)
    return _admit(request, user)


@router.post("/sign-out")
def sign_out(request: Request, visit: Visiting, _: Form) -> Response:
    with visit.store.write() as db:
        sessions.end(db, visit.secret)
    visits.set_cookie(request, response := redirect("/sign-in"), SESSION, "")
    return response


def _admit(request: Request, user: User) -> Response:
    with store_of(request).write() as db:
        sessions.end(db, visits.cookie(request, SESSION))
        secret = sessions.begin(db, user)
    visits.set_cookie(request, response := redirect("/"), SESSION, secret)
    return response


def _form_page(request: Request, problem: str, status: int = 200) -> Response:
    with store_of(request).read() as db:
        study = settings.current(db)[1]
    secret = (known := visits.cookie(request, SIGN_IN)) or secrets.token_urlsafe(32)
    csrf = visits.form_token(secret)
    response = render("sign_in", status=status, study=study, user=None, csrf=csrf, problem=problem)
    if not known:
        visits.set_cookie(request, response, SIGN_IN, secret)
    return response
