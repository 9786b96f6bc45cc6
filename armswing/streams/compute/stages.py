"""The path of one block. Offline, embedded and on Kafka, these same four functions run."""

from dataclasses import dataclass, replace

import numpy as np

from armswing.models.arrays import (
    Spans,
    as_spans,
    clip_spans,
    intersect_spans,
    lengths,
    no_spans,
    total_length,
)
from armswing.models.checks.orientation import walking_posture
from armswing.models.checks.sensor_checks import check_sensors
from armswing.models.checks.wear import is_still
from armswing.models.gait import WINDOW as GAIT_WINDOW
from armswing.models.pipeline import Pipeline
from armswing.models.range_of_motion import Swings
from armswing.models.signal.clean import Signal, to_signal
from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples
from armswing.models.tremor import measure_tremor
from armswing.models.tremor_summary import TREMOR_WINDOW, TremorWindows
from armswing.streams.compute.blocks import BLOCK_TICKS, BLOCK_US, CORE, MARGIN_TICKS
from armswing.streams.compute.measures import DECIMALS, Measures, measures_in
from armswing.streams.compute.parts import measure_parts
from armswing.streams.compute.tally import FORMAT, TALLY, Tallies


@dataclass(frozen=True)
class Piece:
    """A block on its way through the stages. Spans index the signal, margins included."""

    tally: Tallies
    signal: Signal | None
    """None if all of the block's samples were set aside."""
    gait: Spans
    free: Spans
    tremor: TremorWindows


def finish(piece: Piece, pipeline: Pipeline) -> Measures:
    """All the stages after `window`."""
    piece = find_gait(piece, pipeline)
    piece = find_free_swing(piece, pipeline)
    return measure(piece, pipeline)


def find_in_all(pieces: list[Piece], pipeline: Pipeline) -> list[Piece]:
    """The second and third stage. Step by step is faster, since the code stays in the cache."""
    for step in (*_GAIT_STEPS, find_free_swing):
        pieces = [step(piece, pipeline) for piece in pieces]
    return pieces


def window(samples: Samples, block: int, placement: Placement) -> Piece:
    """The first stage: a clean signal, and a count of what was left out of it.

    Args:
        samples: all those within the block's reach.
        block: its number, counted from the zero of the clock.
    """
    no_tremor = np.empty(0, TREMOR_WINDOW)
    if not _holds_any(block, samples):  # they were set aside
        return Piece(np.zeros(0, TALLY), None, no_spans(), no_spans(), no_tremor)
    start = block * BLOCK_TICKS
    signal, damage = to_signal(
        samples, placement, start=start, end=start + BLOCK_TICKS, margin=MARGIN_TICKS
    )
    recorded = clip_spans(signal.recorded, *CORE)
    tally = _updated(
        np.zeros(1, TALLY),
        format=FORMAT,
        block=block,
        recorded_ticks=lengths(recorded).sum(),
        gyro_ticks=total_length(signal.with_gyro, *CORE),
        still=is_still(signal, recorded),
        **vars(damage),
    )
    return Piece(tally, signal, no_spans(), no_spans(), no_tremor)


def find_gait(piece: Piece, pipeline: Pipeline) -> Piece:
    """The second stage: gait, tremor and the sensors' checks."""
    for step in _GAIT_STEPS:
        piece = step(piece, pipeline)
    return piece


def find_free_swing(piece: Piece, pipeline: Pipeline) -> Piece:
    """The third stage: the gait in which the arm does nothing else."""
    signal = piece.signal
    if signal is None or not len(piece.gait):
        return piece
    free = pipeline.filter_gait(signal, _measurable(piece.gait, signal))
    return replace(piece, free=as_spans(free))


def measure(piece: Piece, pipeline: Pipeline) -> Measures:
    """The last stage: the swings of all gait and of free swing, and the named parts."""
    signal = piece.signal
    if signal is None:
        return Measures.concat([])
    parts = [measure_parts(signal, _touching_core(piece.gait), pipeline)]
    if not len(piece.gait):
        return Measures.without_gait(piece.tally, piece.tremor, parts)
    bouts = _measurable(piece.gait, signal)
    free = _touching_core(piece.free)
    unfiltered = pipeline.measure(signal, bouts, piece.free)
    filtered = unfiltered
    if not np.array_equal(bouts, free):
        filtered = pipeline.measure(signal, free, piece.free)
    return Measures(
        tallies=piece.tally,
        gait=clip_spans(piece.gait, *CORE) + signal.start,
        free=clip_spans(piece.free, *CORE) + signal.start,
        unfiltered=_in_block(unfiltered.paper, signal),
        filtered=_in_block(filtered.paper, signal),
        calibrated_unfiltered=_in_block(unfiltered.calibrated, signal),
        calibrated_filtered=_in_block(filtered.calibrated, signal),
        tremor=piece.tremor,
        parts=parts,
    )


def _with_gait(piece: Piece, pipeline: Pipeline) -> Piece:
    if piece.signal is None:
        return piece
    return replace(piece, gait=as_spans(pipeline.detect_gait(piece.signal)))


def _with_tremor(piece: Piece, _: Pipeline) -> Piece:
    if piece.signal is None:
        return piece
    return replace(piece, tremor=measure_tremor(piece.signal, piece.gait, *CORE))


def _with_checks(piece: Piece, pipeline: Pipeline) -> Piece:
    signal = piece.signal
    if signal is None:
        return piece
    tally = piece.tally
    if not tally["still"][0]:
        checks = check_sensors(signal, *CORE, accelerometer=not pipeline.assumes_gait)
        tally = _updated(tally, sensors=checks)
    if not pipeline.assumes_gait:
        tally = _with_fragments(tally, signal.recorded)
    return replace(piece, tally=tally)


def _with_sums_of_gait(piece: Piece, _: Pipeline) -> Piece:
    signal = piece.signal
    inside = clip_spans(piece.gait, *CORE)
    if signal is None or not len(inside):
        return replace(piece, gait=no_spans())
    rotating = intersect_spans(inside, signal.with_gyro)
    tally = _updated(
        piece.tally,
        gait_gyro_ticks=lengths(rotating).sum(),
        gait_gyro_energy=sum(np.square(signal.gyro_dps[:, a:b]).sum() for a, b in rotating),
        **walking_posture(signal, inside)._asdict(),
    )
    return replace(piece, tally=tally)


_GAIT_STEPS = (_with_gait, _with_tremor, _with_checks, _with_sums_of_gait)
"""What `find_gait` does, in order."""


def _holds_any(block: int, samples: Samples) -> bool:
    a_few = samples.time_us[::1000]  # which nearly always tell
    return any((time_us // BLOCK_US == block).any() for time_us in (a_few, samples.time_us))


def _with_fragments(tally: Tallies, recorded: Spans) -> Tallies:
    """Count the stretches that are shorter than a window of the gait classifier."""
    is_fragment = lengths(recorded) < GAIT_WINDOW
    if not is_fragment.any():
        return tally
    gaps = np.column_stack((recorded[:-1, 1], recorded[1:, 0]))
    begins_in_core = (gaps[:, 0] >= CORE[0]) & (gaps[:, 0] < CORE[1])
    gaps = gaps[begins_in_core & (is_fragment[:-1] | is_fragment[1:])]
    return _updated(
        tally,
        fragment_ticks=total_length(recorded[is_fragment], *CORE),
        gaps=len(gaps),
        gap_ticks=lengths(gaps).sum(),
    )


def _measurable(gait: Spans, signal: Signal) -> Spans:
    """Gait with gyroscope data. What lies in a margin alone is the neighbouring block's."""
    return _touching_core(intersect_spans(gait, signal.with_gyro))


def _touching_core(spans: Spans) -> Spans:
    return spans[(spans[:, 1] > CORE[0]) & (spans[:, 0] < CORE[1])]


def _in_block(swings: Swings, signal: Signal) -> Swings:
    inside = swings.compress((swings["end"] > CORE[0]) & (swings["start"] < CORE[1]))
    inside["start"] += signal.start
    inside["end"] += signal.start
    for name in measures_in(inside):
        inside[name] = inside[name].astype("f8").round(DECIMALS)
    return inside


def _updated(tally: Tallies, **values: object) -> Tallies:
    tally = np.frombuffer(bytearray(tally.tobytes()), TALLY)  # numpy copies nested records slowly
    for name, value in values.items():
        tally[name] = value
    return tally
