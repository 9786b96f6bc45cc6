"""Lock the study for analysis, unlock it, and unblind it."""

from fastapi import Request, Response

from armswing.dashboards.pages.forms import Posted, done
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.errors import ArmswingError, InputError
from armswing.trial.admin import locking, unblinding

router = new_router()


@router.get("/admin/lock")
def lock_page(visit: Visiting) -> Response:
    """Whether the study is locked, with the form that changes it."""
    visit.user.require("manage")
    return visit.page("admin/lock")


@router.post("/admin/lock")
def lock(request: Request, visit: Visiting, form: Posted) -> Response:
    """Lock the study. The answer waits until pending work is settled."""
    settle = request.app.state.settle
    with form.or_show(lock_page, visit):
        try:
            locking.lock(visit.store, visit.user, form.text("reason"), settle=settle)
        except InputError:
            raise
        except ArmswingError as error:  # work that cannot be finished: say so on the form
            raise InputError(str(error)) from error
    return done("/admin/lock", "The study is locked.")


@router.post("/admin/unlock")
def unlock(visit: Visiting, form: Posted) -> Response:
    """Take changes and uploads again, with the reason on record."""
    with form.or_show(lock_page, visit), visit.store.write() as db:
        locking.unlock(db, visit.user, form.text("reason"))
    return done("/admin/lock", "The study is open again.")


@router.post("/admin/unblind")
def unblind(visit: Visiting, form: Posted) -> Response:
    """Show the arms. A lock stays as it is."""
    visit.user.require("manage")
    with form.or_show(lock_page, visit), visit.store.write() as db:
        if not form.text("confirmed"):
            raise InputError("tick the box to confirm that the study is to be unblinded")
        unblinding.unblind(db, visit.user, form.text("reason"))
    return done("/admin/lock", "The study is unblinded.")


@router.post("/admin/blind")
def blind_again(visit: Visiting, form: Posted) -> Response:
    """Undo an unblinding."""
    with form.or_show(lock_page, visit), visit.store.write() as db:
        unblinding.blind_again(db, visit.user, form.text("reason"))
    return done("/admin/lock", "The study is blinded again.")
