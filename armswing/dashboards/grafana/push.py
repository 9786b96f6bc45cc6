"""Send folders, dashboards and alert rules through Grafana's HTTP API."""

from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any
from urllib.parse import urlsplit

from armswing.config import InfluxConfig
from armswing.dashboards.grafana.catalogue import Audience, Folder, Json
from armswing.dashboards.grafana.queries import PARTICIPANTS
from armswing.errors import ArmswingError, InputError, UnavailableError


def push(url: str, token: str, audience: Audience, config: InfluxConfig) -> Iterator[str]:
    """Create or replace an audience's folders, dashboards and rules.

    Args:
        url: Where Grafana is.
        token: Of a service account that is an Admin of the organisation.
        audience: Whose Grafana it is.
        config: Says which data sources a sponsors' Grafana must not have.

    Yields:
        A line for each thing done, and each warning.

    Raises:
        InputError: The address is unusable, or sponsors could read participants' data there.
        ArmswingError: Grafana refused, or grafana-client is not installed.
        UnavailableError: Grafana does not answer.
    """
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
            _refuse_participants_source(source, config)
        if not config.cohort_url:
            yield (
                "Warning: sponsors can list pseudonyms and their alerts on the participants' "
                "InfluxDB server. Give the cohort a second one, in ARMSWING_INFLUX_COHORT_URL"
            )
    present_uids = {source["uid"] for source in present}
    for uid in (source.uid for source in audience.sources):
        if uid not in present_uids:
            yield f"Warning: panels stay empty without an InfluxDB data source with uid {uid}"


def _refuse_participants_source(source: Json, config: InfluxConfig) -> None:
    database = (source.get("jsonData") or {}).get("dbName") or source.get("database")
    if source["uid"] == PARTICIPANTS.uid or database == config.database:
        raise InputError(
            f"any Viewer there can read participants' data through {source['name']!r}: "
            "give sponsors a Grafana or an organisation of their own"
        )
    # A study with one server is only warned, since a release accepted that.
    first_server = str(config.url).rstrip("/")
    if config.cohort_url and (source.get("url") or "").rstrip("/") == first_server:
        raise InputError(
            f"{source['name']!r} is on the participants' InfluxDB server, where any Viewer can "
            "list pseudonyms: point it at the server of ARMSWING_INFLUX_COHORT_URL"
        )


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
