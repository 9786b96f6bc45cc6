"""One participant over time, and the same in short for a visit."""

from typing import Annotated

from fastapi import Query, Response

from armswing.dashboards.pages.person import estimates, printed_notes, tremor_charts, trend_charts
from armswing.dashboards.pages.person.history import read_history
from armswing.dashboards.pages.person.window_charts import window_charts
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.models.signal.placement import Wrist
from armswing.registry.staff import access
from armswing.trial.alerts import lifecycle, notes
from armswing.trial.doses.records import list_doses

router = new_router()
_PRINTED_ALERTS = 3
_LINES_BESIDE_CHARTS = 16
_LINES_ALONE = 40
"""What one page has left for alerts and their notes."""
_Days = Query(ge=7, le=10_000)


@router.get("/participants/{pseudonym}")
def overview_page(
    visit: Visiting,
    pseudonym: str,
    wrist: Wrist | None = None,
    days: Annotated[int | None, _Days] = None,
) -> Response:
    """A participant's course and alerts, over the last `days` or the whole study."""
    with visit.store.read() as db:
        person = access.participant(db, visit.user, pseudonym)
        history = read_history(db, person, visit.study, wrist=wrist, last_days=days)
        alerts = lifecycle.listing(db, visit.user, participant=person.id)
        about = {
            "person": person,
            "history": history,
            "alerts": alerts,
            "notes": notes.by_alert(db, [person.id]),
            "days": days,
        }
        if not visit.sees_values:
            return visit.page("person/overview", **about)
        fitted = estimates.estimates_of(db, person, history.wrist)
        windows = window_charts(db, history, visit.study)
        tremor_after_dose = tremor_charts.since_dose_chart(db, history)
    return visit.page(
        "person/overview",
        estimates=fitted,
        response_charts=[
            estimates.curve_chart(fitted),
            estimates.weekly_size_chart(history, fitted),
            estimates.weekly_timing_chart(history, fitted),
        ],
        daily_chart=trend_charts.daily_chart(history, visit.study, alerts),
        swing_charts=trend_charts.swing_charts(history, visit.study),
        tremor_charts=[
            tremor_charts.daily_chart(history),
            tremor_after_dose,
            tremor_charts.weekly_chart(history),
            tremor_charts.power_chart(history),
        ],
        window_charts=windows,
        **about,
    )


@router.get("/participants/{pseudonym}/summary")
def summary_page(
    visit: Visiting, pseudonym: str, wrist: Wrist | None = None, days: Annotated[int, _Days] = 28
) -> Response:
    """The last `days` on one printed page, for a visit."""
    with visit.store.read() as db:
        person = access.participant(db, visit.user, pseudonym)
        history = read_history(db, person, visit.study, wrist=wrist, last_days=days)
        first = history.dates[0]
        doses = list_doses(db, person, first=first, last=history.dates[-1])
        alerts = [
            alert
            for alert in lifecycle.listing(db, visit.user, participant=person.id)
            if alert.status == "open" or (alert.status == "resolved" and alert.date >= first)
        ]
        shown = sorted(alerts, key=lambda alert: alert.status != "open")[:_PRINTED_ALERTS]
        lines = _LINES_BESIDE_CHARTS if visit.sees_values else _LINES_ALONE
        about = {
            "person": person,
            "history": history,
            "days": days,
            "alert_count": len(alerts),
            "printed": printed_notes.fitted(shown, notes.by_alert(db, [person.id]), lines=lines),
            "intakes": len({dose.taken_at for dose in doses if not dose.missed}),
            "missed": len({dose.taken_at for dose in doses if dose.missed}),
        }
        if not visit.sees_values:
            return visit.page("person/summary", **about)
        fitted = estimates.estimates_of(db, person, history.wrist)
        tremor_after_dose = tremor_charts.since_dose_chart(db, history)
    return visit.page(
        "person/summary",
        estimates=fitted,
        daily_chart=trend_charts.daily_chart(history, visit.study, alerts),
        curve_chart=estimates.curve_chart(fitted),
        tremor_chart=tremor_charts.daily_chart(history),
        tremor_after_dose=tremor_after_dose,
        **about,
    )
