"""Short forms of the quicker rounds of `make chaos`."""

from dataclasses import replace

import pytest

from benchmarks.chaos.rounds import ROUNDS, run_round


def run(name, folder, services, **changes):
    return run_round(replace(ROUNDS[name], **changes), folder, services, seed=0, outage_s=2)


def test_the_stack_loses_nothing(services, tmp_path):
    found = run("crashes", tmp_path, services, people=2)
    assert len(found.faults) == 9
    assert found.problems == []


@pytest.mark.slow
def test_the_embedded_server_loses_nothing(tmp_path):
    assert run("embedded", tmp_path, None, strikes=3).problems == []


def test_the_check_fails_without_a_safeguard(services, tmp_path):
    found = run("no-safeguard", tmp_path, services)
    assert "acknowledged samples are not in the archive" in " ".join(found.problems)
    assert "in InfluxDB differ from the offline result" in " ".join(found.problems)
