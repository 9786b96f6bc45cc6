"""Generated requests, valid and not, against every route of a running server."""

import subprocess
import sys
from pathlib import Path

import pytest
import schemathesis
from fastapi.testclient import TestClient
from schemathesis.core.failures import FailureGroup

from armswing.registry.staff import accounts
from armswing.service.maintenance import settle
from armswing.store import dead_letters
from armswing.trial.admin import erasure
from armswing.trial.reports.export_tables import ALL_TABLES
from tests.deployments import CLEAN, Deployment
from tests.service.monitoring.test_history import app_on
from tests.trial import study

pytestmark = pytest.mark.slow

# Real names, so that requests get past 404; and none that would end the caller or P1.
CONFIG = """
seed = 1
generation.max-examples = 25
phases.stateful.enabled = false
checks.enabled = false
checks.not_a_server_error.enabled = true
checks.status_code_conformance.enabled = true
checks.content_type_conformance.enabled = true
checks.response_schema_conformance.enabled = true
checks.ignored_auth.enabled = true

[parameters]
"path.pseudonym" = "P1"
"path.name" = "other"

[[operations]]
include-name = [
    "DELETE /v1/participants/{pseudonym}",
    "POST /v1/participants/{pseudonym}/withdrawal",
    "POST /v1/participants/{pseudonym}/completion",
]
parameters = { "path.pseudonym" = "P2" }

# It would refuse every request after it.
[[operations]]
include-name = "POST /v1/lock"
enabled = false
"""
HOOKS = """
import schemathesis
schemathesis.serializer.alias("application/toml", "text/plain")
"""


@pytest.mark.parametrize("caller", ["watch", "administrator"])
def test_no_request_breaks_the_server_or_its_schema(tmp_path, caller):
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    (tmp_path / "hooks.py").write_text(HOOKS)
    with Deployment(tmp_path) as deployment:
        deployment.start_server()
        token, _ = deployment.enrol("P1"), deployment.enrol("P2")
        if caller == "administrator":
            token = deployment.run("account", "add", "me", "--role", caller).stdout.splitlines()[-1]
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{deployment.url}/openapi.json",
        ]
        command += ["--include-tag" if caller == "watch" else "--exclude-tag", "watches"]
        command += ["--header", f"Authorization: Bearer {token}"]
        env = CLEAN | {"SCHEMATHESIS_HOOKS": "hooks"}
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:]
    assert "401 Unauthorized" not in done.stdout


def test_the_answers_about_a_filled_study_fit_their_schemas(store):
    """Generated requests meet an empty study, and an empty list fits any schema."""
    study.configure(store, blinded=False, delivery={"emails": ["team@example.org"]})
    for name in ("P1", "P2", "gone"):
        study.enrol(store, name, site="North", arm=name)
    study.dosed_day(store, 0)
    study.put_days(store, [(10, 22)] * 30 + [(10, 16)] * 10, name="P2")
    settle(store, None)
    erasure.erase(store, study.ADMIN, "gone")
    with store.write() as db:
        dead_letters.keep(db, "a", source="samples", participant="P1", reason="", payload=b"")
    token = study.do(store, accounts.create, accounts.Account(name="me", role="administrator"))
    http = TestClient(app_on(store), headers={"Authorization": f"Bearer {token}"})
    document = http.get("/openapi.json").json()
    schema = schemathesis.openapi.from_dict(document)

    asked = {
        path: [path.replace("{pseudonym}", "P1")]
        for path, of in document["paths"].items()
        if "get" in of
    }
    asked["/v1/erasures/{pseudonym}"] = ["/v1/erasures/gone"]
    asked["/v1/exports/{table}"] = [f"/v1/exports/{name}?format=json" for name in ALL_TABLES]
    for path, urls in asked.items():
        for url in urls:
            answer = http.get(url)
            assert answer.status_code == 200, (url, answer.text)
            schema[path]["GET"].validate_response(answer)
    for path in ("/v1/participants", "/v1/alerts", "/v1/deliveries", "/v1/dead-letters"):
        assert http.get(path).json()
    with pytest.raises((FailureGroup, AssertionError)):
        schema["/v1/alerts"]["GET"].validate_response(http.get("/v1/dead-letters"))
