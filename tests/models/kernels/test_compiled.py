import subprocess
import sys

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
