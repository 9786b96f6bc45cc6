"""What could not be processed, and trying it again."""

from fastapi import Request, Response

from armswing.dashboards.pages.forms import Posted, done
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.errors import InputError
from armswing.store import dead_letters
from armswing.streams.work.replay import discard_dead_letters, replay_dead_letters

router = new_router()
_LETTERS_SHOWN = 100


@router.get("/admin/dead-letters")
def letters_page(visit: Visiting) -> Response:
    """The newest dead letters, and how many there are."""
    visit.user.require("manage")  # they name participants of every site
    with visit.store.read() as db:
        letters = dead_letters.newest(db, _LETTERS_SHOWN)
        count = dead_letters.count(db)
    return visit.page("admin/dead_letters", letters=letters, count=count)


@router.post("/admin/dead-letters")
def handle_letters(request: Request, visit: Visiting, form: Posted) -> Response:
    """Replay or discard the ticked dead letters, or replay all."""
    visit.user.require("manage")
    choice = form.text("choice")
    ticked = [value for name, value in form.fields.items() if name.startswith("letter-")]
    with form.or_show(letters_page, visit):
        if choice != "replay-all" and not ticked:
            raise InputError("tick at least one dead letter")
        if choice == "discard":
            discard_dead_letters(visit.store, ticked, actor=visit.user.name)
            return done("/admin/dead-letters", f"Discarded {len(ticked)}.")
        ids = [] if choice == "replay-all" else ticked
        resend = request.app.state.gateway.intake.resend
        count = replay_dead_letters(visit.store, ids, actor=visit.user.name, resend=resend)
    return done("/admin/dead-letters", f"Replayed {count}. One that fails again comes back here.")
