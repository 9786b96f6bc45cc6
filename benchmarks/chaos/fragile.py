"""armswing with planted bugs, which strike while their files exist in the folder CHAOS_BUGS.

`block-NUMBER` kills the process that computes that block. `day-PSEUDONYM` fails that person's days.
`upload-PSEUDONYM` kills the worker that archives their upload. `clock-offset` holds the seconds by
which `time.time` runs ahead.
"""

import os
import signal
import time
from pathlib import Path

from armswing.cli import main
from armswing.streams.compute import stages
from armswing.streams.kafka import archiver
from armswing.streams.work.values import periods

_measure = stages.measure
_compute_day = periods.compute_day
_take_in = archiver.take_in
_real_time = time.time


def _is_planted(name: str) -> bool:
    return Path(os.environ["CHAOS_BUGS"], name).exists()


def _measure_or_die(piece, pipeline):
    if any(_is_planted(f"block-{block}") for block in piece.tally["block"]):
        os.kill(os.getpid(), signal.SIGKILL)
    return _measure(piece, pipeline)


def _compute_day_or_fail(store, db, owner, key):
    if _is_planted(f"day-{owner.id}"):
        raise ZeroDivisionError("a planted bug")
    return _compute_day(store, db, owner, key)


def _take_in_or_die(db, archive, uploads, **options):
    if any(_is_planted(f"upload-{upload.participant}") for upload in uploads):
        os.kill(os.getpid(), signal.SIGKILL)
    return _take_in(db, archive, uploads, **options)


def _time_with_offset():
    try:
        return _real_time() + float(Path(os.environ["CHAOS_BUGS"], "clock-offset").read_text() or 0)
    except FileNotFoundError:
        return _real_time()


if __name__ == "__main__":
    stages.measure = _measure_or_die
    periods.compute_day = _compute_day_or_fail
    archiver.take_in = _take_in_or_die
    time.time = _time_with_offset
    main()
