"""Old work in bulk, which must not delay a live watch."""

import time

from sqlalchemy import func, insert, select

from armswing.simulation.signals import Episode, simulate
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S
from benchmarks.chaos.stack import Stack
from benchmarks.chaos.study import Upload
from tests.streams.harness import current

_TWO_YEARS = 730 * 86_400 // BLOCK_S


def reprocess_two_years(stack: Stack) -> None:
    """The old blocks hold no samples: their queue is of full length, and they take less time."""
    stack.load.begin_half()
    stack.catch_up()
    store = stack.deployment.store
    stack.deployment.enrol("old")
    newest = int(time.time()) // BLOCK_S - 1
    empty = {"participant": "old", "watch": 1, "extents": b"", "revision": 1, "result_revision": 0}
    with store.write() as db:
        db.execute(insert(blocks), [empty | {"block": newest - n} for n in range(_TWO_YEARS)])
    stack.deployment.run("reprocess", "old")

    samples = simulate([Episode("walk", 120)], start_s=time.time() - 120, seed=0)
    stack.add_participant("live", samples)
    sent_at = time.monotonic()
    stack.send(Upload("live", samples))
    stack.wait_for(lambda: sum(row["recorded_s"] for row in current(store, "live")[::6]) > 119)
    with store.read() as db:
        left = db.scalar(select(func.count()).where(blocks.c.pending_since.is_not(None)))
    stack.report(f"A live value, with {left:,} old blocks waiting", sent_at, limit_s=60)
    stack.deployment.run("erase", "old", "--yes")
