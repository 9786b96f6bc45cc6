"""The cohort view: only figures of groups, as the job left them."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

from fastapi import Response

from armswing.dashboards.colours import COLOURS
from armswing.dashboards.pages.charts import Chart, Series, column
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.registry import access
from armswing.registry.access import ForbiddenError, NotFoundError
from armswing.trial.reports import cohort

router = new_router()
_CHANGE = "Change from baseline (°)"
_MEASURES = {
    "rom_median": ("Median range of motion", "Range of motion (°)"),
    "rom_median_change": ("Change in the median", _CHANGE),
    "rom_p95": ("95th percentile range of motion", "Range of motion (°)"),
    "rom_p95_change": ("Change in the 95th percentile", _CHANGE),
    "response": ("Medication response", "After minus before a dose (°)"),
}
_EMPTY = f"No study week has values from {cohort.SMALLEST_GROUP} or more participants yet."


@router.get("/cohort")
def cohort_page(
    visit: Visiting, by: Literal["all", "site", "arm"] = "all", group: str | None = None
) -> Response:
    with visit.store.read() as db:
        found, with_arms = cohort.figures(db, visit.user), access.sees_arms(db, visit.user)
    if by == "arm" and not with_arms:
        raise ForbiddenError("the study is blinded, so nothing is shown by arm")
    groups = {
        kind: [row for row in found["groups"] if row["by"] == kind]
        for kind in ("all", "site", "arm")
    }
    chosen = [row for row in groups[by] if group in (None, row["group"])]
    if group is not None and not chosen:
        raise NotFoundError(f"there is no group {group[:100]!r}")
    largest = sorted(chosen, key=lambda row: -(row["enrolled"] or 0))[: len(COLOURS)]
    names = sorted(row["group"] for row in largest)
    return visit.page(
        "study/cohort",
        found=found,
        by=by,
        group=group,
        groups=groups,
        with_arms=with_arms,
        counts=next(iter(groups["all"] if group is None else chosen), None),
        left_out=len(chosen) - len(largest),
        smallest=cohort.SMALLEST_GROUP,
        charts=list(_charts([row for row in found["weeks"] if row["by"] == by], by, names)),
    )


def _charts(rows: Sequence[dict[str, Any]], by: str, names: Sequence[str]) -> Iterator[Chart]:
    known = {(row["group"], row["week"]): row for row in rows if row["group"] in names}
    weeks = list(range(1, max((week for _, week in known), default=0) + 1))
    groups = [
        ("Everyone" if by == "all" else name, colour, [known.get((name, week)) for week in weeks])
        for name, colour in zip(names, COLOURS, strict=False)
    ]
    shared: dict[str, Any] = {
        "empty": _EMPTY,
        "x_label": "Study week",
        "x_kind": "whole",
        "x": weeks,
    }
    for measure, (title, y_label) in _MEASURES.items():
        series = [
            Series(
                label,
                colour,
                column(own, f"{measure}_deg"),
                low=column(own, f"{measure}_q1_deg"),
                high=column(own, f"{measure}_q3_deg"),
                n=column(own, f"{measure}_n"),
            )
            for label, colour, own in groups
        ]
        from_zero = measure not in ("rom_median", "rom_p95")
        yield Chart(title=title, y_label=y_label, series=series, from_zero=from_zero, **shared)
    sizes = [Series(label, colour, column(own, "rom_median_n")) for label, colour, own in groups]
    title = "Participants with a valid week"
    yield Chart(title=title, y_label="Participants (n)", digits=0, series=sizes, **shared)
