"""The agents: one for each stage, between Kafka topics that are keyed by participant.

An agent is a plain function from a record to the message for the next topic, if there is one. It
holds no state, since the store remembers. It raises UnavailableError to be given its record again.
`armswing.streams.kafka.faust_app` runs them.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

from armswing.errors import InputError
from armswing.registry import participants
from armswing.registry.settings import pipeline_for
from armswing.store import dead_letters
from armswing.store.database import Store
from armswing.streams.compute import stages
from armswing.streams.compute.measures import Measures, has_format_1, method_of
from armswing.streams.compute.stages import Piece
from armswing.streams.kafka import messages, topics
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.kafka.topics import Record
from armswing.streams.work import pending
from armswing.streams.work.attempts import attempt
from armswing.streams.work.pending import Lease

log = logging.getLogger(__name__)
_T = TypeVar("_T")


@dataclass
class Worker:
    """What the agents of one process share."""

    store: Store
    archiver: Archiver
    rebalanced_at: float = 0
    """When it last took over partitions. Older leases may have been in another's hands."""


class Onward(NamedTuple):
    """A message for the next topic."""

    topic: str
    message: bytes


Agent = Callable[[Worker, Record], Onward | None]


def archive_samples(worker: Worker, records: Sequence[Record]) -> None:
    """Samples into the archive. Their blocks become pending, and are leased when due."""
    worker.archiver.archive(records)


def detect_gait(worker: Worker, record: Record) -> Onward | None:
    """Step 1: read a leased block from the archive, and find where the wearer walks."""
    lease = _unpack(worker, record, messages.unpack_lease)
    if lease is None:
        return None
    return _attempt(worker, lease, partial(_detect_gait, worker.store, lease))


def filter_arm_activity(worker: Worker, record: Record) -> Onward | None:
    """Step 2: find where, in that gait, the arm swings freely."""
    return _continue(worker, record, _filter_arm_activity)


def measure_swings(worker: Worker, record: Record) -> Onward | None:
    """Step 3: measure each swing's range of motion."""
    return _continue(worker, record, _measure_swings)


def store_result(worker: Worker, record: Record) -> None:
    """A block's measures into the store. Its days become due."""
    result = _unpack(worker, record, messages.unpack_measures)
    if result is not None:
        lease, measures = result
        _attempt(worker, lease, partial(_save, worker.store, lease, measures))


def store_dead_letter(worker: Worker, record: Record) -> None:
    """A message that could not be processed into the store, unless its sender is erased."""
    try:
        letter = messages.unpack_dead_letter(record.value)
    except InputError as error:
        log.error("the dead-letter topic holds a foreign record: %s", error)
        return
    with worker.store.write() as db:
        owner = participants.lock(db, letter["participant"] or "")
        if owner is None or owner.status != "erased":
            dead_letters.keep(db, **letter)


FLOW: dict[str, Agent] = {
    topics.BLOCKS: detect_gait,
    topics.BOUTS: filter_arm_activity,
    topics.FREE_SWING: measure_swings,
    topics.SWINGS: store_result,
    topics.DEAD_LETTERS: store_dead_letter,
}
"""The agent that reads each topic, after `archive_samples` has read those of uploads."""


def _detect_gait(store: Store, lease: Lease) -> Onward | None:
    piece = pending.open_block(store, lease)
    if piece is None:
        return None
    piece = stages.find_gait(piece, pipeline_for(store, lease.models))
    if piece.signal is None:  # no gait, so nothing is left to do for steps 2 and 3
        return _measure_swings(store, lease, piece)
    return Onward(topics.BOUTS, messages.pack_piece(lease, piece))


def _filter_arm_activity(store: Store, lease: Lease, piece: Piece) -> Onward:
    piece = stages.find_free_swing(piece, pipeline_for(store, lease.models))
    return Onward(topics.FREE_SWING, messages.pack_piece(lease, piece))


def _measure_swings(store: Store, lease: Lease, piece: Piece) -> Onward:
    measures = stages.measure(piece, pipeline_for(store, lease.models))
    return Onward(topics.SWINGS, messages.pack_measures(lease, measures))


def _continue(
    worker: Worker, record: Record, step: Callable[[Store, Lease, Piece], Onward]
) -> Onward | None:
    unpacked = _unpack(worker, record, messages.unpack_piece)
    if unpacked is None:
        return None
    lease, piece = unpacked
    if has_format_1(piece.tally):
        return None  # begun before an upgrade: its lease runs out, and the block starts again
    return _attempt(worker, lease, partial(step, worker.store, lease, piece))


def _unpack(worker: Worker, record: Record, unpack: Callable[[bytes], _T]) -> _T | None:
    """None if the message cannot be read, which makes it a dead letter."""
    try:
        return unpack(record.value)
    except InputError as error:
        worker.archiver.dead_letter(record, str(error))
        return None


def _save(store: Store, lease: Lease, measures: Measures) -> None:
    method = method_of(measures, pipeline_for(store, lease.models).name)
    pending.save_result(store, lease, measures, method)


def _attempt(worker: Worker, lease: Lease, step: Callable[[], _T]) -> _T | None:
    return attempt(worker.store, lease, step, inherited=lease.leased_at < worker.rebalanced_at)
