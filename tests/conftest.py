import os
from datetime import datetime
from pathlib import Path

import pytest
import time_machine
from hypothesis import HealthCheck, settings

from armswing.store.database import Store
from scripts import services as real_services
from tests.deployments import new_database

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
REAL_PARTS = {"services", "postgres", "influx_url", "seaweedfs", "browser", "compose"}


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which is not part of the repository."""
    folder = Path(os.environ.get("ARMSWING_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real recordings: set ARMSWING_TEST_DATA to their folder")
    return folder


def pytest_addoption(parser):
    parser.addoption(
        "--now",
        type=datetime.fromisoformat,
        help="Start the clock of the tests' own process at this time, such as 2026-12-31T23:58Z.",
    )


def pytest_configure(config):
    """Before the tests are imported, since some read the clock then."""
    if now := config.getoption("--now"):
        journey = time_machine.travel(now.timestamp())
        journey.start()
        config.add_cleanup(journey.stop)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whatever needs a real server or a browser is slow, marked or not."""
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        if REAL_PARTS & set(item.fixturenames) or parameters.get("store") == "postgresql":
            item.add_marker(pytest.mark.slow)


def pytest_sessionfinish(session):
    """With ARMSWING_NO_SKIPS set, as in CI, a skipped test fails the run."""
    if hasattr(session.config, "workerinput"):
        return  # the process that started the workers counts for all of them
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("ARMSWING_NO_SKIPS") and reporter.stats.get("skipped"):
        reporter.write_line("\nARMSWING_NO_SKIPS is set, and tests were skipped", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def services():
    """Real Kafka, InfluxDB and PostgreSQL, shared by all tests of a run."""
    if absent := real_services.missing():
        pytest.skip(f"needs {', '.join(absent)}: run `make services`")
    with real_services.running() as started:
        yield started


@pytest.fixture(scope="session")
def postgres():
    """A real PostgreSQL, for tests that need no other service."""
    if "PostgreSQL" in real_services.missing():
        pytest.skip("needs PostgreSQL: run `make services`")
    with real_services.running_postgres() as started:
        yield started


@pytest.fixture(autouse=True)
def _no_deployment_from_the_shell(monkeypatch):
    """A developer's own ARMSWING_* variables must not point a test at a real study."""
    for name in [name for name in os.environ if name.startswith("ARMSWING_")]:
        if name not in ("ARMSWING_TEST_DATA", "ARMSWING_NO_SKIPS", "ARMSWING_ORACLE"):
            monkeypatch.delenv(name)


@pytest.fixture(params=["sqlite", "postgresql"])
def store(request, tmp_path):
    """An empty store of each kind."""
    if request.param == "sqlite":
        opened = Store.open(tmp_path / "data", create=True)
    else:
        server = request.getfixturevalue("postgres")
        url = real_services.database_url(server, new_database(server))
        opened = Store(url, tmp_path / "archive")
    yield opened
    opened.close()
