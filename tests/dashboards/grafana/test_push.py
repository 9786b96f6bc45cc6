"""`dashboards push`, with the real grafana-client, against a mock of the routes that it calls."""

import json
import subprocess
import sys
import sysconfig
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from click.testing import CliRunner

from armswing.cli import main
from scripts.services import CACHE, free_port
from tests.dashboards.grafana.influxql import exported
from tests.deployments import CLEAN

pytestmark = pytest.mark.slow

CLIENT = "grafana-client==5.1.4"
COHORT = {"uid": "armswing-cohort", "name": "Cohort", "jsonData": {"dbName": "armswing_cohort"}}


@pytest.fixture(scope="session")
def python():
    """An environment with grafana-client and its urllib3, and behind them all that this one has."""
    folder = CACHE / "grafana-client"
    python, stamp = folder / "bin/python", folder / "installed"
    wanted = f"{CLIENT} {sys.version}"
    if not stamp.exists() or stamp.read_text() != wanted:
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", CLIENT], check=True)
        stamp.write_text(wanted)
    own = Path(sysconfig.get_path("purelib", vars={"base": str(folder)}))
    behind = f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})\n"
    (own / "zz_armswing.pth").write_text(behind)
    return python


class Handler(BaseHTTPRequestHandler):
    def answer(self):
        held, path = self.server.held, self.path.removeprefix("/grafana/api")
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
        if self.command == "POST":
            path = f"{path}/{body.get('dashboard', body)['uid']}"
        if self.headers["Authorization"] != "Bearer right":
            status = 401
        elif self.command == "POST":
            status = 409 if path in held and not body.get("overwrite") else 200
        else:
            status = 200 if path in held else 404
        if status == 200 and self.command != "GET":
            held[path] = body
        content = json.dumps(held[path] if status == 200 else {"message": "no"}).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PUT = answer  # noqa: N815

    def log_message(self, *_):
        pass


@pytest.fixture
def grafana():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.held = {"/datasources": [COHORT]}
        server.url = f"http://127.0.0.1:{server.server_port}/grafana"
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.shutdown()


def push(python, url, *flags, token="right", **variables):
    command = [python, "-m", "armswing", "dashboards", "push", "--url", url, *flags]
    variables |= {"ARMSWING_GRAFANA_TOKEN": token, "no_proxy": "127.0.0.1"}
    done = subprocess.run(command, env=CLEAN | variables, capture_output=True, text=True)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def under(grafana, prefix):
    return [body for path, body in grafana.held.items() if path.startswith(prefix)]


def test_push_sends_what_export_writes_and_can_be_repeated(python, grafana, tmp_path):
    boards, files = exported(tmp_path)
    rules = {r["uid"]: r for group in files["alerting"]["groups"] for r in group["rules"]}
    for _ in range(2):
        done = push(python, grafana.url)
        assert done.returncode == 0, done.stderr
        assert "data source with uid armswing-participants" in done.stdout
        sent, folders = under(grafana, "/dashboards/db/"), under(grafana, "/folders/")
        assert {body["dashboard"]["title"]: body["dashboard"] for body in sent} == boards
        assert {body["folderUid"] for body in sent} == {folder["uid"] for folder in folders}
        pushed = under(grafana, "/v1/provisioning/alert-rules/")
        assert len(pushed) == len(rules) == 8
        for rule in pushed:
            assert rules[rule["uid"]].items() <= rule.items()
            assert f"/folders/{rule['folderUID']}" in grafana.held


def test_sponsors_get_the_cohort_and_only_where_they_can_read_nothing_else(python, grafana):
    other = {"uid": "x1", "name": "Study data", "jsonData": {"dbName": "armswing"}}
    grafana.held["/datasources"].append(other)
    done = push(python, grafana.url, "--audience", "sponsors")
    assert (done.returncode, list(grafana.held)) == (1, ["/datasources"])
    assert "can read participants' data through 'Study data'" in done.stderr
    grafana.held["/datasources"].remove(other)
    warning, *pushed = push(python, grafana.url, "--audience", "sponsors").stdout.splitlines()
    assert "sponsors can list pseudonyms" in warning
    assert pushed == ["Pushed the dashboard Oversight", "Pushed the dashboard Cohort"]


def test_sponsors_source_must_be_on_the_second_server_once_there_is_one(python, grafana):
    first, second = f"{grafana.url}/first", f"{grafana.url}/second"  # neither is called
    servers = {"ARMSWING_INFLUX_URL": first, "ARMSWING_INFLUX_COHORT_URL": second}
    grafana.held["/datasources"] = [COHORT | {"url": f"{first}/"}]
    done = push(python, grafana.url, "--audience", "sponsors", **servers)
    assert (done.returncode, list(grafana.held)) == (1, ["/datasources"])
    assert "is on the participants' InfluxDB server" in done.stderr
    grafana.held["/datasources"] = [COHORT | {"url": second}]
    done = push(python, grafana.url, "--audience", "sponsors", **servers)
    assert done.stdout == "Pushed the dashboard Oversight\nPushed the dashboard Cohort\n"


def test_a_refusal_and_an_outage_are_explained(python, grafana):
    assert "check ARMSWING_GRAFANA_TOKEN" in push(python, grafana.url, token="wrong").stderr
    assert "Grafana is unavailable" in push(python, f"http://127.0.0.1:{free_port()}").stderr


@pytest.mark.parametrize(
    ("url", "token", "cause"),
    [
        ("{}", "right", "pip install 'armswing[grafana]'"),
        ("{}", "", "set ARMSWING_GRAFANA_TOKEN"),
        ("127.0.0.1", "right", "--url must be"),
        ("{}?verify=no", "right", "--url must be"),
    ],
)
def test_what_is_missing_is_named(monkeypatch, grafana, url, token, cause):
    monkeypatch.setitem(sys.modules, "grafana_client", None)
    arguments = ["dashboards", "push", "--url", url.format(grafana.url)]
    done = CliRunner().invoke(main, arguments, env={"ARMSWING_GRAFANA_TOKEN": token})
    assert done.exit_code == 1
    assert cause in done.stderr
