import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

_LOOPS = """
import sys

import numpy as np

from armswing.models.kernels.compiled import compiled


@compiled
def inner(values):
    if values.min() < 0:
        raise ValueError("negative")
    return np.sort(values) * 2


@compiled
def outer(values):
    return inner(values)[:2]


for name in sys.argv[1:]:
    function = globals()[name]
    result = function(np.array([3, 1, 2]))
    print(name, result, "loaded" if function.stats.cache_hits else "compiled")
try:
    function(np.array([-1]))
except ValueError as error:
    print(error)
"""


def test_code_from_disk_runs_raises_and_can_be_called_by_new_code(tmp_path):
    (tmp_path / "loops.py").write_text(_LOOPS)

    def process(*names):
        command = [sys.executable, tmp_path / "loops.py", *names]
        return subprocess.check_output(command, text=True).splitlines()

    assert process("inner") == ["inner [2 4 6] compiled", "negative"]
    assert process("inner", "outer") == ["inner [2 4 6] loaded", "outer [2 4] compiled", "negative"]
    assert process("outer") == ["outer [2 4] loaded", "negative"]


def test_a_changed_constant_in_a_file_without_compiled_code_is_compiled_in(tmp_path):
    package = tmp_path / "arms"
    package.mkdir()
    (package / "limits.py").write_text("from arms.units import RATE\nLIMIT = 2 * RATE\n")
    (package / "loops.py").write_text(
        "from arms import limits\n"
        "from armswing.models.kernels.compiled import compiled\n"
        "@compiled\n"
        "def limit():\n"
        "    return limits.LIMIT\n"
    )

    def limit(rate):
        (package / "units.py").write_text(f"RATE = {rate}\n")
        command = [sys.executable, "-Bc", "from arms.loops import limit; print(limit())"]
        return int(subprocess.check_output(command, cwd=tmp_path))

    assert [limit(50), limit(100)] == [100, 200]
