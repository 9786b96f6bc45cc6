"""Enrol one person, or a list."""

from fastapi import Request, Response
from sqlalchemy import Connection

from armswing.dashboards.pages.care import choices, sheets
from armswing.dashboards.pages.forms import Posted, PostedFile, require_may_change
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.errors import InputError
from armswing.registry import languages
from armswing.registry.people import participants
from armswing.trial.enrolment import enrolling
from armswing.trial.enrolment.new_watch import NewWatch

router = new_router()


@router.get("/enrol")
def enrol_page(visit: Visiting) -> Response:
    """The forms for one watch and for a list."""
    require_may_change(visit)
    with visit.store.read() as db:
        sites = choices.sites(db, visit.user)
        names = languages.names(db)
    return visit.page("care/enrol", sites=sites, zones=choices.zones(), languages=names)


@router.post("/enrol")
def enrol(visit: Visiting, request: Request, form: Posted) -> Response:
    """Enrol a watch, and show its set-up sheet this once."""
    with form.or_show(enrol_page, visit), visit.store.write() as db:
        visit.user.require("care")
        watch = form.document(NewWatch)
        _refuse_one_in_use(db, watch.participant)
        enrolled = enrolling.enrol(db, visit.user, watch)
        sheet = sheets.first_sheet(db, visit.user, watch.participant, watch.wrist, enrolled.token)
    news = f"{sheet.person.id} is enrolled."
    return sheets.show(visit, request, [sheet], news=news, warnings=enrolled.warnings)


@router.post("/enrol/list")
def enrol_list(visit: Visiting, request: Request, form: PostedFile) -> Response:
    """Enrol a posted list, and show the new set-up sheets this once."""
    from armswing.trial.enrolment.enrolment_list import import_list  # pyarrow is slow to load

    with form.or_show(enrol_page, visit):
        done = import_list(visit.store, visit.user, form.file("file"), choices.list_options(form))
    with visit.store.write() as db:
        participants.lock_several(db, [new.participant for new in done.tokens])
        made = [
            sheets.first_sheet(db, visit.user, new.participant, new.wrist, new.token)
            for new in done.tokens
        ]
    news = f"Watches enrolled: {len(made)}. Already enrolled: {done.already_enrolled}."
    return sheets.show(visit, request, made, news=news, warnings=done.warnings)


def _refuse_one_in_use(db: Connection, pseudonym: str) -> None:
    """Enrolling would add a watch to that person, and a mistyped pseudonym would join two."""
    participants.lock_several(db, [pseudonym])
    if participants.find(db, pseudonym):
        raise InputError(
            f"participant: {pseudonym} is already enrolled. Check the pseudonym. If it is the same "
            "person, add or replace a watch under Watches on their page"
        )
