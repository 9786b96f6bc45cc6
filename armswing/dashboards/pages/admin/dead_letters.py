"""What could not be processed, and trying it again."""

from fastapi import Request, Response

from armswing.dashboards.pages.forms import Posted, done
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.errors import InputError
from armswing.store import dead_letters
from armswing.streams.work.replay import replay_dead_letters

router = new_router()
_LETTERS_SHOWN = 100


@router.get("/admin/dead-letters")
def letters_page(visit: Visiting) -> Response:
    visit.user.require("manage")  # they name participants of every site
    with visit.store.read() as db:
        letters = dead_letters.newest(db, _LETTERS_SHOWN)
        count = dead_letters.count(db)
    return visit.page("admin/dead_letters", letters=letters, count=count)


@router.post("/admin/dead-letters")
def replay(request: Request, visit: Visiting, form: Posted) -> Response:
    visit.user.require("manage")
    ticked = [value for name, value in form.fields.items() if name.startswith("letter-")]
    wants_all = bool(form.text("all"))
    resend = request.app.state.gateway.intake.resend
    with form.or_show(letters_page, visit):
        if not (ticked or wants_all):
            raise InputError("tick those to try again, or all")
        ids = [] if wants_all else ticked
        count = replay_dead_letters(visit.store, ids, actor=visit.user.name, resend=resend)
    return done("/admin/dead-letters", f"Replayed {count}. One that fails again comes back here.")
