"""One's own account: password, token and one-time codes."""

from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import Request, Response
from sqlalchemy import Connection

from armswing.api.common import address_of
from armswing.dashboards.pages.forms import Form, Posted, done
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.sign_in import new_password, spend_attempt
from armswing.dashboards.pages.visits import Visit, Visiting
from armswing.errors import InputError
from armswing.registry.staff import access, accounts, audit_review, refusals
from armswing.registry.staff.credentials import codes, notices, passwords, sessions

router = new_router()
_VIEWS_SHOWN = 20


@router.get("/account")
def own_page(visit: Visiting) -> Response:
    """One's own credentials. A statistician also sees when the arms were viewed."""
    views = None
    if visit.user.role == "statistician":
        search = audit_review.Search(action=access.VIEW_ARMS, newest_first=True)
        views = audit_review.page(visit.store, visit.user, search, _VIEWS_SHOWN)
    with visit.store.read() as db:
        account = accounts.own(db, visit.user)
        version = accounts.version(db, account.name)
        told = notices.for_user(db, visit.user)
    return visit.page(
        "admin/own_account",
        account=account,
        version=version,
        notices=told,
        views=views,
        shortest=passwords.SHORTEST,
    )


@router.post("/account/password")
def set_password(request: Request, visit: Visiting, form: Posted) -> Response:
    """Change one's own password, given the present one."""
    with form.or_show(own_page, visit):
        password = new_password(form)
        _require_password(request, visit, form)
        passwords.set_password(visit.store, visit.user, visit.user.name, password)
    with visit.store.write() as db:
        sessions.keep(db, visit.user, visit.secret)
    return done("/account", "The password was changed, and your other sessions have ended.")


@router.post("/account/token")
def replace_token(request: Request, visit: Visiting, form: Posted) -> Response:
    """Make a new API token for oneself, and show it this once."""
    user = visit.user
    keep_password = user.known_to is None  # or someone else may know that too
    with form.or_show(own_page, visit), _changing_credentials(request, visit, form) as db:
        token = accounts.rotate(db, user, user.name, keep_password=keep_password)
    return visit.page("admin/token", token=token, keeps_password=keep_password)


@router.get("/account/codes")
def codes_page(visit: Visiting) -> Response:
    """A new secret for one-time codes, which counts only once a code confirms it."""
    return _codes_page(visit, codes.new_secret())


@router.post("/account/codes")
def turn_codes_on(request: Request, visit: Visiting, form: Posted) -> Response:
    """Require one-time codes from now on, if the typed code fits the secret."""
    secret = form.text("secret")
    with (
        form.or_show(_codes_page, visit, secret[:32]),
        _changing_credentials(request, visit, form) as db,
    ):
        codes.turn_on(db, visit.user, secret, form.text("code"))
    return done("/account", "Signing in now needs a one-time code.")


@router.post("/account/codes/off")
def turn_codes_off(request: Request, visit: Visiting, form: Posted) -> Response:
    """Stop requiring one-time codes, given a valid one."""
    with form.or_show(own_page, visit), _changing_credentials(request, visit, form) as db:
        codes.turn_off(db, visit.user, form.text("code"))
    return done("/account", "Signing in no longer needs a one-time code.")


def _codes_page(visit: Visit, secret: str) -> Response:
    with visit.store.read() as db:
        account = accounts.own(db, visit.user)
    app_link = codes.app_link(secret, visit.user)
    return visit.page("admin/codes", account=account, secret=secret, app_link=app_link)


@contextmanager
def _changing_credentials(request: Request, visit: Visit, form: Form) -> Iterator[Connection]:
    """A write, after the password was checked, which only this session outlives."""
    _require_password(request, visit, form)
    with visit.store.write() as db:
        if sessions.user_of(db, visit.secret) is None:
            raise InputError("the account's credentials have just changed: sign in again")
        yield db
        sessions.keep(db, visit.user, visit.secret)


def _require_password(request: Request, visit: Visit, form: Form) -> None:
    """So that a browser left signed in is not enough to take the account over."""
    name = visit.user.name
    spend_attempt(request, name)
    with visit.store.read() as db:
        if not accounts.own(db, visit.user).has_password:
            return
    if passwords.identify(visit.store, name, form.fields.get("present", "")) is None:
        refusals.failed_sign_in(visit.store, "password", address_of(request), name)
        raise InputError("present: that is not your present password")
