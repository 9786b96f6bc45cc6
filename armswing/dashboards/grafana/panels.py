"""The few kinds of panel that the dashboards are made of, with one look."""

from collections.abc import Sequence
from typing import TypeVar

from grafana_foundation_sdk.builders import common, dashboard, stat, table, timeseries, xychart
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.common import DataSourceRef
from grafana_foundation_sdk.models.xychart import SeriesMapping, XYShowMode

from armswing.dashboards.colours import BLUE, GREY, SKY
from armswing.dashboards.grafana.queries import COHORT, PARTICIPANTS, columns, target

DAY_MS = 86_400_000
WEEK_MS = 7 * DAY_MS
TAG = "armswing"
_Chart = TypeVar("_Chart", timeseries.Panel, xychart.Panel)
_WITHOUT_TIME = model.DataTransformerConfig("organize", options={"excludeByName": {"Time": True}})


def board(name: str, title: str, description: str) -> dashboard.Dashboard:
    """A dashboard with the uid `armswing-NAME`. Its top names the study, and any simulation."""
    about = columns(
        {
            '"study"': "Study",
            '"signals"': "Signals",
            '"measure"': "Endpoint",
            '"computed_at"': "Cohort figures computed",
        }
    )
    header = listing("", f"SELECT {about} FROM armswing_study", "No figures yet", COHORT)
    others = dashboard.DashboardLink("Views").type(model.DashboardLinkType.DASHBOARDS).tags([TAG])
    return (
        dashboard.Dashboard(title)
        .uid(f"armswing-{name}")
        .description(f"{description} Research software, not a medical device.")
        .tags([TAG])
        .readonly()
        .timezone("utc")  # a local date stands at its midnight in UTC
        .refresh("5m")
        .link(others)
        .with_panel(header.height(3))
    )


def number(
    title: str, statement: str, empty: str, source: DataSourceRef = PARTICIPANTS
) -> stat.Panel:
    """The statement's last value, or the text `empty`."""
    return (
        stat.Panel()
        .title(title)
        .datasource(source)
        .with_target(target(statement))
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .graph_mode(options.BigValueGraphMode.NONE)
        .color_mode(options.BigValueColorMode.NONE)
        .no_value(empty)
        .height(4)
        .span(6)
    )


def listing(
    title: str, statement: str, empty: str, source: DataSourceRef = PARTICIPANTS
) -> table.Panel:
    """The statement's rows without their time, or the text `empty`."""
    return (
        table.Panel()
        .title(title)
        .datasource(source)
        .with_target(target(statement, "table"))
        .with_transformation(_WITHOUT_TIME)
        .no_value(empty)
        .span(24)
    )


def over_time(
    title: str, statements: Sequence[str], *, axis: str, every_ms: int, alias: str = "$col"
) -> timeseries.Panel:
    """Lines against the calendar, from the participants' database.

    Args:
        title: Of the panel.
        statements: One or two.
        axis: The label of the vertical axis.
        every_ms: The time between points. The line breaks where one is missing.
        alias: Grafana's pattern for the name of a line.
    """
    panel = timeseries.Panel().datasource(PARTICIPANTS).insert_nulls(1.5 * every_ms)
    for ref, statement in zip("AB", statements, strict=False):
        panel.with_target(target(statement, ref=ref, alias=alias))
    panel.show_points(options.VisibilityMode.ALWAYS).point_size(4)
    panel.tooltip(common.VizTooltipOptions().mode(options.TooltipDisplayMode.MULTI))
    return _chart(panel, title, axis)


def curves(
    title: str, statements: Sequence[str], source: DataSourceRef, *, x: str, axis: str
) -> xychart.Panel:
    """Lines against a number. Grafana's trend panel would show an error while there is no data.

    Args:
        title: Of the panel.
        statements: One or two. A null would be drawn as zero, so they must give none.
        source: Their database.
        x: The title of each statement's first column, which the others are drawn against.
        axis: The label of the vertical axis.
    """
    panel = xychart.Panel().datasource(source).with_transformation(_WITHOUT_TIME)
    for ref, statement in zip("AB", statements, strict=False):
        panel.with_target(target(statement, "table", ref=ref))
    panel.mapping(SeriesMapping.AUTO).series([xychart.XYSeriesConfig()])
    panel.show(XYShowMode.POINTS_AND_LINES).override_by_name(x, style(axisLabel=x))
    panel.tooltip(common.VizTooltipOptions().mode(options.TooltipDisplayMode.SINGLE))
    panel.build().plugin_version = "11.1.0"  # or Grafana reads the options in an older shape
    return _chart(panel, title, axis)


def with_quartiles(panel: xychart.Panel) -> xychart.Panel:
    """Draw the columns Lower quartile and Upper quartile as thin lines."""
    for name in "Lower quartile", "Upper quartile":
        panel.override_by_name(name, style(SKY, lineWidth=1))
    return panel


def with_count(panel: xychart.Panel, count: str) -> xychart.Panel:
    """Draw the column `count` dashed, on an axis of its own."""
    dashed = {"fill": "dash", "dash": [6, 6]}
    right = style(GREY, axisPlacement="right", axisLabel=count, axisSoftMin=0, lineStyle=dashed)
    own_scale = model.DynamicConfigValue("unit", "short")  # an XY chart has a scale for each unit
    return panel.override_by_name(count, [*right, own_scale])


def style(colour: str | None = None, **custom: object) -> list[model.DynamicConfigValue]:
    """An override of a column's colour, and of the panel's own options for it."""
    values = {f"custom.{name}": value for name, value in custom.items()}
    if colour:
        values["color"] = {"mode": "fixed", "fixedColor": colour}
    return [model.DynamicConfigValue(name, value) for name, value in values.items()]


def _chart(panel: _Chart, title: str, axis: str) -> _Chart:
    legend = common.VizLegendOptions().show_legend(True).placement(options.LegendPlacement.BOTTOM)
    blue = dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color(BLUE)
    return (
        panel.title(title)
        .axis_label(axis)
        .color_scheme(blue)
        .line_width(2)
        .legend(legend.display_mode(options.LegendDisplayMode.LIST))
        .span(12)
    )
