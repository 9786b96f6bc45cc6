"""The team's accounts: invite, change sites, invite again, close."""

from fastapi import Request, Response

from armswing.dashboards.pages.forms import Form, Posted, done
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visit, Visiting, origin
from armswing.errors import InputError
from armswing.registry.staff import accounts
from armswing.registry.staff.credentials import invitations

router = new_router()


@router.get("/admin/accounts")
def accounts_page(visit: Visiting) -> Response:
    """All accounts, with the form for a new one."""
    with visit.store.read() as db:
        found = accounts.listing(db, visit.user)
        sites = accounts.known_sites(db)
    return visit.page("admin/accounts", accounts=found, sites=sites)


@router.post("/admin/accounts")
def invite(request: Request, visit: Visiting, form: Posted) -> Response:
    """Open an account, and show its invitation this once."""
    visit.user.require("manage")
    with form.or_show(accounts_page, visit), visit.store.write() as db:
        account = form.document(accounts.Account, sites=_sites(form))
        invitation = invitations.invite(db, visit.user, account)
    return _invitation_page(request, visit, invitation)


@router.get("/admin/accounts/{name}")
def account_page(visit: Visiting, name: str) -> Response:
    """One open account. Any other name is not found."""
    with visit.store.read() as db:
        found = accounts.listing(db, visit.user)
        version = accounts.version(db, name)
        sites = accounts.known_sites(db)
    account = next(each for each in found if each.name == name.lower())
    sites = sorted({*sites, *account.sites})
    return visit.page("admin/account", account=account, version=version, sites=sites)


@router.post("/admin/accounts/{name}/sites")
def set_sites(visit: Visiting, name: str, form: Posted) -> Response:
    """Replace the sites whose participants an account may see."""
    with form.or_show(account_page, visit, name), visit.store.write() as db:
        accounts.set_sites(db, visit.user, name, _sites(form))
    return done("/admin/accounts", f"The sites of {name} were saved.")


@router.post("/admin/accounts/{name}/invitation")
def invite_again(request: Request, visit: Visiting, name: str, form: Posted) -> Response:
    """Once confirmed, make a new invitation for someone who has lost their password."""
    visit.user.require("manage")
    with form.or_show(account_page, visit, name), visit.store.write() as db:
        _require_confirmed(form)
        invitation = invitations.invite_again(db, visit.user, name)
    return _invitation_page(request, visit, invitation)


@router.post("/admin/accounts/{name}/close")
def close(visit: Visiting, name: str, form: Posted) -> Response:
    """Once confirmed, end an account's access."""
    visit.user.require("manage")
    with form.or_show(account_page, visit, name), visit.store.write() as db:
        _require_confirmed(form)
        accounts.close(db, visit.user, name)
    return done("/admin/accounts", f"The account {name} was closed.")


def _invitation_page(
    request: Request, visit: Visit, invitation: invitations.Invitation
) -> Response:
    link = origin(request) + invitation.path
    return visit.page("admin/invited", invitation=invitation, link=link)


def _sites(form: Form) -> list[str]:
    """From the macro `site_choices`: those that were ticked, and then the new ones."""
    ticked = [name.removeprefix("site.") for name in form.fields if name.startswith("site.")]
    typed = [line.strip() for line in form.text("sites").splitlines() if line.strip()]
    return ticked + typed


def _require_confirmed(form: Form) -> None:
    if not form.text("confirmed"):
        raise InputError("tick the box to confirm")
