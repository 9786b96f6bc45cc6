"""A short round of `make chaos`, with every kind of fault once."""

from benchmarks.chaos.rounds import run_round


def test_the_stack_loses_nothing(services, tmp_path):
    found = run_round(tmp_path, services, seed=0, faults=10, people=2, outage_s=2)
    assert len(found.faults) == 9
    assert found.problems == []


def test_the_embedded_server_loses_nothing(tmp_path):
    assert run_round(tmp_path, None, seed=0, faults=3, people=2, outage_s=0).problems == []


def test_the_check_fails_without_a_safeguard(services, tmp_path):
    found = run_round(tmp_path, services, seed=0, faults=1, people=2, outage_s=0, careless=True)
    assert "acknowledged samples are not in the archive" in " ".join(found.problems)
    assert "in InfluxDB differ from the offline result" in " ".join(found.problems)
