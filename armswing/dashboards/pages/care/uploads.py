"""The files that were taken in for a participant, and the undoing of one."""

from fastapi import Response

from armswing.dashboards.pages.forms import Posted, done
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.registry.staff import access
from armswing.trial.admin import set_aside, uploads

router = new_router()
_PATH = "/participants/{pseudonym}/uploads"


@router.get(_PATH)
def uploads_page(visit: Visiting, pseudonym: str) -> Response:
    """Each file, newest first."""
    with visit.store.read() as db:
        person = access.participant(db, visit.user, pseudonym)
        found = uploads.listing(db, visit.user, pseudonym)
    return visit.page("care/uploads", person=person, uploads=found)


@router.post(_PATH + "/{number}/undoing")
def undo(visit: Visiting, pseudonym: str, number: int, form: Posted) -> Response:
    """Take the samples of that file out of use, and no others."""
    with form.or_show(uploads_page, visit, pseudonym), visit.store.write() as db:
        uploads.undo(db, visit.user, pseudonym, number, form.text("reason"))
    notice = f"Upload {number} is undone, and its days are being computed again without it."
    return done(_PATH.format(pseudonym=pseudonym), notice)


@router.post(_PATH + "/set-aside/{number}/return")
def use_again(visit: Visiting, pseudonym: str, number: int, form: Posted) -> Response:
    """Put back what `undo` set aside under that number."""
    with form.or_show(uploads_page, visit, pseudonym), visit.store.write() as db:
        set_aside.put_back(db, visit.user, pseudonym, number)
    return done(_PATH.format(pseudonym=pseudonym), "The upload is in use again.")
