"""armswing with two planted bugs, which strike while their files exist in the folder CHAOS_BUGS.

`block-NUMBER` kills the process that computes that block. `day-PSEUDONYM` fails that person's days.
"""

import os
import signal
from pathlib import Path

from armswing.cli import main
from armswing.streams.compute import stages
from armswing.streams.work.values import periods

_find_gait = stages.find_gait
_compute_day = periods.compute_day


def _is_planted(name: str) -> bool:
    return Path(os.environ["CHAOS_BUGS"], name).exists()


def _find_gait_or_die(piece, pipeline):
    if any(_is_planted(f"block-{block}") for block in piece.tally["block"]):
        os.kill(os.getpid(), signal.SIGKILL)
    return _find_gait(piece, pipeline)


def _compute_day_or_fail(store, db, owner, key):
    if _is_planted(f"day-{owner.id}"):
        raise ZeroDivisionError("a planted bug")
    return _compute_day(store, db, owner, key)


if __name__ == "__main__":
    stages.find_gait = _find_gait_or_die
    periods.compute_day = _compute_day_or_fail
    main()
