"""InfluxQL queries and variables, for which the Foundation SDK has no builder."""

from dataclasses import dataclass
from typing import Any, Literal

from grafana_foundation_sdk.builders.dashboard import QueryVariable
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.runtime import UnknownDataquery
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.common import DataSourceRef
from grafana_foundation_sdk.models.dashboard import VariableRefresh, VariableSort

COHORT = DataSourceRef(type_val="influxdb", uid="armswing-cohort")
PARTICIPANTS = DataSourceRef(type_val="influxdb", uid="armswing-participants")


@dataclass(frozen=True)
class Target(Builder[Dataquery]):
    """A query as plain fields."""

    fields: dict[str, Any]

    def build(self) -> Dataquery:
        return UnknownDataquery(self.fields)


def target(
    statement: str,
    shape: Literal["time_series", "table"] = "time_series",
    *,
    ref: str = "A",
    **others: Any,
) -> Target:
    """A panel's query.

    Args:
        statement: InfluxQL, with Grafana's macros and variables.
        shape: Whether Grafana makes a series of each column, or one table.
        ref: Its letter within the panel.
        others: Further fields of the query, such as `alias`.
    """
    query = {"refId": ref, "rawQuery": True, "query": statement, "resultFormat": shape}
    return Target(query | others)


def chosen(*tags: str) -> str:
    """A condition that each tag equals the variable of its name.

    A link can set a variable to any text, and Grafana has no format that escapes InfluxQL's
    strings. Its regex format escapes both the slash and the backslash, so the text stays inside.
    """
    return " AND ".join(f'"{tag}" =~ /^${{{tag}:regex}}$/' for tag in tags)


CHOSEN_WRIST = chosen("participant", "wrist")
WRIST_IN_RANGE = f"{CHOSEN_WRIST} AND $timeFilter"
USUAL_CLASS = "gait = 'filtered' AND bouts = 'all'"


def columns(names: dict[str, str]) -> str:
    """The list after SELECT, from expressions and their titles."""
    return ", ".join(f'{expression} AS "{title}"' for expression, title in names.items())


def tag_variable(
    tag: str, label: str, source: DataSourceRef, measurement: str, *, within: str | None = None
) -> QueryVariable:
    """The tag's values, or only those that go with the chosen value of the tag `within`."""
    statement = f'SHOW TAG VALUES FROM {measurement} WITH KEY = "{tag}"'
    statement += f" WHERE {chosen(within)}" if within else ""
    return (
        QueryVariable(tag)
        .label(label)
        .datasource(source)
        .query({"refId": "A", "query": statement})
        .refresh(VariableRefresh.ON_DASHBOARD_LOAD)
        .sort(VariableSort.NATURAL_ASC)
        .allow_custom_value(False)
    )
