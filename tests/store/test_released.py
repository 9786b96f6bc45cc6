"""A study stored by any release opens whole. Run this module to add the current schema's."""

import json
import shutil
import tempfile
from pathlib import Path

import pytest

from armswing.simulation.signals import Episode, simulate
from armswing.store.migrations import VERSIONS
from tests.deployments import Deployment

RELEASED = Path(__file__).with_name("released")
TABLES = ("daily", "weekly", "revisions", "doses", "responses", "participants", "alerts")
WALK = simulate([Episode("walk", 24)], start_s=1_750_000_130, seed=0, rate_hz=50)


def exports(deployment):
    return {table: deployment.table("export", table) for table in TABLES}


def test_the_current_schema_has_its_study():
    assert (RELEASED / f"{VERSIONS[-1]}.zip").exists()


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(RELEASED.glob("*.zip")), ids=lambda file: file.stem)
def test_it_exports_the_same_and_its_token_and_archive_still_work(file, tmp_path):
    shutil.unpack_archive(file, tmp_path / "data")
    then = json.loads((tmp_path / "data" / "expected.json").read_text())
    with Deployment(tmp_path) as deployment:
        for table, rows in exports(deployment).items():
            old = then["exports"][table]
            assert [
                {name: new[name] for name in row} for row, new in zip(old, rows, strict=True)
            ] == old
        deployment.run("audit", "verify")
        deployment.start_server()
        deployment.send(
            then["token"], simulate([Episode("rest", 9)], start_s=1_750_000_200, seed=0)
        )
        deployment.run("flush")
        (before,), (after,) = then["exports"]["daily"], deployment.table("export", "daily")
        assert float(after["recorded_s"]) == pytest.approx(float(before["recorded_s"]) + 9)
        assert float(after["rom_median_deg"]) == pytest.approx(
            float(before["rom_median_deg"]), abs=0.1
        )


def freeze(folder):
    with Deployment(folder, LOGNAME="test") as deployment:
        (settings := folder / "settings.toml").write_text('name = "Frozen"\nsimulated = true\n')
        deployment.run("settings", "apply", settings)
        token, server = deployment.enrol("P1", zone="Europe/Amsterdam"), deployment.start_server()
        deployment.send(token, WALK)
        headers = {"Authorization": f"Bearer {token}"}
        deployment.http.post("/v1/doses", json={"taken_at": 1_749_996_000}, headers=headers)
        deployment.run("flush")
        server.stop()
        expected = {"token": token, "exports": exports(deployment)}
    (folder / "data" / "expected.json").write_text(json.dumps(expected))
    shutil.rmtree(folder / "data" / "armswing.sqlite-locks")
    shutil.make_archive(str(RELEASED / VERSIONS[-1]), "zip", folder / "data")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        freeze(Path(scratch))
