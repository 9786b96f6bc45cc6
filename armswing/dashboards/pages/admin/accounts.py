"""The team's accounts: invite, change sites, invite again, close."""

from fastapi import Request, Response

from armswing.dashboards.pages.forms import Form, Posted, done
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visit, Visiting, origin
from armswing.errors import InputError
from armswing.registry.people import participants
from armswing.registry.staff import accounts
from armswing.registry.staff.access import NotFoundError
from armswing.registry.staff.credentials import invitations

router = new_router()


@router.get("/admin/accounts")
def accounts_page(visit: Visiting) -> Response:
    """All accounts, with the form for a new one."""
    with visit.store.read() as db:
        found = accounts.listing(db, visit.user)
        sites = {person.site for person in participants.everyone(db) if person.site}
    return visit.page("admin/accounts", accounts=found, sites=sorted(sites))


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
    for account in found:
        if account.name == name and account.open:
            return visit.page("admin/account", account=account)
    raise NotFoundError(f"there is no open account named {name[:64]!r}")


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
    return [line.strip() for line in form.text("sites").splitlines() if line.strip()]


def _require_confirmed(form: Form) -> None:
    if not form.text("confirmed"):
        raise InputError("tick the box to confirm")
