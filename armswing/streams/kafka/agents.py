"""The agents: one for each stage, between Kafka topics that are keyed by participant.

An agent is a plain function from a record to the message for the next topic, if there is one. It
holds no state, since the store remembers. It raises UnavailableError to be given its record again.
`armswing.streams.kafka.faust_app` runs them.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

from armswing.errors import InputError
from armswing.models.pipeline import Pipeline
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


class Agent(NamedTuple):
    source: str
    handle: Callable[[Worker, Record], bytes | None]
    target: str | None


def archive_samples(worker: Worker, record: Record) -> None:
    """Samples into the archive. Their blocks become pending."""
    worker.archiver.archive(record)


def cut_block(worker: Worker, lease: Lease) -> bytes | None:
    """A due block out of the archive, windowed: the message for the topic BLOCKS."""
    piece = attempt(worker.store, lease, partial(pending.open_block, worker.store, lease))
    return None if piece is None else messages.pack_piece(lease, piece)


def detect_gait(worker: Worker, record: Record) -> bytes | None:
    """Step 1: where the wearer walks."""
    return _run_stage(worker, record, stages.find_gait, messages.pack_piece)


def filter_arm_activity(worker: Worker, record: Record) -> bytes | None:
    """Step 2: where, in that gait, the arm swings freely."""
    return _run_stage(worker, record, stages.find_free_swing, messages.pack_piece)


def measure_swings(worker: Worker, record: Record) -> bytes | None:
    """Step 3: each swing's range of motion."""
    return _run_stage(worker, record, stages.measure, messages.pack_measures)


def store_result(worker: Worker, record: Record) -> None:
    """A block's measures into the store. Its days become due."""
    try:
        lease, measures = messages.unpack_measures(record.value)
    except InputError as error:
        worker.archiver.dead_letter(record, str(error))
        return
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


FLOW = (
    Agent(topics.SAMPLES, archive_samples, None),
    Agent(topics.LATE_SAMPLES, archive_samples, None),
    # Here `cut_block` takes due blocks from the archive.
    Agent(topics.BLOCKS, detect_gait, topics.BOUTS),
    Agent(topics.BOUTS, filter_arm_activity, topics.FREE_SWING),
    Agent(topics.FREE_SWING, measure_swings, topics.SWINGS),
    Agent(topics.SWINGS, store_result, None),
    Agent(topics.DEAD_LETTERS, store_dead_letter, None),
)


def _run_stage(
    worker: Worker,
    record: Record,
    stage: Callable[[Piece, Pipeline], _T],
    pack: Callable[[Lease, _T], bytes],
) -> bytes | None:
    try:
        lease, piece = messages.unpack_piece(record.value)
    except InputError as error:
        worker.archiver.dead_letter(record, str(error))
        return None
    if has_format_1(piece.tally):
        return None  # cut before an upgrade: its lease runs out, and the block is cut again
    store = worker.store
    result = _attempt(worker, lease, lambda: stage(piece, pipeline_for(store, lease.models)))
    return None if result is None else pack(lease, result)


def _save(store: Store, lease: Lease, measures: Measures) -> None:
    method = method_of(measures, pipeline_for(store, lease.models).name)
    pending.save_result(store, lease, measures, method)


def _attempt(worker: Worker, lease: Lease, step: Callable[[], _T]) -> _T | None:
    return attempt(worker.store, lease, step, inherited=lease.leased_at < worker.rebalanced_at)
