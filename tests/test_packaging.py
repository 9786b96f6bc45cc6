"""The wheel holds all that the product needs, away from the checkout."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from armswing.cli import COMMANDS
from armswing.simulation.signals import Episode, simulate
from tests.deployments import CLEAN
from tests.real import to_parquet

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Runs Python with the wheel's files first on its path, in an empty folder."""
    folder = tmp_path_factory.mktemp("wheel")

    def python(*arguments):
        env = CLEAN | {"PYTHONPATH": str(folder / "site")}
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    python("-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    python("-m", "zipfile", "--extract", next(folder.glob("*.whl")), folder / "site")
    assert python("-c", "import armswing; print(armswing.__file__)").startswith(str(folder))
    return python


@pytest.mark.slow
def test_analyze_works_from_the_wheel(installed, tmp_path):
    file = to_parquet(
        simulate([Episode("walk", 60, 30)], start_s=0, seed=0), tmp_path / "a.parquet"
    )
    installed("-m", "armswing", "analyze", file, "--wrist", "left", "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["rom_calibrated_median_deg"] == pytest.approx(30, abs=1)
    assert "<svg" in (tmp_path / "report.html").read_text()


def test_the_wheel_holds_every_file_of_the_package(installed):
    site = Path(installed("-c", "import armswing; print(armswing.__file__)").strip()).parent

    def files(folder):
        found = (path for path in folder.rglob("*") if path.is_file())
        return {path.relative_to(folder) for path in found if "__pycache__" not in path.parts}

    assert files(site) == files(ROOT / "armswing")


@pytest.mark.slow
def test_help_loads_no_numerics_and_every_command_loads(installed):
    script = """
import sys
from armswing.cli import main, COMMANDS
main(["--help"], standalone_mode=False)
assert "numpy" not in sys.modules
for name in COMMANDS:
    main([name, "--help"], standalone_mode=False)
"""
    assert installed("-c", script).count("Usage:") == len(COMMANDS) + 1
