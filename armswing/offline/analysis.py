"""Measure arm swing in a recording."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from armswing.errors import InputError
from armswing.models.calendar import Calendar
from armswing.models.pipeline import Pipeline
from armswing.models.placement import Placement, Wrist
from armswing.models.samples import Samples
from armswing.offline.reaches import OutOfOrderError, reaches, sorted_on_disk
from armswing.offline.results import Analysis, collect
from armswing.recordings import ReadOptions, Recording, open_recording
from armswing.streams.measures import Measures
from armswing.streams.stages import run_block


def analyze(
    path: str | os.PathLike[str],
    *,
    wrist: Wrist,
    axes: str = "x,y,z",
    timezone: str | None = None,
    assume_gait: bool = False,
    pipeline: Pipeline | None = None,
    options: ReadOptions | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Analysis:
    """Find gait, free swing and each swing's range of motion in a recording, by Post 2025.

    Args:
        path: the recording, in any format that `armswing inspect` understands.
        wrist: where the watch was worn.
        axes: which of the file's axes, with its sign, points to the hand, across the wrist
            and out of the face, as for a watch on the left wrist.
        timezone: the IANA zone of the wearer's days; UTC if left out.
        assume_gait: skip both classifiers, for a scripted walk.
        pipeline: other steps or classifiers in place of the published ones.
        options: what the file does not say about itself.
        threads: how many cores to use; by default those available, up to four.
        progress: show a progress bar on standard error.

    Raises:
        InputError: the file or an argument cannot be used; the message says why.
    """
    if assume_gait and pipeline:
        raise InputError("--assume-gait skips the classifiers, so it cannot be used with others")
    pipeline = Pipeline.assuming_gait() if assume_gait else pipeline or Pipeline.from_classifiers()
    options = options or ReadOptions()
    options = replace(options, timezone=timezone or options.timezone)
    placement, calendar = Placement(wrist, axes), Calendar.of(options.timezone or "UTC")
    recording = open_recording(Path(path), options)

    def run(block: int, samples: Samples) -> Measures:
        return run_block(samples, block, placement, pipeline)

    threads = threads or min(4, _cores())
    try:
        blocks = _in_order(run, reaches(_read(recording, progress)), threads)
    except OutOfOrderError:
        blocks = _in_order(run, reaches(sorted_on_disk(_read(recording, progress))), threads)
    return collect(blocks, placement, calendar, pipeline.name, recording.warnings)


def _read(recording: Recording, progress: bool) -> Iterator[Samples]:
    with tqdm(total=recording.rows, unit=" samples", unit_scale=True, disable=not progress) as bar:
        for chunk in recording.chunks():
            yield chunk
            bar.update(len(chunk))


def _in_order(
    run: Callable[[int, Samples], Measures], work: Iterable[tuple[int, Samples]], threads: int
) -> list[Measures]:
    if threads == 1:
        return [run(*item) for item in work]
    done: list[Measures] = []
    running: deque[Future[Measures]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in work:
            running.append(pool.submit(run, *item))
            if len(running) > 8 * threads:  # reading must not run far ahead
                done.append(running.popleft().result())
        return done + [future.result() for future in running]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
