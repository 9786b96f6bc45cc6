"""A program written against any release keeps working."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.surface.describe import REQUIRED, facts

RELEASES = sorted(Path(__file__).with_name("released").glob("*.txt"))


@pytest.fixture(scope="module")
def today():
    return facts()


@pytest.fixture(params=RELEASES, ids=lambda file: file.stem)
def released(request):
    return set(request.param.read_text().splitlines())


@pytest.mark.slow
def test_nothing_that_was_released_is_gone(released, today):
    gone = [fact for fact in released - today if not fact.endswith(REQUIRED)]
    assert sorted(gone) == []


def test_nothing_that_was_released_requires_more(released, today):
    demands = [fact for fact in today - released if fact.endswith(REQUIRED)]
    assert sorted(fact for fact in demands if fact.partition(":")[0] in released) == []


def test_the_documented_module_compiles_the_inner_loops():
    command = [sys.executable, "-m", "armswing.streams.warm_up"]
    assert subprocess.run(command).returncode == 0
