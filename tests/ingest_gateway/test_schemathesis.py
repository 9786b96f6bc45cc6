"""Generated requests, valid and not, against every route of a running server."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.deployments import CLEAN, Deployment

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
]
parameters = { "path.pseudonym" = "P2" }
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
