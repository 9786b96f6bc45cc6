"""What has happened to a participant, and their clinical scores."""

from fastapi import Response

from armswing.dashboards.pages.forms import Posted, done
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.registry.clinical import events, scores
from armswing.registry.settings.event_rules import STANDARD_EVENTS
from armswing.registry.staff import access

router = new_router()
_PATH = "/participants/{pseudonym}/events"


@router.get(_PATH)
def events_page(visit: Visiting, pseudonym: str) -> Response:
    """Scores are outcomes, so those who may not see values are shown none."""
    with visit.store.read() as db:
        person = access.participant(db, visit.user, pseudonym)
        own_events = events.events_of(db, person)
        own_scores = scores.scores_of(db, person) if access.sees_values(db, visit.user) else None
    kinds = {name: _in_words(name) for name in visit.study.events.names}
    return visit.page(
        "care/events",
        person=person,
        events=[(each, _in_words(each.event)) for each in own_events],
        censoring=events.first_of(own_events, visit.study.events.censor),
        kinds={"": "Choose"} | kinds,
        scores=own_scores,
    )


@router.post(_PATH)
def add_event(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """Record an event. Collection goes on."""
    with form.or_show(events_page, visit, pseudonym), visit.store.write() as db:
        is_new = events.add(db, visit.user, pseudonym, form.document(events.NewEvent))
    news = "The event is on record." if is_new else "The event was on record already."
    return done(_PATH.format(pseudonym=pseudonym), news)


@router.post(_PATH + "/{row}/removal")
def remove_event(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """The row only tells the page's forms apart. The fields say which event it is."""
    with form.or_show(events_page, visit, pseudonym), visit.store.write() as db:
        key = form.document(events.EventKey)
        events.remove(db, visit.user, pseudonym, key)
    return done(_PATH.format(pseudonym=pseudonym), f"The event of {key.date} is removed.")


def _in_words(name: str) -> str:
    return STANDARD_EVENTS.get(name) or name.replace("_", " ").capitalize()
