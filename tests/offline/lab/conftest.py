import json

import pytest
from click.testing import CliRunner

from armswing.cli import main


@pytest.fixture
def lab():
    """Run `armswing lab`, and return click's result."""

    def run(*arguments, stdin=None):
        return CliRunner().invoke(
            main, ["lab", *map(str, arguments)], stdin, catch_exceptions=False
        )

    return run


@pytest.fixture
def result(lab):
    """Run `armswing lab --json`, and return what it printed. NaN is no JSON, and fails."""

    def run(*arguments, stdin=None):
        ran = lab(*arguments, "--json", stdin=stdin)
        assert ran.exit_code == 0, ran.output
        return json.loads(ran.output, parse_constant=pytest.fail)

    return run


@pytest.fixture
def refusal(lab):
    """Run `armswing lab`, which must fail, and return its message."""

    def run(*arguments, stdin=None):
        ran = lab(*arguments, stdin=stdin)
        assert ran.exit_code != 0, ran.output
        return ran.stderr

    return run
