"""Who is looking at a page, and the cookies that say so."""

import hmac
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import Depends, Request, Response
from sqlalchemy import Connection

from armswing.api.common import request_line
from armswing.dashboards.pages.rendering import render
from armswing.registry import settings
from armswing.registry.reasons import because
from armswing.registry.settings import Settings
from armswing.registry.staff import access, refusals
from armswing.registry.staff.access import User
from armswing.registry.staff.credentials import notices, sessions
from armswing.registry.study_lock import StudyLock, current_lock
from armswing.store.database import Store

Cookie = Literal["armswing-session", "armswing-sign-in"]
SESSION: Cookie = "armswing-session"
SIGN_IN: Cookie = "armswing-sign-in"


class SignedOutError(Exception):
    """Leads to the sign-in page."""


@dataclass(frozen=True)
class Visit:
    """One request of a signed-in user."""

    store: Store
    study: Settings
    user: User
    secret: str
    """Of the session."""
    lock: StudyLock | None
    sees_values: bool
    arms_withheld: str | None
    """Why this statistician sees no arms, if that is so."""

    def page(self, template: str, **values: Any) -> Response:
        """Render a template with these values, and with what every signed-in page needs."""
        return render(
            template,
            study=self.study,
            user=self.user,
            csrf=form_token(self.secret),
            lock=self.lock,
            sees_values=self.sees_values,
            arms_withheld=self.arms_withheld,
            **values,
        )

    def because(self, reason: str | None) -> AbstractContextManager[None]:
        """Give that reason to the changes made within the block."""
        return because(self.user.name, reason, required=self.study.access.require_reason)


def store_of(request: Request) -> Store:
    """The store that the pages were installed with."""
    store: Store = request.app.state.pages_store
    return store


def visit_of(request: Request, db: Connection) -> Visit | None:
    """None unless the request comes with a running session."""
    secret = cookie(request, SESSION)
    user = sessions.user_of(db, secret) if secret else None
    if user is None:
        return None
    return Visit(
        store=store_of(request),
        study=settings.current(db)[1],
        user=user,
        secret=secret,
        lock=current_lock(db),
        sees_values=access.sees_values(db, user),
        arms_withheld=notices.arms_withheld(db, user),
    )


def record_refusal(request: Request, error: Exception) -> None:
    """As `refusals.refused`, for the page's visitor. It blocks, so run it in a thread."""
    visit: Visit | None = getattr(request.state, "visit", None)
    if visit:
        refusals.refused(visit.store, visit.user, request_line(request), error)


def cookie(request: Request, name: Cookie) -> str:
    """Its value, or empty."""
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
    """What a form must hold, to show that it came from a page sent with that cookie's secret."""
    return hmac.new(secret.encode(), b"form", "sha256").hexdigest()


def origin(request: Request) -> str:
    """The server's address as the browser has it, to put before the path of a link."""
    return f"{'https' if _over_tls(request) else 'http'}://{request.url.netloc}"


def _visit(request: Request) -> Visit:
    with store_of(request).read() as db:
        visit = visit_of(request, db)
    if visit is None:
        raise SignedOutError
    request.state.visit = visit
    return visit


Visiting = Annotated[Visit, Depends(_visit)]


def _over_tls(request: Request) -> bool:
    """Anyone may claim so: it only makes their own cookie stricter."""
    forwarded = request.headers.get("x-forwarded-proto", "")
    return request.url.scheme == "https" or forwarded.lower().startswith("https")


def _cookie_name(request: Request, name: Cookie) -> str:
    """The prefix keeps a neighbouring host from setting it."""
    return f"__Host-{name}" if _over_tls(request) else name
