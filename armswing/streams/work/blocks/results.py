"""Blocks' results into the store, with the tasks that follow from them."""

import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Row, exists

from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.store import dead_letters
from armswing.store.database import Store
from armswing.store.schema.value_tables import pairs
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.compute.days import days_touched
from armswing.streams.compute.measures import Measures
from armswing.streams.work.block_rows import read_by_keys, result_columns, select_by_keys
from armswing.streams.work.blocks.pending import UPDATE_BLOCK, Lease
from armswing.streams.work.scheduling import tasks
from armswing.streams.work.scheduling.tasks import Due, Priority

_LIVE_S = 86_400
_DAY_DELAY_S = 5
_PAIR_DELAY_S = 3
_LONGEST_DAY_DELAY_S = 600

_State = Row[*tuple[Any, ...]]
_IS_PAIRED = exists().where(
    pairs.c.participant == blocks.c.participant, pairs.c.block == blocks.c.block
)
_STATES = select_by_keys(
    *blocks.c["revision", "result_revision", "pending_since", "due_at", "attempts"],
    _IS_PAIRED.label("is_paired"),
)


class Result(NamedTuple):
    lease: Lease
    measures: Measures
    method: str
    """The name of the pipeline that made it."""


def save_results(store: Store, results: Sequence[Result]) -> None:
    """Keep each unless a later one is there, and schedule the days that it bears on."""
    by_revision = sorted(results, key=lambda result: result.lease.revision)
    latest = {result.lease.key: result for result in by_revision}
    stored = {key: result_columns(result.measures) for key, result in latest.items()}
    with store.write() as db:
        owners = participants.lock_batch(db, (key.participant for key in latest))
        rows = []
        following: list[Due] = []
        for key, before in read_by_keys(db, _STATES, latest).items():
            result = latest[key]
            if not before.result_revision < result.lease.revision <= before.revision:
                continue
            rows.append(_state(result, before) | stored[key])
            following += _following(result, before, owners[key.participant])
            if before.attempts is not None:
                dead_letters.forget(db, result.lease.name)
        if rows:
            db.execute(UPDATE_BLOCK, rows)
        tasks.schedule_all(db, following)


def _state(result: Result, before: _State) -> dict[str, object]:
    """The block stays pending if more samples have come since its lease."""
    lease = result.lease
    is_current = lease.revision == before.revision
    return {
        **lease.identity,
        "method": result.method,
        "result_revision": lease.revision,
        "pending_since": None if is_current else max(before.pending_since, lease.leased_at),
        "due_at": None if is_current else before.due_at,
        "leased_until": None,
        "attempts": None,
    }


def _following(result: Result, before: _State, owner: Participant) -> Iterator[Due]:
    block = result.lease.block
    priority, delay_s = _urgency(block, before)
    for day in days_touched(block, owner.calendar):
        yield Due(owner.id, tasks.DAY, day, delay_s, priority)
    if len(owner.watches) == 2 and (len(result.measures.gait) or before.is_paired):
        yield Due(owner.id, tasks.PAIR, block, _PAIR_DELAY_S, priority)


def _urgency(block: int, before: _State) -> tuple[Priority, float]:
    """The priority and the delay, in seconds, of the days that a new result bears on."""
    now = time.time()
    if now - block * BLOCK_S < _LIVE_S:
        return Priority.LIVE, _DAY_DELAY_S
    if not before.result_revision:
        return Priority.USUAL, _DAY_DELAY_S
    # A block that waited long is part of a `reprocess`, and the rest of its day will follow.
    waited_s = now - before.pending_since
    return Priority.BACKLOG, min(max(_DAY_DELAY_S, waited_s), _LONGEST_DAY_DELAY_S)
