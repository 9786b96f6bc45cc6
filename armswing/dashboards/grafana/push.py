"""Send folders, dashboards and alert rules through Grafana's HTTP API."""

from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any
from urllib.parse import urlsplit

from armswing.config import InfluxConfig
from armswing.dashboards.grafana.catalogue import Audience, Folder
from armswing.dashboards.grafana.queries import PARTICIPANTS
from armswing.errors import ArmswingError, InputError, UnavailableError


def push(url: str, token: str, audience: Audience, config: InfluxConfig) -> Iterator[str]:
    """Says what it has done as it goes. A second push replaces the first."""
    url = _checked(url)
    try:
        library = import_module("grafana_client.client")
        api = import_module("grafana_client").GrafanaApi.from_url(url, token, timeout=30)
    except ImportError:
        raise ArmswingError(
            "push needs grafana-client: pip install 'armswing[grafana]', best in an environment "
            "of its own, since it replaces urllib3"
        ) from None
    try:
        yield from _check_sources(api, audience, config)
        for folder in audience.folders:
            yield from _push_folder(api, folder)
    except library.GrafanaException as error:
        hint = ": check ARMSWING_GRAFANA_TOKEN" if error.status_code in (401, 403) else ""
        raise ArmswingError(f"Grafana refused: {str(error)[:300]}{hint}") from error
    except OSError as error:
        raise UnavailableError(f"Grafana is unavailable at {url}: {error}") from error


def _checked(url: str) -> str:
    try:
        parts = urlsplit(url)
        plain = parts.hostname and parts.port != 0 and not (parts.query or "@" in parts.netloc)
    except ValueError:
        plain = False
    if not plain or parts.scheme not in ("http", "https"):
        raise InputError("--url must be http:// or https:// and a host, with no password or query")
    return url.rstrip("/") + "/"  # the library adds "api" straight after a path


def _check_sources(api: Any, audience: Audience, config: InfluxConfig) -> Iterator[str]:
    present = api.datasource.list_datasources()
    if not isinstance(present, list):
        raise InputError("--url does not answer as Grafana's API does: is a login page in front?")
    if PARTICIPANTS not in audience.sources:
        for source in present:
            database = (source.get("jsonData") or {}).get("dbName") or source.get("database")
            if source["uid"] == PARTICIPANTS.uid or database == config.database:
                raise InputError(
                    f"any Viewer there can read participants' data through {source['name']!r}: "
                    "give sponsors a Grafana or an organisation of their own"
                )
    for uid in sorted({str(s.uid) for s in audience.sources} - {s["uid"] for s in present}):
        yield f"Warning: panels stay empty until there is an InfluxDB data source with uid {uid}"


def _push_folder(api: Any, folder: Folder) -> Iterator[str]:
    if not _exists(api.folder.get_folder, folder.uid):
        api.folder.create_folder(folder.title, folder.uid)
    for dashboard in folder.dashboards():
        api.dashboard.update_dashboard(
            {"dashboard": dashboard, "folderUid": folder.uid, "overwrite": True}
        )
        yield f"Pushed the dashboard {dashboard['title']}"
    alerting = api.alertingprovisioning
    for rule in folder.rules():
        if _exists(alerting.get_alertrule, rule["uid"]):
            alerting.update_alertrule(rule["uid"], rule)
        else:
            alerting.create_alertrule(rule)
        yield f"Pushed the rule {rule['title']}"


def _exists(get: Callable[[str], object], uid: str) -> bool:
    try:
        get(uid)
    except import_module("grafana_client.client").GrafanaClientError as error:
        # Grafana answers 403 for an absent folder unless the account may read all folders.
        if error.status_code not in (403, 404):
            raise
        return False
    return True
