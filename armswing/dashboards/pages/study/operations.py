"""The operations view."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from fastapi import Query, Response

from armswing.dashboards.colours import BLUE, RED
from armswing.dashboards.pages.charts import Axis, Chart, Series, column
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.ingest_gateway.inbox import records as inbox
from armswing.store import dead_letters, operations_history, stalls
from armswing.store.operations_history import Minute

router = new_router()
_NEWEST_LETTERS = 10
_FRESH_MINUTES = 3
_MOST_BARS = 120
_NO_UPLOADS = "No upload in this time."
_NO_WORKER = "Not measured in this time: is a worker running?"
_NO_KAFKA = "Not measured in this time. Only a deployment on Kafka has one."


@dataclass(frozen=True)
class _Figure:
    field: str
    title: str
    y_label: str
    empty: str
    colour: str = BLUE


_FIGURES = (
    _Figure("samples", "Intake rate", "Samples per minute", _NO_UPLOADS),
    _Figure("uploads", "Accepted uploads", "Uploads per minute", _NO_UPLOADS),
    _Figure("data_age_s", "Data age", "Longest wait for a result (s)", _NO_WORKER),
    _Figure("pending_blocks", "Blocks that await a result", "Blocks of 3 min", _NO_WORKER),
    _Figure("pending_tasks", "Tasks that are due", "Days, weeks and reviews", _NO_WORKER),
    _Figure("stalls", "Stalled work", "Kinds of work", _NO_WORKER, RED),
    _Figure("rejected", "Rejected uploads", "Uploads per minute", _NO_UPLOADS, RED),
    _Figure("consumer_lag", "Consumer lag", "Messages not yet archived", _NO_KAFKA),
)


@router.get("/operations")
def operations_page(visit: Visiting, hours: Annotated[int, Query(ge=1, le=168)] = 1) -> Response:
    """The last `hours` of uploads and lag, with stalled work and dead letters."""
    visit.user.require("manage")  # dead letters name participants of every site
    with visit.store.read() as db:
        minutes = operations_history.last_minutes(db, 60 * hours)
        stalled = stalls.current(db)
        letters = dead_letters.newest(db, _NEWEST_LETTERS)
        letter_count = dead_letters.count(db)
        inbox_counts = inbox.counts(db)
        refused_files = inbox.listing(db, visit.user, ["refused"])
    last_whole_minute = minutes[-2]
    return visit.page(
        "study/operations",
        hours=hours,
        stalls=stalled,
        consumer_lag=_present_level(minutes, "consumer_lag"),
        data_age_s=_present_level(minutes, "data_age_s"),
        samples_per_s=(last_whole_minute.samples or 0) / 60,
        rejected=sum(minute.rejected or 0 for minute in minutes),
        letter_count=letter_count,
        letters=letters,
        inbox_counts=inbox_counts,
        refused_files=refused_files[:_NEWEST_LETTERS],
        charts=[_chart(figure, minutes) for figure in _FIGURES],
    )


def _present_level(minutes: Sequence[Minute], field: str) -> float | None:
    """None if it has not been measured lately."""
    newest_first = reversed(column(minutes[-_FRESH_MINUTES:], field))
    return next((level for level in newest_first if level is not None), None)


def _chart(figure: _Figure, minutes: Sequence[Minute]) -> Chart:
    as_bars = figure.field in operations_history.COUNTS and len(minutes) <= _MOST_BARS
    values = column(minutes, figure.field)
    causes = [minute.stall_causes or "" for minute in minutes] if figure.field == "stalls" else []
    return Chart(
        title=figure.title,
        empty=figure.empty,
        x=Axis("Time (UTC)", "minute", [minute.time_s for minute in minutes]),
        y_label=figure.y_label,
        digits=0,
        series=[Series(figure.title, figure.colour, values, "bars" if as_bars else "line")],
        remarks=causes,
    )
