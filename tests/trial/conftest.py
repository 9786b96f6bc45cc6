from contextlib import closing

import pytest
from click.testing import CliRunner

from armswing.cli import main
from armswing.store.database import Store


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
