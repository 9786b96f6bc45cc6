"""The guides' commands print what the guides say they do."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from scripts.services import free_port
from tests.conftest import ROOT
from tests.deployments import CLEAN

NEXT = "-- next command --"


def steps(page):
    """Each command of the console blocks, with the output that follows it."""
    console = "".join(re.findall(r"```console\n(.*?)```", page, re.S))
    return [step.partition("\n")[::2] for step in re.split(r"^\$ ", console, flags=re.M)[1:]]


def run_in_one_shell(commands, folder):
    script = "set -e -o pipefail\n" + f"\necho '{NEXT}'\n".join(commands)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with (folder / "output").open("w") as output:
        shell = subprocess.Popen(
            ["bash", "-c", script],
            cwd=folder,
            env=CLEAN | {"PATH": path, "no_proxy": "127.0.0.1"},
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            status = shell.wait(600)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    printed = (folder / "output").read_text()
    assert status == 0, printed
    return printed.split(NEXT)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["start/tutorial.md", "sponsors/guide.md"])
def test_a_guide(tmp_path, name):
    page = (ROOT / "docs" / name).read_text().replace("8000", str(free_port()))
    commands, promised = zip(*steps(page), strict=True)
    outputs = run_in_one_shell(commands, tmp_path)
    for command, promise, output in zip(commands, promised, outputs, strict=True):
        pattern = ".*".join(map(re.escape, promise.strip().split("...")))
        assert re.fullmatch(pattern, output.strip(), re.S), f"{command}\n{output}"
