"""Signing in and out, and accepting an invitation."""

import secrets
import zlib
from dataclasses import dataclass, field
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request, Response

from armswing.api.common import address_of
from armswing.dashboards.pages import forms, visits
from armswing.dashboards.pages.forms import Form, Posted, done
from armswing.dashboards.pages.rendering import redirect, render
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import SESSION, SIGN_IN, Visiting, store_of
from armswing.errors import InputError
from armswing.ingest_gateway.rate_limit import RateLimit
from armswing.registry import settings
from armswing.registry.staff import accounts, refusals
from armswing.registry.staff.access import User
from armswing.registry.staff.credentials import codes, invitations, passwords, sessions

router = new_router()
_LINK_REFUSED = "That link no longer works. Links sign in to simulated studies only."
_WRONG_PASSWORD = "Wrong name or password, or a wrong one-time code if you use them."
_WRONG_TOKEN = "That token belongs to no open account, or needs the right one-time code."
_TOO_MANY = "Too many attempts. Wait a minute."


@dataclass(frozen=True)
class Attempts:
    """Limits on trying passwords and codes, within one process. A token cannot be guessed."""

    by_address: RateLimit = field(default_factory=lambda: RateLimit(per_s=1 / 3, burst=30))
    by_name: RateLimit = field(default_factory=lambda: RateLimit(per_s=1 / 60, burst=10))


def spend_attempt(request: Request, name: str) -> None:
    """Count a try at that account's password or code.

    Raises:
        HTTPException: 429, after too many for that name or from that address.
    """
    attempts: Attempts = request.app.state.pages_attempts
    try:
        attempts.by_address.spend(_bucket(address_of(request)))
        attempts.by_name.spend(_bucket(name.lower()))
    except HTTPException as error:
        refusals.failed_sign_in(store_of(request), "too many attempts", address_of(request), name)
        raise HTTPException(429, _TOO_MANY, error.headers) from None


def new_password(form: Form) -> str:
    """The field `password`. Raises an InputError unless the field `repeated` is the same."""
    password = form.fields.get("password", "")
    if password != form.fields.get("repeated"):
        raise InputError("repeated: the two passwords differ")
    return password


async def _posted_signed_out(request: Request) -> Form:
    return await forms.read_form(request, visits.cookie(request, SIGN_IN))


PostedSignedOut = Annotated[Form, Depends(_posted_signed_out)]


@router.get("/sign-in")
def sign_in_page(request: Request, token: str | None = None) -> Response:
    """A link leaves its token in logs and histories, so it opens only a simulated study."""
    if token is None:
        return _sign_in_page(request, _LINK_REFUSED if "refused" in request.query_params else "")
    with store_of(request).read() as db:
        is_simulated = settings.current(db)[1].simulated
    user = _by_token(request, token, code="") if is_simulated else None
    return _admit(request, user, redirect("/")) if user else redirect("/sign-in?refused")


@router.post("/sign-in")
def sign_in(request: Request, form: PostedSignedOut) -> Response:
    """Start a session from a name and password, or from a token."""
    token = form.text("token")
    name = form.text("name")
    try:
        if token:
            user = _by_token(request, token, form.text("code"))
        else:
            user = _by_password(request, name, form.fields.get("password", ""), form.text("code"))
    except HTTPException as error:
        response = _sign_in_page(request, error.detail, error.status_code, name=name)
        response.headers.update(error.headers or {})
        return response
    if user is None:
        problem = _WRONG_TOKEN if token else _WRONG_PASSWORD
        return _sign_in_page(request, problem, 401, name=name)
    return _admit(request, user, redirect("/"))


@router.post("/sign-out")
def sign_out(request: Request, visit: Visiting, _: Posted) -> Response:
    """End this browser's session."""
    with visit.store.write() as db:
        sessions.end(db, visit.secret)
    response = redirect("/sign-in")
    visits.set_cookie(request, response, SESSION, "")
    return response


@router.get(invitations.PAGE)
def invitation_page(request: Request) -> Response:
    """Where someone who was invited chooses a password."""
    return _signed_out_page(request, "invitation", shortest=passwords.SHORTEST)


@router.post(invitations.PAGE)
def accept_invitation(request: Request, form: PostedSignedOut) -> Response:
    """Set the first password of an invited account, which uses up the invitation."""
    store = store_of(request)
    with form.or_show(invitation_page, request):
        try:
            user = invitations.accept(store, form.text("invitation"), new_password(form))
        except invitations.InvitationError:
            refusals.failed_sign_in(store, "invitation", address_of(request), form.text("name"))
            raise
    return _admit(request, user, done("/account", f"Welcome. You sign in as {user.name}."))


def _by_token(request: Request, token: str, code: str) -> User | None:
    store = store_of(request)
    with store.read() as db:
        user = accounts.by_token(db, token)
        needs_code = user is not None and accounts.own(db, user).second_factor
    if user is None:
        refusals.failed_sign_in(store, "token", address_of(request))
        return None
    if needs_code:
        spend_attempt(request, user.name)
    return _with_code(request, user, code)


def _by_password(request: Request, name: str, password: str, code: str) -> User | None:
    spend_attempt(request, name)
    user = passwords.identify(store_of(request), name, password)
    if user is None:
        refusals.failed_sign_in(store_of(request), "password", address_of(request), name)
        return None
    return _with_code(request, user, code)


def _with_code(request: Request, user: User, code: str) -> User | None:
    store = store_of(request)
    with store.write() as db:
        if codes.passes(db, user, code):
            return user
    refusals.failed_sign_in(store, "one-time code", address_of(request), user.name)
    return None


def _admit(request: Request, user: User, response: Response) -> Response:
    with store_of(request).write() as db:
        sessions.end(db, visits.cookie(request, SESSION))
        secret = sessions.begin(db, user, address_of(request))
    visits.set_cookie(request, response, SESSION, secret)
    return response


def _sign_in_page(request: Request, problem: str, status: int = 200, name: str = "") -> Response:
    return _signed_out_page(request, "sign_in", status=status, problem=problem, name=name)


def _signed_out_page(request: Request, template: str, **values: Any) -> Response:
    """Its form is tied to a cookie of its own, so that another site cannot sign a visitor in."""
    with store_of(request).read() as db:
        study = settings.current(db)[1]
    known_secret = visits.cookie(request, SIGN_IN)
    secret = known_secret or secrets.token_urlsafe(32)
    response = render(template, study=study, user=None, csrf=visits.form_token(secret), **values)
    if not known_secret:
        visits.set_cookie(request, response, SIGN_IN, secret)
    return response


def _bucket(key: str) -> int:
    """One of a fixed number, so that strangers cannot fill the memory."""
    return zlib.crc32(key.encode()) % 2**16
