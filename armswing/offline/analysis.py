"""Measure arm swing in a recording."""

import os
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from armswing.errors import InputError
from armswing.models.calendar import Calendar
from armswing.models.pipeline import Pipeline
from armswing.models.signal.clock import MIN_RATE_HZ
from armswing.models.signal.placement import Placement, Wrist
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.signal.samples import Samples
from armswing.offline import tables
from armswing.offline.exported import stated_axes
from armswing.offline.joined import JoinedRecording, join_recording
from armswing.offline.overview import Observer, Overview, overview_of
from armswing.offline.parallel import run_all
from armswing.offline.reaches import OutOfOrderError, reaches, sorted_on_disk
from armswing.offline.results import Analysis
from armswing.offline.summary import summarise
from armswing.recordings import ReadOptions, Recording, open_recording
from armswing.registry.validity import Validity
from armswing.streams.compute.heap import prepare_heap
from armswing.streams.compute.measures import Measures
from armswing.streams.compute.sensor_faults import SCALE_FAULTS


def analyze(
    path: str | os.PathLike[str],
    *,
    wrist: Wrist,
    axes: str | None = None,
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
            and out of the face, as for a watch on the left wrist. If left out, those that a file
            from `armswing export samples` states, or else x,y,z.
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
    is_built_in = pipeline is None
    if pipeline is None:
        pipeline = Pipeline.assuming_gait() if assume_gait else Pipeline.from_classifiers()
    validity = validity or Validity()
    options = options or ReadOptions()
    options = replace(options, timezone=timezone or options.timezone, wrist=wrist)
    if axes is None:
        axes = stated_axes(Path(path), wrist) or "x,y,z"
    placement = Placement(wrist, axes)
    calendar = Calendar.of(options.timezone or "UTC")
    source = open_recording(Path(path), options)

    observer = Observer(placement, pipeline, by_stage=is_built_in)
    blocks, overview = _run_blocks(source, observer, cores, progress)
    recording = join_recording(
        blocks, placement=placement, calendar=calendar, validity=validity, method=pipeline.name
    )
    _refuse_unusable(recording)
    return Analysis(
        summary=summarise(recording, source.warnings),
        daily=tables.daily_rows(recording, validity),
        weekly=tables.weekly_rows(recording, validity),  # before the tables take their memory
        swings=tables.swing_table(recording, recording.trusted.swings["filtered"]),
        swings_unfiltered=tables.swing_table(recording, recording.trusted.swings["unfiltered"]),
        swings_calibrated=tables.swing_table(recording, recording.trusted.calibrated["filtered"]),
        strides=tables.swing_table(
            recording, recording.trusted.holding("stride_rom_deg", "filtered")
        ),
        bouts=tables.bout_table(recording),
        tremor=tables.tremor_table(recording),
        overview=overview,
    )


def _run_blocks(
    source: Recording, observer: Observer, cores: int, progress: bool
) -> tuple[list[Measures], Overview]:
    prepare_heap()
    try:  # each pass has its own copy of the observer, which remembers what it saw
        observed = run_all(replace(observer), reaches(_read(source, progress)), cores)
    except OutOfOrderError:
        in_order = sorted_on_disk(_read(source, progress))
        observed = run_all(replace(observer), reaches(in_order), cores)
    if not observed:
        raise InputError("; ".join(["the recording holds no samples", *source.warnings]))
    return [each.measures for each in observed], overview_of(observed)


def _read(source: Recording, progress: bool) -> Iterator[Samples]:
    if not (progress and sys.stderr.isatty()):
        yield from source.chunks()
        return
    from tqdm import tqdm  # its import and its thread would cost a batch job for nothing

    with tqdm(total=source.rows, unit=" samples", unit_scale=True) as bar:
        for chunk in source.chunks():
            yield chunk
            bar.update(len(chunk))


def _refuse_unusable(recording: JoinedRecording) -> None:
    tallies = recording.tallies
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
