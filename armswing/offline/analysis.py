"""Measure arm swing in a recording."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from armswing.errors import InputError
from armswing.models.calendar import Calendar
from armswing.models.pipeline import Pipeline
from armswing.models.signal.clock import MIN_RATE_HZ
from armswing.models.signal.placement import Placement, Wrist
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.signal.samples import Samples
from armswing.offline import tables
from armswing.offline.joined import JoinedRecording, join_recording
from armswing.offline.overview import Observed, Observer, overview_of
from armswing.offline.parallel import run_all
from armswing.offline.reaches import OutOfOrderError, reaches, sorted_on_disk
from armswing.offline.results import Analysis
from armswing.offline.summary import summarise
from armswing.recordings import ReadOptions, Recording, open_recording
from armswing.registry.validity import Validity
from armswing.streams.compute.sensor_faults import SCALE_FAULTS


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
    """Find gait, free swing, each swing's range of motion and tremor in a recording.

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
        progress: show a progress bar on standard error, if that is a terminal.

    Raises:
        InputError: the file or an argument cannot be used; the message says why.
    """
    if assume_gait and pipeline:
        raise InputError("--assume-gait skips the classifiers, so it cannot be used with others")
    if pipeline is None:
        pipeline = Pipeline.assuming_gait() if assume_gait else Pipeline.from_classifiers()
    validity = validity or Validity()
    options = options or ReadOptions()
    options = replace(options, timezone=timezone or options.timezone, wrist=wrist)
    placement = Placement(wrist, axes)
    calendar = Calendar.of(options.timezone or "UTC")
    source = open_recording(Path(path), options)

    observed = _run_blocks(source, placement, pipeline, cores, progress)
    if not observed:
        raise InputError("; ".join(["the recording holds no samples", *source.warnings]))
    recording = join_recording(
        [each.measures for each in observed],
        placement=placement,
        calendar=calendar,
        validity=validity,
        method=pipeline.name,
    )
    _refuse_unusable(recording)
    return Analysis(
        summary=summarise(recording, source.warnings),
        swings=tables.swing_table(recording, recording.trusted.swings["filtered"]),
        swings_unfiltered=tables.swing_table(recording, recording.trusted.swings["unfiltered"]),
        swings_calibrated=tables.swing_table(recording, recording.trusted.calibrated["filtered"]),
        bouts=tables.bout_table(recording),
        tremor=tables.tremor_table(recording),
        daily=tables.daily_rows(recording, validity),
        weekly=tables.weekly_rows(recording, validity),
        overview=overview_of(observed, recording.measures),
    )


def _run_blocks(
    source: Recording, placement: Placement, pipeline: Pipeline, cores: int, progress: bool
) -> Sequence[Observed]:
    # Freeing one large array makes glibc keep, not return and fault in again, each block's memory.
    np.empty(30 * 2**20, np.uint8)
    try:
        return run_all(Observer(placement, pipeline), reaches(_read(source, progress)), cores)
    except OutOfOrderError:
        in_order = sorted_on_disk(_read(source, progress))
        return run_all(Observer(placement, pipeline), reaches(in_order), cores)


def _read(source: Recording, progress: bool) -> Iterator[Samples]:
    disable = None if progress else True  # with None, tqdm draws only on a terminal
    with tqdm(total=source.rows, unit=" samples", unit_scale=True, disable=disable) as bar:
        for chunk in source.chunks():
            yield chunk
            bar.update(len(chunk))


def _refuse_unusable(recording: JoinedRecording) -> None:
    tallies = recording.measures.tallies
    slow_s = tallies["slow_ticks"].sum() / RATE_HZ
    recorded_s = tallies["recorded_ticks"].sum() / RATE_HZ
    if slow_s > recorded_s:
        raise InputError(
            f"the sampling rate is under {MIN_RATE_HZ} Hz for {slow_s:.0f} s of "
            f"{slow_s + recorded_s:.0f} s, too low for the classifiers, which read the spectrum "
            "up to 25 Hz: record at 50 Hz or more"
        )
    if not recorded_s:
        causes = list(recording.flags.values()) or [
            f"no two samples lie close enough together for a rate of {MIN_RATE_HZ} Hz; "
            "check the sampling rate and the unit of time"
        ]
        raise InputError("; ".join(["the recording holds no usable stretch", *causes]))
    if not recording.has_swing_values:
        # As a wrong unit is refused: the same samples, rightly scaled, would give a result.
        for day in recording.days:
            if day.disqualified_by in SCALE_FAULTS:
                raise InputError("; ".join(day.flags[f] for f in SCALE_FAULTS if f in day.flags))
