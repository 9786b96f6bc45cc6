"""What each audience's Grafana holds, as plain JSON.

A Viewer can send any query to any data source of its organisation. So sponsors get a Grafana of
their own, whose one data source is the cohort's database.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import DataSourceRef

from armswing.dashboards.grafana import alerts, cohort, operations, oversight, participant, rules
from armswing.dashboards.grafana.queries import COHORT, PARTICIPANTS

Json = dict[str, Any]


@dataclass(frozen=True)
class Folder:
    """Dashboards and alert rules that belong together."""

    name: str
    views: tuple[Callable[[], Dashboard], ...]

    @property
    def uid(self) -> str:
        return f"armswing-{self.name}"

    @property
    def title(self) -> str:
        return f"armswing {self.name}"

    def dashboards(self) -> list[Json]:
        """As both provisioning and the HTTP API take them."""
        found = [_plain(view()) for view in self.views]
        for dashboard in found:
            for number, panel in enumerate(dashboard["panels"], 1):
                panel["id"] = number
            for control in (*dashboard["links"], *dashboard["annotations"].get("list", ())):
                del control["placement"]  # the SDK always tucks them away in a menu
        return found

    def rules(self) -> list[Json]:
        """In the shape of the HTTP API."""
        return [_plain(rules.build(rule)) for rule in rules.RULES if rule.folder == self.name]


@dataclass(frozen=True)
class Audience:
    """What one Grafana holds."""

    sources: tuple[DataSourceRef, ...]
    folders: tuple[Folder, ...]


# Folders and dashboards share their uids' name space in Grafana, so no two have one name.
_STUDY = Folder("study", (oversight.view, cohort.view))
_CARE = Folder("care", (participant.view, alerts.view))
_SYSTEM = Folder("system", (operations.view,))
AUDIENCES = {
    "team": Audience((COHORT, PARTICIPANTS), (_STUDY, _CARE, _SYSTEM)),
    "sponsors": Audience((COHORT,), (_STUDY,)),
}


def _plain(builder: Builder[Any]) -> Json:
    found: Json = json.loads(JSONEncoder().encode(builder.build()))
    return found
