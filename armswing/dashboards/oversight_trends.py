"""The trends of the oversight view, for both the page and Grafana."""

from armswing.dashboards.colours import BLUE, COLOURS, GREY
from armswing.dashboards.trends import Line, Trend
from armswing.trial.reports.oversight.records import LOST_DAYS

_OF_EXPECTED_DAYS = "Of expected days (%)"
_NO_DAY = "No whole day has been expected of anyone yet."

BY_SITE = (
    Trend(
        title="Valid days",
        note="The latest days may still arrive.",
        empty=_NO_DAY,
        source="site weeks",
        y_label=_OF_EXPECTED_DAYS,
        digits=0,
        lines=(Line("Whole study", "percent_valid", GREY, "dashed"),),
    ),
    Trend(
        title="Wear",
        note="The median of the days with data.",
        empty="No watch has sent a whole day yet.",
        source="site weeks",
        y_label="Within the daytime (h)",
        digits=2,
        lines=(Line("Whole study", "median_wear_hours", GREY, "dashed"),),
    ),
    Trend(
        title="Doses reported",
        note="As taken, or as missed.",
        empty="Too few people have prescribed times of doses.",
        source="site weeks",
        y_label="Of prescribed doses (%)",
        digits=0,
        lines=(Line("Whole study", "percent_doses_reported", GREY, "dashed"),),
    ),
)
"""Each has the one line of the whole study. Beside it, the same column is drawn for each site."""

LOST_BY_CAUSE = Trend(
    title="Lost days by cause",
    note="Of the sites that are shown, together.",
    empty=_NO_DAY,
    source="site weeks",
    y_label=_OF_EXPECTED_DAYS,
    digits=0,
    lines=tuple(
        Line(title, name, colour)
        for (name, title), colour in zip(LOST_DAYS.items(), COLOURS, strict=True)
    ),
)
"""Its columns are counts, which are drawn as shares of `expected_days`."""

ENROLMENT = Trend(
    title="Enrolment",
    note="Those who have left are included.",
    empty="Nobody is enrolled yet.",
    source="site weeks",
    y_label="People (n)",
    digits=0,
    lines=(Line("Enrolled", "enrolled", BLUE), Line("Target", "target", GREY, "dashed")),
)
