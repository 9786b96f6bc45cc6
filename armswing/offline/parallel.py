"""Blocks in batches and on several cores, with their results in order and little held in memory.

Forked processes inherit the compiled code and any replaced steps, and share no GIL. Samples reach
them through shared memory, since a pipe would cost a fifth of the work.
"""

import mmap
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from armswing.models.signal.samples import Samples

_R = TypeVar("_R")
Batch = list[tuple[int, Samples]]
"""A few blocks in time order, each with its samples."""
Run = Callable[[Batch], list[_R]]
_Placed = list[tuple[int, slice | Samples]]
_BATCH = 16
_SHARED_BATCH = 8  # smaller, since several wait in shared memory
_BLOCK_ROWS = 25_000  # at 100 Hz, with some to spare
_SLOT_ROWS = _BLOCK_ROWS * _SHARED_BATCH
_SLOTS_PER_FORK = 3
_ALONE = 2  # batches: they are done before other processes could start
_inherited: list[tuple[Run[Any], Samples]] = []


def available_cores() -> int:
    """Only on Linux is a fork safe."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


def run_all(run: Run[_R], work: Iterator[tuple[int, Samples]], cores: int) -> list[_R]:
    """The result of `run` for each block and its samples, on at most so many cores."""
    cores = min(cores, available_cores())
    if cores == 1:
        return [result for batch in _batches(work, _BATCH) for result in run(batch)]
    batches = _batches(work, _SHARED_BATCH)
    done = [result for batch in islice(batches, _ALONE) for result in run(batch)]
    for part in _with_forks(run, batches, forks=cores - 1):
        done += part.result()
    return done


def _batches(work: Iterator[tuple[int, Samples]], size: int) -> Iterator[Batch]:
    """Of `size` blocks, or of fewer at a higher rate, so that they take no more memory."""
    batch = []
    for item in work:
        batch.append(item)
        if len(batch) == size or sum(len(samples) for _, samples in batch) > size * _BLOCK_ROWS:
            yield batch
            batch = []
    if batch:
        yield batch


def _with_forks(run: Run[_R], batches: Iterator[Batch], forks: int) -> list[Future[list[_R]]]:
    """This process reads, and runs a batch itself whenever the others have enough to do."""
    slots = _SLOTS_PER_FORK * forks
    shared = _shared_samples(slots * _SLOT_ROWS)
    parts: list[Future[list[_R]]] = []
    in_slot: dict[int, Future[list[_R]]] = {}
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(forks, context, _inherit, (run, shared)) as pool:
        for batch in batches:
            for slot in [slot for slot, part in in_slot.items() if part.done()]:
                in_slot.pop(slot).result()  # an error ends the run now, not after the last batch
            free = next((slot for slot in range(slots) if slot not in in_slot), None)
            if free is None:
                parts.append(Future())
                parts[-1].set_result(run(batch))
            else:
                in_slot[free] = pool.submit(_run_batch, _placed(batch, shared, free * _SLOT_ROWS))
                parts.append(in_slot[free])
    return parts


def _shared_samples(rows: int) -> Samples:
    acc, gyro = np.frombuffer(mmap.mmap(-1, 24 * rows), np.float32).reshape(2, rows, 3)
    return Samples(np.frombuffer(mmap.mmap(-1, 8 * rows), np.int64), acc, gyro)


def _placed(items: Batch, shared: Samples, first: int) -> _Placed:
    """Copy what fits into the slot at row `first`. The rest, at high rates, goes by pipe."""
    batch: _Placed = []
    end = first + _SLOT_ROWS
    for block, samples in items:
        if first + len(samples) > end:
            batch.append((block, samples))
            continue
        rows = slice(first, first + len(samples))
        first = rows.stop
        shared.time_us[rows] = samples.time_us
        shared.acc_g[rows] = samples.acc_g
        shared.gyro_dps[rows] = samples.gyro_dps
        batch.append((block, rows))
    return batch


def _inherit(run: Run[Any], shared: Samples) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the pool
    _inherited.append((run, shared))


def _run_batch(batch: _Placed) -> list[Any]:
    run, shared = _inherited[0]
    return run([(block, shared[at] if isinstance(at, slice) else at) for block, at in batch])
