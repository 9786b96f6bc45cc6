"""Blocks in batches and on several cores, with their results in order and little held in memory.

Forked processes inherit the compiled code and any replaced steps, and share no GIL. Samples reach
them through shared memory, since a pipe would cost a fifth of the work.
"""

import mmap
import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from armswing.models.signal.samples import Samples

_R = TypeVar("_R")
Run = Callable[[list[tuple[int, Samples]]], list[_R]]
"""Takes a few blocks, each with its samples, and gives a result for each."""
_Batch = list[tuple[int, slice | Samples]]
_BATCH = 16  # blocks that run together
_SHARED_BATCH = 6  # in another process; fewer, since several batches wait in shared memory
_BLOCK_ROWS = 25_000  # at 100 Hz, with some to spare
_BATCH_ROWS = _BLOCK_ROWS * _BATCH  # so that a higher rate takes no more memory
_SLOT_ROWS = _BLOCK_ROWS * _SHARED_BATCH
_inherited: list[tuple[Run[Any], Samples]] = []


def available_cores() -> int:
    """Only on Linux is a fork safe."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


def run_all(run: Run[_R], work: Iterator[tuple[int, Samples]], cores: int) -> list[_R]:
    """The result of `run` for each block and its samples, on at most so many cores."""
    cores = min(cores, available_cores())
    if cores == 1:
        return _run_here(run, work)
    done = _run_here(run, islice(work, _BATCH))  # done before other processes could start
    slots = 2 * cores + 1
    shared = _shared_samples(slots * _SLOT_ROWS)
    slot = 0
    running: deque[Future[list[_R]]] = deque()
    with ProcessPoolExecutor(
        cores, multiprocessing.get_context("fork"), _inherit, (run, shared)
    ) as pool:
        while batch := _placed(islice(work, _SHARED_BATCH), shared, slot * _SLOT_ROWS):
            running.append(pool.submit(_run_batch, batch))
            slot = (slot + 1) % slots
            if len(running) == slots:  # the oldest must leave the slot that is filled next
                done += running.popleft().result()
        for future in running:
            done += future.result()
    return done


def _run_here(run: Run[_R], work: Iterator[tuple[int, Samples]]) -> list[_R]:
    done: list[_R] = []
    batch = []
    for item in work:
        batch.append(item)
        if len(batch) == _BATCH or sum(len(samples) for _, samples in batch) > _BATCH_ROWS:
            done += run(batch)
            batch = []
    return done + run(batch)


def _shared_samples(rows: int) -> Samples:
    acc, gyro = np.frombuffer(mmap.mmap(-1, 24 * rows), np.float32).reshape(2, rows, 3)
    return Samples(np.frombuffer(mmap.mmap(-1, 8 * rows), np.int64), acc, gyro)


def _placed(items: Iterator[tuple[int, Samples]], shared: Samples, first: int) -> _Batch:
    """Copy what fits into the slot at row `first`. The rest, at high rates, goes by pipe."""
    batch: _Batch = []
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


def _run_batch(batch: _Batch) -> list[Any]:
    run, shared = _inherited[0]
    return run([(block, shared[at] if isinstance(at, slice) else at) for block, at in batch])
