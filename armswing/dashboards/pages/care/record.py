"""A participant's record: details, time zone, days that must not count, and leaving the study."""

from fastapi import Response

from armswing.dashboards.pages.care import choices
from armswing.dashboards.pages.forms import Form, Posted, done
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.registry.people.participants import Day, Participant
from armswing.registry.staff import access
from armswing.trial.admin import corrections, exclusions, leaving, roster, set_aside

router = new_router()
_PATH = "/participants/{pseudonym}"


@router.get(_PATH + "/record")
def record_page(visit: Visiting, pseudonym: str, exclude: Day | None = None) -> Response:
    """With `exclude`, the form for an exclusion is open at that date."""
    with visit.store.read() as db:
        person = access.participant(db, visit.user, pseudonym)
        sites = choices.sites(db, visit.user)
    return visit.page(
        "care/record",
        person=person,
        with_arm=access.view_arms(visit.store, visit.user, "record", participant=person.id),
        sites=sites,
        zones=choices.zones(),
        exclude=exclude,
    )


@router.post(_PATH + "/details")
def amend(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """Save a participant's details. A field that was emptied is cleared."""
    with form.or_show(record_page, visit, pseudonym), visit.store.write() as db:
        person = access.locked(db, visit.user, pseudonym)
        details = form.document(roster.Details, clear=_emptied(person, form))
        roster.amend(db, visit.user, pseudonym, details)
    return _saved(pseudonym, "The details are saved.")


@router.post(_PATH + "/site")
def transfer(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """Move a participant to another site from a date, or from the start if none is given."""
    with form.or_show(record_page, visit, pseudonym), visit.store.write() as db:
        site = form.text("site")
        details = form.document(roster.Details, site=site, from_start=not form.text("since"))
        roster.amend(db, visit.user, pseudonym, details)
    return _saved(pseudonym, "The site is saved.")


@router.post(_PATH + "/zone")
def correct_zone(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """Set the time zone from a date on, as for a journey."""
    with form.or_show(record_page, visit, pseudonym), visit.store.write() as db:
        change = form.document(corrections.Correction, timezone=form.text("timezone"))
        notes = corrections.correct(db, visit.user, pseudonym, change)
    return _saved(pseudonym, "The time zone is saved.", *notes)


@router.post(_PATH + "/zone/{since}/removal")
def remove_zone(visit: Visiting, pseudonym: str, since: Day, form: Posted) -> Response:
    """Take back the change of time zone of that date."""
    with form.or_show(record_page, visit, pseudonym), visit.store.write() as db:
        entry = corrections.Entry(of="timezone", since=since)
        notes = corrections.remove(db, visit.user, pseudonym, entry)
    return _saved(pseudonym, f"The time zone from {since} is removed.", *notes)


@router.post(_PATH + "/exclusions")
def exclude_days(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """Leave days out of every value and alert. Their samples stay."""
    with form.or_show(record_page, visit, pseudonym), visit.store.write() as db:
        exclusions.exclude(db, visit.user, pseudonym, form.document(exclusions.NewExclusion))
    return _saved(pseudonym, "The days are excluded. Values and alerts follow in a moment.")


@router.post(_PATH + "/exclusions/{row}/lifting")
def lift_exclusion(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """The row only tells the page's forms apart. The fields say which exclusion it is."""
    with form.or_show(record_page, visit, pseudonym), visit.store.write() as db:
        exclusions.lift(db, visit.user, pseudonym, form.document(exclusions.Days))
    return _saved(pseudonym, "The exclusion is lifted.")


@router.post(_PATH + "/set-aside")
def set_samples_aside(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """Take wrong samples out of use, so that the right ones can be sent."""
    with form.or_show(record_page, visit, pseudonym), visit.store.write() as db:
        set_aside.set_aside(db, visit.user, pseudonym, form.document(exclusions.NewExclusion))
    return _saved(pseudonym, "The samples are set aside. The right ones can be sent now.")


@router.post(_PATH + "/set-aside/{number}/return")
def put_samples_back(visit: Visiting, pseudonym: str, number: int, form: Posted) -> Response:
    """Undo the entry `number` of `set_samples_aside`."""
    with form.or_show(record_page, visit, pseudonym), visit.store.write() as db:
        set_aside.put_back(db, visit.user, pseudonym, number)
    return _saved(pseudonym, "The samples are in use again.")


@router.post(_PATH + "/withdrawal")
def withdraw(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """Record a withdrawal, with its date and what becomes of the watch's backlog."""
    with form.or_show(record_page, visit, pseudonym), visit.store.write() as db:
        access.locked(db, visit.user, pseudonym)
        withdrawal = form.document(leaving.Leaving, reason=form.text("reason"))  # never left out
        leaving.withdraw(db, visit.user, pseudonym, withdrawal)
    return _saved(pseudonym, "The withdrawal is on record.")


@router.post(_PATH + "/completion")
def complete(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """Record the last day of someone who finished the study."""
    with form.or_show(record_page, visit, pseudonym), visit.store.write() as db:
        leaving.complete(db, visit.user, pseudonym, form.document(leaving.Leaving))
    return _saved(pseudonym, "The completion is on record.")


@router.post(_PATH + "/reinstatement")
def reinstate(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """Undo a withdrawal or a completion."""
    with form.or_show(record_page, visit, pseudonym), visit.store.write() as db:
        leaving.reinstate(db, visit.user, pseudonym)
    return _saved(pseudonym, f"{pseudonym} takes part again.")


def _emptied(person: Participant, form: Form) -> list[str]:
    """The details that were on record, and whose fields have been cleared."""
    on_record = {
        "enrolled": person.enrolled_stated,
        "randomised": person.randomised,
        "affected_side": person.affected_side,
    }
    return [name for name, known in on_record.items() if known and form.fields.get(name) == ""]


def _saved(pseudonym: str, *sentences: str) -> Response:
    return done(f"/participants/{pseudonym}/record", *sentences)
