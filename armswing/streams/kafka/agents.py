"""The agents: one for each stage, between Kafka topics that are keyed by participant.

An agent is a plain function from the records that have gathered to the messages for the next
topics. The store remembers, so nothing is lost with a process. An agent raises UnavailableError to
be given its records again. `armswing.streams.kafka.faust_app` runs them.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, TypeVar

from armswing.errors import InputError
from armswing.registry.people import participants
from armswing.registry.settings import pipeline_for
from armswing.store import dead_letters
from armswing.store.database import Store
from armswing.streams.compute import stages
from armswing.streams.compute.measures import Measures
from armswing.streams.compute.stages import Piece
from armswing.streams.kafka import messages, topics
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.kafka.held_signals import HeldSignals
from armswing.streams.kafka.topics import Record
from armswing.streams.work.blocks import pending
from armswing.streams.work.blocks.attempts import LONGEST_STEP_S, attempt
from armswing.streams.work.blocks.pending import Lease
from armswing.streams.work.blocks.results import Result, save_results
from armswing.streams.work.scheduling.threads import succeeds_together

log = logging.getLogger(__name__)
_T = TypeVar("_T")


@dataclass
class Worker:
    """What the agents of one process share."""

    store: Store
    archiver: Archiver
    rebalanced_at: float = 0
    """When it last took over partitions. Older leases may have been in another's hands."""
    signals: HeldSignals = field(default_factory=HeldSignals)


class Onward(NamedTuple):
    """A message for the next topic."""

    topic: str
    participant: str
    message: bytes


Agent = Callable[[Worker, Sequence[Record]], list[Onward]]
_Step = Callable[[Worker, Lease, Piece], Onward]


def archive_samples(worker: Worker, records: Sequence[Record]) -> list[Onward]:
    """Samples into the archive. Their blocks become pending, and are leased when due."""
    worker.archiver.archive(records)
    return []


def detect_gait(worker: Worker, records: Sequence[Record]) -> list[Onward]:
    """Step 1: read each leased block from the archive, and find where the wearer walks."""
    leases = _unpack(worker, records, messages.unpack_lease)
    outcomes = [_attempt(worker, lease, partial(_detect_gait, worker, lease)) for lease in leases]
    return list(filter(None, outcomes))


def filter_arm_activity(worker: Worker, records: Sequence[Record]) -> list[Onward]:
    """Step 2: find where, in that gait, the arm swings freely."""
    return _continue_all(worker, records, _filter_arm_activity)


def measure_swings(worker: Worker, records: Sequence[Record]) -> list[Onward]:
    """Step 3: measure each swing's range of motion."""
    return _continue_all(worker, records, _measure_swings)


def store_results(worker: Worker, records: Sequence[Record]) -> list[Onward]:
    """Blocks' measures into the store, together unless one fails. Their days become due."""
    results = list(_unpack(worker, records, messages.unpack_measures))
    is_any_suspect = any(lease.is_retry or _is_inherited(worker, lease) for lease, _ in results)
    save_all = partial(_save, worker.store, results)
    if is_any_suspect or not succeeds_together(LONGEST_STEP_S, save_all, "results"):
        for lease, measures in results:
            _attempt(worker, lease, partial(_save, worker.store, [(lease, measures)]))
    return []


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
    topics.SAMPLES: archive_samples,
    topics.LATE_SAMPLES: archive_samples,
    topics.BLOCKS: detect_gait,
    topics.BOUTS: filter_arm_activity,
    topics.FREE_SWING: measure_swings,
    topics.SWINGS: store_results,
}
"""The agent that reads each topic. Any of them may send a record to `store_dead_letter`."""


def _detect_gait(worker: Worker, lease: Lease) -> Onward | None:
    piece = pending.open_block(worker.store, lease)
    if piece is None:
        return None
    piece = stages.find_gait(piece, pipeline_for(worker.store, lease.models))
    if not len(piece.gait):  # so nothing is left to do for steps 2 and 3
        return _measure_swings(worker, lease, piece)
    return _pass_on(worker, topics.BOUTS, lease, piece)


def _filter_arm_activity(worker: Worker, lease: Lease, piece: Piece) -> Onward:
    piece = stages.find_free_swing(piece, pipeline_for(worker.store, lease.models))
    return _pass_on(worker, topics.FREE_SWING, lease, piece)


def _measure_swings(worker: Worker, lease: Lease, piece: Piece) -> Onward:
    return _result(lease, stages.measure(piece, pipeline_for(worker.store, lease.models)))


def _pass_on(worker: Worker, topic: str, lease: Lease, piece: Piece) -> Onward:
    assert piece.signal is not None
    worker.signals.keep(lease, piece.signal)
    return Onward(topic, lease.participant, messages.pack_piece(lease, piece))


def _result(lease: Lease, measures: Measures) -> Onward:
    return Onward(topics.SWINGS, lease.participant, messages.pack_measures(lease, measures))


def _continue_all(worker: Worker, records: Sequence[Record], step: _Step) -> list[Onward]:
    outcomes = [
        _attempt(worker, lease, partial(_continue, worker, lease, piece, step))
        for lease, piece in _unpack(worker, records, messages.unpack_piece)
    ]
    return list(filter(None, outcomes))


def _continue(worker: Worker, lease: Lease, piece: Piece, step: _Step) -> Onward | None:
    """A block whose signal is elsewhere starts again, and runs to its end here."""
    signal = worker.signals.take(lease)
    if signal is not None:
        return step(worker, lease, replace(piece, signal=signal))
    afresh = pending.open_block(worker.store, lease)
    if afresh is None:
        return None
    return _result(lease, stages.finish(afresh, pipeline_for(worker.store, lease.models)))


def _unpack(
    worker: Worker, records: Sequence[Record], unpack: Callable[[bytes], _T]
) -> Iterator[_T]:
    """A message that cannot be read becomes a dead letter."""
    for record in records:
        try:
            yield unpack(record.value)
        except messages.OutdatedError as error:
            log.info("passed over %s: its block will be leased again", error)
        except InputError as error:
            worker.archiver.dead_letter(record, str(error))


def _save(store: Store, results: Sequence[tuple[Lease, Measures]]) -> None:
    named = [
        Result(lease, measures, pipeline_for(store, lease.models).name)
        for lease, measures in results
    ]
    save_results(store, named)


def _attempt(worker: Worker, lease: Lease, step: Callable[[], _T]) -> _T | None:
    return attempt(worker.store, lease, step, inherited=_is_inherited(worker, lease))


def _is_inherited(worker: Worker, lease: Lease) -> bool:
    return lease.leased_at < worker.rebalanced_at
