"""Download the tables that a role may see."""

from fastapi import Response

from armswing.api import results
from armswing.dashboards.pages.forms import Posted
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.registry.documents import Document
from armswing.registry.staff import access
from armswing.trial.reports import exports
from armswing.trial.reports.export_tables import Selection
from armswing.trial.reports.table_files import Format

router = new_router()


class _File(Document):
    table: str
    format: Format = "csv"


@router.get("/downloads")
def downloads_page(visit: Visiting) -> Response:
    """The tables that this role may download."""
    with visit.store.read() as db:
        tables = exports.tables_for(db, visit.user)
        people = access.visible(db, visit.user) if visit.user.may("read") else []
    return visit.page("study/downloads", tables=tables, pseudonyms=[each.id for each in people])


@router.post("/downloads")
def download(visit: Visiting, form: Posted) -> Response:
    """A form and not a link, so that no other site can put an export on someone's record."""
    with form.or_show(downloads_page, visit):
        file = form.document(_File)
        chosen = form.document(Selection)
        return results.exported_file(visit.store, visit.user, file.table, chosen, file.format)
