"""Measure arm swing in a recording."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from armswing.errors import InputError
from armswing.models.calendar import Calendar
from armswing.models.pipeline import Pipeline
from armswing.models.signal.placement import Placement, Wrist
from armswing.models.signal.samples import Samples
from armswing.offline.overview import Observer
from armswing.offline.parallel import run_all
from armswing.offline.reaches import OutOfOrderError, reaches, sorted_on_disk
from armswing.offline.results import Analysis, collect
from armswing.recordings import ReadOptions, Recording, open_recording
from armswing.registry.validity import Validity


def analyze(
    path: str | os.PathLike[str],
    *,
    wrist: Wrist,
    axes: str = "x,y,z",
    timezone: str | None = None,
    assume_gait: bool = False,
    pipeline: Pipeline | None = None,
    options: ReadOptions | None = None,
    validity: Validity | None = None,
    cores: int = 1,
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
        validity: when a day or week has enough data, if not as by default.
        cores: how many to use, on Linux. More than one forks the process.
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

    # Freeing one large array makes glibc keep, not return and fault in again, each block's memory.
    np.empty(30 * 2**20, np.uint8)
    try:
        blocks = run_all(Observer(placement, pipeline), reaches(_read(recording, progress)), cores)
    except OutOfOrderError:
        in_order = sorted_on_disk(_read(recording, progress))
        blocks = run_all(Observer(placement, pipeline), reaches(in_order), cores)
    return collect(
        blocks, placement, calendar, validity or Validity(), pipeline.name, recording.warnings
    )


def _read(recording: Recording, progress: bool) -> Iterator[Samples]:
    with tqdm(total=recording.rows, unit=" samples", unit_scale=True, disable=not progress) as bar:
        for chunk in recording.chunks():
            yield chunk
            bar.update(len(chunk))
