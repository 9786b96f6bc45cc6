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
    """Replaces the files of an earlier export, and leaves others alone."""
    written = []
    for name, audience in AUDIENCES.items():
        for place, content in _files(audience, config):
            (path := directory / name / place).parent.mkdir(parents=True, exist_ok=True)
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
    groups = [group for group in map(_rule_group, audience.folders) if group["rules"]]
    for kind, content in {
        "datasources": {"datasources": sources},
        "dashboards": {"providers": list(map(_provider, audience.folders))},
        "alerting": {"groups": groups},
    }.items():
        yield f"{kind}/armswing.yaml", {"apiVersion": 1, **content}


def _data_source(source: DataSourceRef, config: InfluxConfig) -> Json:
    """Named GF_*, since Grafana's image reads any such variable from a file if asked."""
    database = config.cohort_database if source is COHORT else config.database
    return {
        "name": source.uid,
        "uid": source.uid,
        "type": source.type_val,
        "access": "proxy",
        "url": "$GF_ARMSWING_INFLUX_URL",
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
    own = [{k: v for k, v in rule.items() if k not in _API_ONLY} for rule in folder.rules()]
    return {"name": rules.GROUP, "folder": folder.title, "interval": "60s", "rules": own}
