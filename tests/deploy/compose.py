"""docker-compose.yml as Compose itself reads it. Its binary needs no engine for that."""

import json
import shutil
import subprocess

import pytest

from scripts.services import COMPOSE
from tests.conftest import ROOT


def resolved(folder, *flags, env_file=None):
    """From a copy, so that a developer's own .env and variables play no part."""
    if not COMPOSE.exists():
        pytest.skip("needs Compose's binary: run `make services`")
    for name in ("docker-compose.yml", "Dockerfile"):
        shutil.copy(ROOT / name, folder)
    if env_file:
        (folder / ".env").write_text(env_file)
    command = [COMPOSE, *flags, "config", "--format", "json"]
    done = subprocess.run(command, cwd=folder, env={"HOME": folder}, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)["services"]
