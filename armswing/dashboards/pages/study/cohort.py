"""The cohort view: only figures of groups, as the job left them."""

from collections.abc import Sequence
from dataclasses import dataclass

from fastapi import Response

from armswing.dashboards.colours import COLOURS
from armswing.dashboards.pages.charts import Axis, Chart, Series, column
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.registry.staff import access
from armswing.registry.staff.access import ForbiddenError, NotFoundError
from armswing.trial.reports.figures import GROUPINGS, Grouping, GroupWeek, read_figures

router = new_router()
_RANGE = "Range of motion (°)"
_CHANGE = "Change from baseline (°)"


@dataclass(frozen=True)
class _Measure:
    name: str
    title: str
    y_label: str


_MEASURES = (
    _Measure("rom_median", "Median range of motion", _RANGE),
    _Measure("rom_median_change", "Change in the median", _CHANGE),
    _Measure("rom_p95", "95th percentile range of motion", _RANGE),
    _Measure("rom_p95_change", "Change in the 95th percentile", _CHANGE),
    _Measure("response_estimate", "Medication response, from every bout", "Response (°)"),
    _Measure("response", "Medication response, in daily windows", "Post-dose minus pre-dose (°)"),
)


@dataclass(frozen=True)
class _Line:
    """One group, with a place for each study week."""

    label: str
    colour: str
    weeks: list[GroupWeek | None]


@router.get("/cohort")
def cohort_page(visit: Visiting, by: Grouping = "all", group: str | None = None) -> Response:
    """Arms show only by `by=arm`, since each view of them goes on record."""
    if by == "arm" and not access.view_arms(visit.store, visit.user, "cohort figures"):
        raise ForbiddenError("the study is blinded, so nothing is shown by arm")
    with visit.store.read() as db:
        figures = read_figures(db, visit.user)
    groups = {kind: [row for row in figures.groups if row.by == kind] for kind in GROUPINGS}
    chosen = [row for row in groups[by] if group in (None, row.group)]
    if group is not None and not chosen:
        raise NotFoundError(f"there is no group {group[:100]!r}")
    largest = sorted(chosen, key=lambda row: -(row.enrolled or 0))[: len(COLOURS)]
    lines = _lines(figures.weeks, by, sorted(row.group for row in largest))
    counted = groups["all"] if group is None else chosen
    return visit.page(
        "study/cohort",
        figures=figures,
        by=by,
        group=group,
        groups=groups,
        counts=counted[0] if counted else None,
        left_out=len(chosen) - len(largest),
        charts=_charts(lines, visit.study.access.smallest_group),
    )


def _lines(rows: Sequence[GroupWeek], by: Grouping, names: Sequence[str]) -> list[_Line]:
    known = {(row.group, row.week): row for row in rows if row.by == by and row.group in names}
    last_week = max((row.week for row in known.values()), default=0)
    return [
        _Line(
            label="Everyone" if by == "all" else name,
            colour=colour,
            weeks=[known.get((name, week)) for week in range(1, last_week + 1)],
        )
        for name, colour in zip(names, COLOURS, strict=False)
    ]


def _charts(lines: Sequence[_Line], smallest_group: int) -> list[Chart]:
    week_count = len(lines[0].weeks) if lines else 0
    axis = Axis("Study week", "whole", list(range(1, week_count + 1)))
    empty = f"No study week has values from {smallest_group} or more participants yet."
    charts = [
        Chart(
            title=measure.title,
            empty=empty,
            x=axis,
            y_label=measure.y_label,
            from_zero=measure.y_label != _RANGE,
            series=[_series(line, measure.name) for line in lines],
        )
        for measure in _MEASURES
    ]
    sizes = Chart(
        title="Participants with a valid week",
        empty=empty,
        x=axis,
        y_label="Participants (n)",
        digits=0,
        series=[
            Series(each.label, each.colour, column(each.weeks, "rom_median_n")) for each in lines
        ],
    )
    return [*charts, sizes]


def _series(line: _Line, measure: str) -> Series:
    spreads = [week.spread(measure) if week else None for week in line.weeks]
    return Series(
        line.label,
        line.colour,
        column(spreads, "deg"),
        low=column(spreads, "q1_deg"),
        high=column(spreads, "q3_deg"),
        n=column(spreads, "n"),
    )
