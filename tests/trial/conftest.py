from contextlib import closing

import pytest
from click.testing import CliRunner
from fastapi.testclient import TestClient

from armswing.cli import main
from armswing.config import StreamConfig
from armswing.registry.staff import accounts
from armswing.service.web import create_app
from armswing.store.database import Store
from armswing.streams.embedded import DirectIntake
from tests.trial.study import do


@pytest.fixture
def embedded(tmp_path):
    """A store on SQLite only, for tests in which the database plays no part."""
    with closing(Store.open(tmp_path / "data", create=True)) as store:
        yield store


@pytest.fixture
def run(tmp_path):
    """Runs a command on the `embedded` store."""

    def invoke(*arguments, fails=False, env=None, **options):
        env = {"ARMSWING_DATA": str(tmp_path / "data")} | (env or {})
        result = CliRunner().invoke(
            main, list(map(str, arguments)), env=env, catch_exceptions=False, **options
        )
        assert bool(result.exit_code) == fails, result.output
        return result

    return invoke


@pytest.fixture
def api(embedded):
    """An administrator's client for the `embedded` store. No background work runs."""
    token = do(embedded, accounts.create, accounts.Account(name="ada2", role="administrator"))
    app = create_app(embedded, DirectIntake(embedded, StreamConfig()))
    with TestClient(app, headers={"Authorization": f"Bearer {token}"}) as http:
        yield http
