"""Read the exported JSON, and expand its queries as Grafana's documentation says it does."""

import json
import re
import time

from armswing.config import InfluxConfig
from armswing.dashboards.grafana.provisioning import export

_SPANS = {"h": 3600, "d": 86_400}


def exported(folder, audience="team"):
    """The dashboards by title, and the provisioning files by kind."""
    export(folder, InfluxConfig())
    boards = [json.loads(path.read_bytes()) for path in (folder / audience).rglob("*.json")]
    files = {p.parent.name: json.loads(p.read_bytes()) for p in (folder / audience).rglob("*.yaml")}
    return {board["title"]: board for board in boards}, files


def queries(board):
    """Every one, as (name, data source, statement)."""
    for variable in board["templating"].get("list", ()):
        yield f"${variable['name']}", variable["datasource"]["uid"], variable["query"]["query"]
    for mark in board["annotations"].get("list", ()):
        yield f"@{mark['name']}", mark["datasource"]["uid"], mark["target"]["query"]
    for panel in board["panels"]:
        for target in panel.get("targets", ()):
            name = panel["title"] + ("" if target["refId"] == "A" else f" {target['refId']}")
            yield name, panel["datasource"]["uid"], target["query"]


def expand(statement, board=None, *, later_s=0, **variables):
    now_s = int(time.time()) + later_s

    def instant(text):
        found = re.fullmatch(r"now(?:([+-]\d+)([hd]))?", text)
        return f"{(now_s + int(found[1] or 0) * _SPANS.get(found[2], 0)) * 1000}ms"

    def regex(match):
        value = variables[match[1]]
        if isinstance(value, str):
            return _escaped(value)
        return f"({'|'.join(map(_escaped, value))})"

    if "$timeFilter" in statement:
        first, last = instant(board["time"]["from"]), instant(board["time"]["to"])
        statement = statement.replace("$timeFilter", f"time >= {first} and time <= {last}")
    if later_s:
        statement = statement.replace("now()", f"now() + {later_s}s")
    return re.sub(r"\$\{(\w+):regex\}", regex, statement)


def _escaped(text):
    return "".join(f"\\{c}" if c in r"\^$*+?.()|[]{}/" else c for c in text)
