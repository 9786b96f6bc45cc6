"""The administrators' pages, the audit trail, and everyone's page of their own account."""

from fastapi import Response

from armswing.dashboards.pages.admin import (
    accounts,
    audit,
    dead_letters,
    lock,
    own_account,
    settings,
)
from armswing.dashboards.pages.rendering import redirect
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting

router = new_router()
for _module in (accounts, audit, dead_letters, lock, own_account, settings):
    router.include_router(_module.router)


@router.get("/admin")
def first_page(visit: Visiting) -> Response:
    """Lead to the first page of administration that this role may see."""
    visit.user.require("audit")
    return redirect("/admin/accounts" if visit.user.may("manage") else "/admin/audit")
