"""The few kinds of panel that the dashboards are made of, with one look."""

from collections.abc import Sequence
from typing import TypeVar

from grafana_foundation_sdk.builders import common, dashboard, stat, table, timeseries, trend
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.common import DataSourceRef

from armswing.dashboards.grafana.queries import COHORT, PARTICIPANTS, columns, target

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE, ORANGE, SKY, GREY = "#0072B2", "#E69F00", "#56B4E9", "#999999"
DAY_MS = 86_400_000
TAG = "armswing"
_Chart = TypeVar("_Chart", timeseries.Panel, trend.Panel)
_WITHOUT_TIME = model.DataTransformerConfig("organize", options={"excludeByName": {"Time": True}})


def board(name: str, title: str, description: str) -> dashboard.Dashboard:
    """Each begins by naming the study, and saying whether it is simulated."""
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
    """The line breaks where a point is missing."""
    panel = timeseries.Panel().datasource(PARTICIPANTS).insert_nulls(1.5 * every_ms)
    for ref, statement in zip("AB", statements, strict=False):
        panel.with_target(target(statement, ref=ref, alias=alias))
    return _chart(panel, title, axis)


def spread(
    title: str, statement: str, source: DataSourceRef, *, x: str, axis: str, count: str
) -> trend.Panel:
    """A Median between a Lower and an Upper quartile along the column `x`, and their `count`."""
    panel = (
        trend.Panel()
        .datasource(source)
        .with_target(target(statement, "table"))
        .with_transformation(_WITHOUT_TIME)
        .x_field(x)
        .override_by_name(x, style(axisLabel=x))
        .override_by_name("Median", style(BLUE))
        .override_by_name("Lower quartile", style(SKY, lineWidth=0))
        .override_by_name("Upper quartile", band("Lower quartile"))
    )
    dashed = {"fill": "dash", "dash": [6, 6]}
    right = style(GREY, axisPlacement="right", axisLabel=count, axisSoftMin=0, lineStyle=dashed)
    return _chart(panel.override_by_name(count, right), title, axis)


def style(colour: str | None = None, **custom: object) -> list[model.DynamicConfigValue]:
    values = {f"custom.{name}": value for name, value in custom.items()}
    if colour:
        values["color"] = {"mode": "fixed", "fixedColor": colour}
    return [model.DynamicConfigValue(name, value) for name, value in values.items()]


def band(down_to: str) -> list[model.DynamicConfigValue]:
    return style(SKY, lineWidth=0, fillBelowTo=down_to, fillOpacity=25)


def fixed(colour: str) -> dashboard.FieldColor:
    return dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color(colour)


def _chart(panel: _Chart, title: str, axis: str) -> _Chart:
    legend = common.VizLegendOptions().show_legend(True).placement(options.LegendPlacement.BOTTOM)
    return (
        panel.title(title)
        .axis_label(axis)
        .color_scheme(fixed(BLUE))
        .line_width(2)
        .show_points(options.VisibilityMode.ALWAYS)
        .point_size(4)
        .legend(legend.display_mode(options.LegendDisplayMode.LIST))
        .tooltip(common.VizTooltipOptions().mode(options.TooltipDisplayMode.MULTI))
        .span(12)
    )
