"""The list of participants, and the view of one."""

from datetime import date
from typing import Annotated, Any

from fastapi import Query, Response

from armswing.dashboards.pages.person import adherence
from armswing.dashboards.pages.person.history import Record, read_record
from armswing.dashboards.pages.person.trend_charts import charts
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.models.calendar import ONE_DAY, monday_of
from armswing.models.signal.placement import Wrist
from armswing.registry import access
from armswing.registry.participants import Participant
from armswing.trial.alerts import lifecycle

router = new_router()


@router.get("/participants")
def participants_page(
    visit: Visiting, find: Annotated[str, Query(max_length=100)] = ""
) -> Response:
    with visit.store.read() as db:
        everyone = adherence.adherence(db, visit.user, gait=visit.study.endpoint.gait)
        still_open = lifecycle.listing(db, visit.user, status="open")
    word, kinds = find.strip().lower(), dict[str, dict[str, None]]()
    for alert in still_open:
        kinds.setdefault(alert["participant"], {})[alert["kind"]] = None
    found = [p for p in everyone if word in p["id"].lower() or word in (p["site"] or "").lower()]
    return visit.page(
        "study/participants", people=found, total=len(everyone), find=find, kinds=kinds
    )


@router.get("/participants/{pseudonym}")
def participant_page(
    visit: Visiting,
    pseudonym: str,
    wrist: Wrist | None = None,
    days: Annotated[int | None, Query(ge=7, le=10_000)] = None,
) -> Response:
    with visit.store.read() as db:
        person = access.participant(db, visit.user, pseudonym)
        about = adherence.described(db, person, with_arm=access.sees_arms(db, visit.user))
        record = read_record(db, person, visit.study, wrist=wrist, last_days=days)
        found = lifecycle.listing(db, visit.user, participant=person.id)
    today = person.today
    return visit.page(
        "person/overview",
        person=about,
        zone=person.calendar.zone_on(today).key,
        dose_times=[f"{clock:%H:%M}" for clock in person.dose_times(today)],
        record=record,
        days=days,
        latest=_latest(record, person.enrolled, today),
        charts=charts(record, visit.study, found, today),
        calendar=_calendar(record, person),
        alerts=found,
    )


def _latest(record: Record, enrolled: date, today: date) -> dict[str, Any]:
    """Of whole days."""
    valid = [row for day, row in record.days.items() if row["valid"] and day < today]
    responses = [row for day, row in record.responses.items() if row["valid"] and day < today]
    return {
        "day": valid[-1] if valid else None,
        "response": responses[-1] if responses else None,
        "valid_days": len(valid),
        "days": sum(
            day < today and (day >= enrolled or day in record.days) for day in record.dates
        ),
        "invalid": [row for day, row in record.days.items() if not row["valid"] and day < today],
    }


def _calendar(record: Record, person: Participant) -> list[list[dict[str, Any]]]:
    """Weeks of days, newest first."""
    today, shown = person.today, set(record.dates)

    def cell(day: date) -> dict[str, Any]:
        row = record.days.get(day)
        state = adherence.day_state(person, day, [row["valid"]] if row else [])
        if day == today and state in ("invalid", "missing"):
            state = "today"
        return {"date": day, "row": row, "state": state if day in shown else "outside"}

    mondays = sorted({monday_of(day) for day in shown}, reverse=True)
    weeks = [[cell(monday + n * ONE_DAY) for n in range(7)] for monday in mondays]
    return [week for week in weeks if any(day["state"] != "outside" for day in week)] or weeks
