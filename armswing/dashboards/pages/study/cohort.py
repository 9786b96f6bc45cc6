"""The cohort view: only figures of groups, as the job left them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fastapi import Response

from armswing.dashboards.colours import COLOURS
from armswing.dashboards.pages.charts import Axis, Chart, Series, column
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.registry.staff import access
from armswing.registry.staff.access import ForbiddenError, NotFoundError
from armswing.trial.reports.figures import (
    GROUPINGS,
    EndpointWeek,
    Figures,
    Grouping,
    GroupWeek,
    read_figures,
)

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
    drawn = sorted(row.group for row in largest if not row.suppressed)
    counted = groups["all"] if group is None else chosen
    return visit.page(
        "study/cohort",
        figures=figures,
        by=by,
        group=group,
        groups=groups,
        counts=counted[0] if counted else None,
        left_out=sum(not row.suppressed for row in chosen) - len(drawn),
        charts=_Charts(figures, by, drawn).all(),
    )


class _Charts:
    """With a line for each of some groups, against the study week."""

    def __init__(self, figures: Figures, by: Grouping, groups: Sequence[str]) -> None:
        self._figures = figures
        self._by = by
        self._groups = groups
        rows: list[GroupWeek | EndpointWeek] = [*figures.weeks, *figures.endpoint_weeks]
        last = max((row.week for row in rows if row.by == by and row.group in groups), default=0)
        self._weeks = list(range(1, last + 1))

    def all(self) -> list[Chart]:
        """The study's own endpoints come first, and last how many people are behind them."""
        return [*self._listed_endpoints(), *self._measures(), *self._people()]

    def _listed_endpoints(self) -> Iterator[Chart]:
        for endpoint in self._figures.endpoints:
            rows = [row for row in self._figures.endpoint_weeks if row.code == endpoint.code]
            unit = "°" if endpoint.unit == "deg" else endpoint.unit
            levels = self._series(rows, "median", low="q1", high="q3", n="n")
            changes = self._series(
                rows, "change_median", low="change_q1", high="change_q3", n="change_n"
            )
            title = f"{endpoint.code}: {endpoint.title}"
            yield self._chart(title, f"{endpoint.code} ({unit})", levels, from_zero=False)
            yield self._chart(
                f"Change in {endpoint.code}", f"Change from baseline ({unit})", changes
            )

    def _people(self) -> Iterator[Chart]:
        rows = self._figures.weeks
        for title, name in (
            ("Participants with a valid week", "rom_median_n"),
            ("Participants still in the study", "in_study"),
            ("Participants who had withdrawn", "withdrawn"),
        ):
            yield self._chart(title, "Participants (n)", self._series(rows, name), digits=0)

    def _measures(self) -> Iterator[Chart]:
        for measure in _MEASURES:
            name = measure.name
            series = self._series(
                self._figures.weeks,
                f"{name}_deg",
                low=f"{name}_q1_deg",
                high=f"{name}_q3_deg",
                n=f"{name}_n",
            )
            from_zero = measure.y_label != _RANGE
            yield self._chart(measure.title, measure.y_label, series, from_zero=from_zero)

    def _series(
        self, rows: Sequence[GroupWeek | EndpointWeek], name: str, **beside: str
    ) -> list[Series]:
        """`beside` names the columns of a series' `low`, `high` and `n`."""
        known = {(row.group, row.week): row for row in rows if row.by == self._by}
        found = []
        for group, colour in zip(self._groups, COLOURS, strict=False):
            weeks = [known.get((group, week)) for week in self._weeks]
            parts: dict[str, Any] = {part: column(weeks, own) for part, own in beside.items()}
            label = "Everyone" if self._by == "all" else group
            found.append(Series(label, colour, column(weeks, name), **parts))
        return found

    def _chart(
        self,
        title: str,
        y_label: str,
        series: list[Series],
        *,
        digits: int = 1,
        from_zero: bool = True,
    ) -> Chart:
        return Chart(
            title=title,
            empty=f"No week has this for {self._figures.smallest_group} or more participants.",
            x=Axis("Study week", "whole", self._weeks),
            y_label=y_label,
            digits=digits,
            from_zero=from_zero,
            series=series,
        )
