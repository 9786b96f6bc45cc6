"""One day of one participant: how a clinician checks an alert before calling."""

from datetime import date

from fastapi import Response
from sqlalchemy import Connection

from armswing.dashboards.pages.person import timeline
from armswing.dashboards.pages.person.estimates import estimates_of
from armswing.dashboards.pages.person.history import main_wrist
from armswing.dashboards.pages.person.lost_days import lost_day
from armswing.dashboards.pages.rendering import redirect
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visit, Visiting
from armswing.dashboards.trends import MEASURE_NAMES
from armswing.models.calendar import ONE_DAY
from armswing.models.period_values import PeriodValues
from armswing.models.signal.placement import Wrist
from armswing.registry.people.participants import Day, Participant
from armswing.registry.staff import access
from armswing.store.values import current_values
from armswing.streams.compute.bouts import bout_records
from armswing.streams.work.values.periods import load_day
from armswing.trial.alerts import lifecycle, notes
from armswing.trial.doses.intakes import intakes_near
from armswing.trial.doses.records import list_doses

router = new_router()


@router.get("/participants/{pseudonym}/days")
def choose_day(
    visit: Visiting, pseudonym: str, date: Day | None = None, wrist: Wrist | None = None
) -> Response:
    """Leads to that date or, without one, to the latest day with data."""
    with visit.store.read() as db:
        person = access.participant(db, visit.user, pseudonym)
        day = date or _latest_day(db, person)
    query = f"?wrist={wrist}" if wrist else ""
    return redirect(f"/participants/{person.id}/days/{day}{query}")


@router.get("/participants/{pseudonym}/days/{day}")
def day_page(visit: Visiting, pseudonym: str, day: Day, wrist: Wrist | None = None) -> Response:
    """One local day: each bout against the clock, with doses, wear and tremor."""
    study = visit.study
    with visit.store.read() as db:
        person = access.participant(db, visit.user, pseudonym)
        if wrist is None or person.watch_on(day, wrist) is None:
            wrist = main_wrist(person, day)
        left_out = person.why_left_out(day, wrist)
        measured = None if left_out else load_day(db, person, day, study.validity).get(wrist)
        values = _daily_values(db, visit, person, day, wrist) if measured else None
        doses = list_doses(db, person, first=day, last=day)
        intakes = intakes_near(db, person, day, study.doses.drugs)
        usual = estimates_of(db, person, wrist).usual if visit.sees_values else None
        alerts = lifecycle.listing(db, visit.user, participant=person.id)
        alert_notes = notes.by_alert(db, [person.id])
    lost = None
    if values and not values.valid:
        lost = lost_day(day, values, study.validity, left_out)
    bouts = []
    if measured and visit.sees_values:
        bouts = bout_records(person.id, measured, study.endpoint.gait)
    drawn = timeline.draw(
        person.calendar,
        day,
        measured=measured,
        bouts=bouts,
        doses=doses,
        intakes=intakes,
        usual=usual if measured and usual and usual.valid else None,
        study=study,
        with_tremor=visit.sees_values,
    )
    return visit.page(
        "person/day",
        person=person,
        day=day,
        previous_day=day - ONE_DAY,
        next_day=day + ONE_DAY,
        wrist=wrist,
        left_out=left_out,
        measured=measured,
        values=values,
        lost=lost,
        notes=alert_notes,
        doses=doses,
        intakes=intakes,
        usual=usual,
        timeline=drawn,
        measure_names=MEASURE_NAMES | {"rom_deg": "range of motion as in the paper"},
        alerts=[
            alert
            for alert in alerts
            if alert.status != "retracted" and alert.wrist == wrist
            if alert.since <= day <= (alert.ended or date.max)
        ],
    )


def _latest_day(db: Connection, person: Participant) -> date:
    rows = current_values(db, "day", participant=person.id)
    counted = [row.date for row in rows if not person.why_left_out(row.date, row.wrist)]
    return max(counted, default=person.last_day or person.today)


def _daily_values(
    db: Connection, visit: Visit, person: Participant, day: date, wrist: Wrist
) -> PeriodValues | None:
    gait = visit.study.endpoint.gait
    rows = current_values(db, "day", participant=person.id, gait=gait, first=day, last=day)
    return next((row for row in rows if row.wrist == wrist), None)
