"""The operations view."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from fastapi import Query, Response

from armswing.dashboards.colours import BLUE, RED
from armswing.dashboards.pages.charts import Chart, Series, column
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.store import dead_letters, operations_history

router = new_router()
_NEWEST_LETTERS, _FRESH_MINUTES, _MOST_BARS = 50, 3, 120
_NO_UPLOADS, _NO_WORKER = (
    "No upload in this time.",
    "Not measured in this time: is a worker running?",
)
_NO_KAFKA = "Not measured in this time. Only a deployment on Kafka has one."
# By column: title, axis, and what to say while there are no values.
_CHARTS = {
    "samples": ("Intake rate", "Samples per minute", _NO_UPLOADS),
    "uploads": ("Accepted uploads", "Uploads per minute", _NO_UPLOADS),
    "data_age_s": ("Data age", "Longest wait for a result (s)", _NO_WORKER),
    "pending_blocks": ("Blocks that await a result", "Blocks of 3 min", _NO_WORKER),
    "rejected": ("Rejected uploads", "Uploads per minute", _NO_UPLOADS),
    "consumer_lag": ("Consumer lag", "Messages not yet archived", _NO_KAFKA),
}


@router.get("/operations")
def operations_page(visit: Visiting, hours: Annotated[int, Query(ge=1, le=168)] = 1) -> Response:
    visit.user.require("manage")  # dead letters name participants of every site
    with visit.store.read() as db:
        rows, letters = operations_history.recent(db, 60 * hours), dead_letters.listing(db)
    levels = {
        name: next((v for v in column(rows[-_FRESH_MINUTES:], name)[::-1] if v is not None), None)
        for name in operations_history.LEVELS
    }
    return visit.page(
        "study/operations",
        hours=hours,
        levels=levels,
        samples_per_s=(rows[-2]["samples"] or 0) / 60,
        rejected=sum(row["rejected"] or 0 for row in rows),
        letter_count=len(letters),
        letters=letters[::-1][:_NEWEST_LETTERS],
        charts=list(_charts(rows)),
    )


def _charts(rows: Sequence[dict[str, Any]]) -> Iterator[Chart]:
    for name, (title, y_label, empty) in _CHARTS.items():
        colour = RED if name == "rejected" else BLUE
        as_bars = name in operations_history.COUNTS and len(rows) <= _MOST_BARS
        yield Chart(
            title=title,
            empty=empty,
            x_label="Time (UTC)",
            x_kind="minute",
            x=[row["time_s"] for row in rows],
            y_label=y_label,
            digits=0,
            series=[Series(title, colour, column(rows, name), "bars" if as_bars else "line")],
        )
