"""The recordings that were delivered for a site, and above all those that were not taken."""

from fastapi import Response

from armswing.dashboards.pages.forms import Posted, done
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.errors import InputError
from armswing.ingest_gateway.inbox import records

router = new_router()


@router.get("/inbox")
def inbox_page(visit: Visiting) -> Response:
    """The files of this user's sites, by what became of them."""
    with visit.store.read() as db:
        files = records.listing(db, visit.user, ("refused", "dismissed", "waiting", "taken"))
    return visit.page("care/inbox", files=files)


@router.post("/inbox")
def handle_files(visit: Visiting, form: Posted) -> Response:
    """Try the ticked files again, or stop showing them."""
    visit.user.require("care")
    ticked = [value for name, value in form.fields.items() if name.startswith("file-")]
    with form.or_show(inbox_page, visit):
        if not ticked:
            raise InputError("tick at least one file")
        if form.text("choice") == "dismiss":
            return done("/inbox", f"Dismissed: {records.dismiss(visit.store, visit.user, ticked)}.")
        count = records.retry(visit.store, visit.user, ticked)
    return done("/inbox", f"To be read again within a few minutes: {count}.")
