"""The path of one block. Offline, embedded and on Kafka, these same four functions run."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from armswing.models.arrays import Spans, as_spans, clip_spans, intersect_spans, lengths, no_spans
from armswing.models.pipeline import Pipeline
from armswing.models.range_of_motion import SWING, Swings
from armswing.models.signal.clean import Signal, to_signal
from armswing.models.signal.orientation import walking_posture
from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples
from armswing.models.signal.wear import is_still
from armswing.streams.compute.blocks import BLOCK_TICKS, CORE, MARGIN_TICKS
from armswing.streams.compute.measures import TALLY, Measures, Tallies


@dataclass(frozen=True)
class Piece:
    """A block on its way through the stages. Spans index the signal, margins included."""

    tally: Tallies
    signal: Signal | None
    """None once it is known to hold no gait."""
    gait: Spans
    free: Spans


def finish(piece: Piece, pipeline: Pipeline) -> Measures:
    """All the steps after `window`."""
    piece = find_gait(piece, pipeline)
    piece = find_free_swing(piece, pipeline)
    return measure(piece, pipeline)


def window(samples: Samples, block: int, placement: Placement) -> Piece:
    """`samples` are all those within the block's reach."""
    start = block * BLOCK_TICKS
    signal, damage = to_signal(
        samples, placement, start=start, end=start + BLOCK_TICKS, margin=MARGIN_TICKS
    )
    recorded = clip_spans(signal.recorded, *CORE)
    tally = _with(
        np.zeros(1, TALLY),
        block=block,
        recorded_ticks=lengths(recorded).sum(),
        gyro_ticks=lengths(clip_spans(signal.with_gyro, *CORE)).sum(),
        still=is_still(signal, recorded),
        **asdict(damage),
    )
    return Piece(tally, signal, no_spans(), no_spans())


def find_gait(piece: Piece, pipeline: Pipeline) -> Piece:
    if (signal := piece.signal) is None:
        return piece
    gait = as_spans(pipeline.detect_gait(signal))
    if not len(inside := clip_spans(gait, *CORE)):
        return replace(piece, signal=None)
    rotating = intersect_spans(inside, signal.with_gyro)
    tally = _with(
        piece.tally,
        gait_gyro_ticks=lengths(rotating).sum(),
        gait_gyro_energy=sum(np.square(signal.gyro_dps[:, a:b]).sum() for a, b in rotating),
        **walking_posture(signal, inside)._asdict(),
    )
    return replace(piece, tally=tally, gait=gait)


def find_free_swing(piece: Piece, pipeline: Pipeline) -> Piece:
    if (signal := piece.signal) is None:
        return piece
    free = pipeline.filter_gait(signal, intersect_spans(piece.gait, signal.with_gyro))
    return replace(piece, free=as_spans(free))


def measure(piece: Piece, pipeline: Pipeline) -> Measures:
    if (signal := piece.signal) is None:
        return Measures(piece.tally, no_spans(), no_spans(), *np.empty((2, 0), SWING))
    rotating = intersect_spans(piece.gait, signal.with_gyro)
    unfiltered = filtered = _in_block(pipeline.measure_swings(signal, rotating, piece.free), signal)
    if not np.array_equal(rotating, piece.free):
        filtered = _in_block(pipeline.measure_swings(signal, piece.free, piece.free), signal)
    gait, free = (clip_spans(spans, *CORE) + signal.start for spans in (piece.gait, piece.free))
    return Measures(piece.tally, gait, free, unfiltered, filtered)


def _in_block(swings: Swings, signal: Signal) -> Swings:
    inside = (swings["end"] > CORE[0]) & (swings["start"] < CORE[1])
    swings = np.asarray(swings, SWING).compress(inside)
    swings["start"] += signal.start
    swings["end"] += signal.start
    return swings


def _with(tally: Tallies, **values: object) -> Tallies:
    tally = tally.copy()
    for name, value in values.items():
        tally[name] = value
    return tally
