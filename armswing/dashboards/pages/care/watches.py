"""A participant's watches and phone page: how they are worn, replaced, or lost."""

import time

from fastapi import Request, Response

from armswing.dashboards.pages.care import sheets
from armswing.dashboards.pages.forms import Posted, done, warnings_so_far
from armswing.dashboards.pages.rendering import sentence
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.errors import InputError
from armswing.models.signal.placement import Wrist, other_wrist
from armswing.registry import cautions, phone_links
from armswing.registry.people import worn
from armswing.registry.people.participants import Day
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError
from armswing.trial.admin import corrections, watches
from armswing.trial.admin.corrections import Correction
from armswing.trial.alerts import lifecycle
from armswing.trial.alerts.adherence import last_heard_s
from armswing.trial.enrolment import enrolling
from armswing.trial.enrolment.new_watch import NewWatch

router = new_router()
_PATH = "/participants/{pseudonym}/watches"
_CORRECTED = "The correction is on record, and its days are being computed again."


@router.get(_PATH)
def watches_page(visit: Visiting, pseudonym: str) -> Response:
    """A participant's watches and phone link, and when each watch was last heard."""
    with visit.store.read() as db:
        person = access.participant(db, visit.user, pseudonym)
        numbers = person.placements(person.today)
        heard_s = {number: last_heard_s(db, person, number) for number in numbers}
        link_issued_at = phone_links.issued_at(db, person)
        devices = watches.devices(db, visit.user, pseudonym)
        devices_version = worn.version(db, person.id)
    return visit.page(
        "care/watches",
        person=person,
        heard_s=heard_s,
        devices=devices,
        devices_version=devices_version,
        link_issued_at=link_issued_at,
        link_version=cautions.version_of(link_issued_at),
        now_s=time.time(),
    )


@router.post(_PATH + "/{watch}/placement")
def correct_placement(visit: Visiting, pseudonym: str, watch: int, form: Posted) -> Response:
    """Correct the wrist or the axes of the watch with that number."""
    with form.or_show(watches_page, visit, pseudonym), visit.store.write() as db:
        change = form.document(Correction, watch=watch)
        notes = corrections.correct(db, visit.user, pseudonym, change)
    return done(_PATH.format(pseudonym=pseudonym), _CORRECTED, *notes)


@router.post(_PATH + "/{watch}/placement/{since}/removal")
def remove_placement(
    visit: Visiting, pseudonym: str, watch: int, since: Day, form: Posted
) -> Response:
    """Take back the correction of that date."""
    with form.or_show(watches_page, visit, pseudonym), visit.store.write() as db:
        entry = corrections.Entry.checked(of="placement", since=since, watch=watch)
        corrections.remove(db, visit.user, pseudonym, entry)
    notice = f"The correction from {since} is removed, and its days are being computed again."
    return done(_PATH.format(pseudonym=pseudonym), notice)


@router.post(_PATH + "/{watch}/devices/{device}/swap")
def correct_swap(
    visit: Visiting, pseudonym: str, watch: int, device: int, form: Posted
) -> Response:
    """Say when that device really replaced the one before it."""
    with form.or_show(watches_page, visit, pseudonym), visit.store.write() as db:
        change = form.document(watches.DeviceChange, watch=watch, device=device)
        if not watches.change_device(db, visit.user, pseudonym, change):
            raise InputError("at: that is the time on record")
    notice = "The time of the swap is corrected. Both devices keep their set-up."
    return done(_PATH.format(pseudonym=pseudonym), notice)


@router.post(_PATH + "/{watch}/devices/{device}/refusal")
def refuse_device(
    visit: Visiting, pseudonym: str, watch: int, device: int, form: Posted
) -> Response:
    """Refuse the data of one device, or accept it again."""
    with form.or_show(watches_page, visit, pseudonym), visit.store.write() as db:
        change = form.document(watches.DeviceChange, watch=watch, device=device)
        watches.change_device(db, visit.user, pseudonym, change)
    fate = "refused" if change.refused else "accepted"
    return done(_PATH.format(pseudonym=pseudonym), f"What device {device} sends is now {fate}.")


@router.post("/participants/{pseudonym}/alerts/{alert_id}/fit/{index}")
def apply_fit(visit: Visiting, pseudonym: str, alert_id: str, index: int, _: Posted) -> Response:
    """Apply what an orientation alert found to fit, from the alert's first day."""
    with visit.store.write() as db:
        access.locked(db, visit.user, pseudonym)
        still_open = lifecycle.listing(db, visit.user, participant=pseudonym, status="open")
        alert = next((each for each in still_open if each.id == alert_id), None)
        if alert is None or not 0 <= index < len(alert.corrections):
            raise NotFoundError("that alert is no longer open, or has no such correction")
        fit = alert.corrections[index]
        change = Correction(since=alert.since, watch=fit.watch, wrist=fit.wrist, axes=fit.axes)
        notes = corrections.correct(db, visit.user, pseudonym, change)
    return done(f"/participants/{pseudonym}", _CORRECTED, "The alert ends if they fit.", *notes)


@router.post(_PATH + "/{wrist}/replacement")
def replace_watch(
    visit: Visiting, request: Request, pseudonym: str, wrist: Wrist, form: Posted
) -> Response:
    """Show the set-up sheet of a new watch. The old one may still send its backlog."""
    with form.or_show(watches_page, visit, pseudonym), visit.store.write() as db:
        replacement = form.document(watches.Replacement, wrist=wrist)
        token = watches.replace_watch(db, visit.user, pseudonym, replacement)
        sheet = sheets.watch_sheet(db, visit.user, pseudonym, wrist, token)
    news = "The watch is replaced. The old one can still send what it recorded before."
    warnings = list(map(sentence, warnings_so_far()))
    return sheets.show(visit, request, [sheet], news=news, warnings=warnings)


@router.post(_PATH + "/{wrist}/token")
def rotate_token(
    visit: Visiting, request: Request, pseudonym: str, wrist: Wrist, form: Posted
) -> Response:
    """Show a new set-up sheet for the same watch, which ends its old token."""
    with form.or_show(watches_page, visit, pseudonym), visit.store.write() as db:
        token = watches.rotate_token(db, visit.user, pseudonym, wrist)
        sheet = sheets.watch_sheet(db, visit.user, pseudonym, wrist, token)
    news = "The watch has a new token. The old token no longer works."
    return sheets.show(visit, request, [sheet], news=news)


@router.post(_PATH + "/{wrist}/revocation")
def revoke_tokens(visit: Visiting, pseudonym: str, wrist: Wrist, form: Posted) -> Response:
    """End the tokens of every watch that was worn on that wrist."""
    with form.or_show(watches_page, visit, pseudonym), visit.store.write() as db:
        watches.revoke_tokens(db, visit.user, pseudonym, wrist)
    notice = f"No watch can send for the {wrist} wrist until you make a new set-up sheet."
    return done(_PATH.format(pseudonym=pseudonym), notice)


@router.post(_PATH + "/second")
def add_second_watch(visit: Visiting, request: Request, pseudonym: str, form: Posted) -> Response:
    """Enrol a watch on the other wrist, and show its set-up sheet."""
    with form.or_show(watches_page, visit, pseudonym), visit.store.write() as db:
        person = access.participant(db, visit.user, pseudonym)
        watch = form.document(
            NewWatch,
            participant=person.id,
            wrist=other_wrist(person.placements(person.today)[1].wrist),
            timezone=person.calendar.zone_on(person.today).key,
            site=person.site,
        )
        enrolled = enrolling.enrol(db, visit.user, watch)
        sheet = sheets.watch_sheet(db, visit.user, pseudonym, watch.wrist, enrolled.token)
    return sheets.show(visit, request, [sheet], news=f"{person.id} now has a second watch.")


@router.post("/participants/{pseudonym}/phone-link")
def issue_phone_link(visit: Visiting, request: Request, pseudonym: str, form: Posted) -> Response:
    """Show a new link to the participant's own page, which ends any earlier one."""
    with form.or_show(watches_page, visit, pseudonym), visit.store.write() as db:
        issued_at = phone_links.issued_at(db, access.locked(db, visit.user, pseudonym))
        cautions.require_version(cautions.version_of(issued_at), f"the link of {pseudonym}")
        path = phone_links.issue(db, visit.user, pseudonym)
        sheet = sheets.Sheet(access.participant(db, visit.user, pseudonym), phone_path=path)
    news = "The phone page has a new link. Any earlier link no longer works."
    return sheets.show(visit, request, [sheet], news=news)


@router.post("/participants/{pseudonym}/phone-link/revocation")
def revoke_phone_link(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """End the link to the participant's own page."""
    with form.or_show(watches_page, visit, pseudonym), visit.store.write() as db:
        phone_links.revoke(db, visit.user, pseudonym)
    return done(_PATH.format(pseudonym=pseudonym), "The link to the phone page no longer works.")
