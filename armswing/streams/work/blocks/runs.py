"""Runs: hours of one watch's old blocks, as a `reprocess` or an import leaves them due.

They are computed together and where they are leased, so each frame is decoded once, and a run
costs as few statements as one block does.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

from armswing.registry.people import participants
from armswing.registry.settings import pipeline_for
from armswing.store.database import Store
from armswing.streams.compute import stages
from armswing.streams.work.archiving.reading import windows_from_archive
from armswing.streams.work.blocks import pending
from armswing.streams.work.blocks.attempts import LONGEST_STEP_S, attempt
from armswing.streams.work.blocks.pending import Lease
from armswing.streams.work.blocks.results import Result, save_results
from armswing.streams.work.scheduling.threads import succeeds_together

_LEASE_S = 30
_BLOCKS_A_BATCH = 12


def compute_due_run(store: Store) -> int:
    """Compute a run, if one is next in line, and count its blocks."""
    leases = pending.lease_run(store, lease_s=_LEASE_S)
    if leases and not succeeds_together(LONGEST_STEP_S, partial(compute, store, leases), "blocks"):
        for lease in leases:
            attempt(store, lease, partial(compute, store, [lease]))
    return len(leases)


def compute(store: Store, leases: Sequence[Lease]) -> None:
    """Take blocks of one watch and one leasing through all stages, and store their results."""
    results = list(_results(store, leases))
    if results:
        save_results(store, results)


def _results(store: Store, leases: Sequence[Lease]) -> Iterator[Result]:
    first = leases[0]
    pipeline = pipeline_for(store, first.models)
    by_block = {lease.block: lease for lease in leases}
    with store.read() as db:
        owner = participants.find(db, first.participant)
        if owner is None or owner.status == "erased":
            return
        windows = windows_from_archive(db, store.archive, owner, first.watch, by_block)
        while batch := dict(islice(windows, _BLOCKS_A_BATCH)):
            pieces = stages.find_in_all(list(batch.values()), pipeline)
            for block, piece in zip(batch, pieces, strict=True):
                yield Result(by_block[block], stages.measure(piece, pipeline), pipeline.name)
