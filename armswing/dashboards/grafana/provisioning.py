"""A provisioning directory for each audience's Grafana. No file in it holds a secret."""

import json
from collections.abc import Iterator
from pathlib import Path

from grafana_foundation_sdk.models.common import DataSourceRef

from armswing.config import InfluxConfig
from armswing.dashboards.grafana import rules
from armswing.dashboards.grafana.catalogue import AUDIENCES, Audience, Folder, Json
from armswing.dashboards.grafana.queries import COHORT

_API_ONLY = ("folderUID", "orgID", "ruleGroup")


def export(directory: Path, config: InfluxConfig) -> list[Path]:
    """Replace the files of an earlier export, and leave others alone.

    Args:
        directory: Gets a provisioning directory for each audience.
        config: Names the databases, and says whether the cohort's has a server of its own.

    Returns:
        The files written.
    """
    written = []
    for name, audience in AUDIENCES.items():
        for place, content in _files(audience, config):
            path = directory / name / place
            path.parent.mkdir(parents=True, exist_ok=True)
            # JSON is YAML too. Grafana may be watching, so it never sees half a file.
            partial = path.with_suffix(".partial")
            partial.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", "utf-8")
            written.append(partial.replace(path))
    return written


def _files(audience: Audience, config: InfluxConfig) -> Iterator[tuple[str, Json]]:
    for folder in audience.folders:
        for dashboard in folder.dashboards():
            yield f"dashboards/{folder.name}/{dashboard['uid']}.json", dashboard
    sources = [_data_source(source, config) for source in audience.sources]
    yield "datasources/armswing.yaml", {"apiVersion": 1, "datasources": sources}
    providers = [_provider(folder) for folder in audience.folders]
    yield "dashboards/armswing.yaml", {"apiVersion": 1, "providers": providers}
    groups = [_rule_group(folder) for folder in audience.folders if folder.rules()]
    yield "alerting/armswing.yaml", {"apiVersion": 1, "groups": groups}


def _data_source(source: DataSourceRef, config: InfluxConfig) -> Json:
    """Named GF_*, since Grafana's image reads any such variable from a file if asked."""
    database = config.cohort_database if source is COHORT else config.database
    second_server = source is COHORT and config.cohort_url
    return {
        "name": source.uid,
        "uid": source.uid,
        "type": source.type_val,
        "access": "proxy",
        "url": "$GF_ARMSWING_INFLUX_COHORT_URL" if second_server else "$GF_ARMSWING_INFLUX_URL",
        "basicAuth": True,
        "basicAuthUser": "$GF_ARMSWING_INFLUX_USERNAME",
        "secureJsonData": {"basicAuthPassword": "$GF_ARMSWING_INFLUX_PASSWORD"},
        "jsonData": {"dbName": database, "httpMode": "GET", "version": "InfluxQL"},
        "editable": False,
    }


def _provider(folder: Folder) -> Json:
    """The folder goes by its title alone, as it does for rules, so that both get the same one."""
    return {
        "name": folder.uid,
        "type": "file",
        "folder": folder.title,
        "allowUiUpdates": False,
        "options": {"path": f"$GF_PATHS_PROVISIONING/dashboards/{folder.name}"},
    }


def _rule_group(folder: Folder) -> Json:
    own = folder.rules()
    for rule in own:
        for key in _API_ONLY:
            del rule[key]
    return {"name": rules.GROUP, "folder": folder.title, "interval": "60s", "rules": own}
