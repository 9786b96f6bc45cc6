"""What a picture of a recording needs, gathered on the one pass through it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from armswing.models.arrays import Floats, Ints, Spans, clip_spans, join_spans
from armswing.models.pipeline import Pipeline
from armswing.models.signal.placement import Placement
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.signal.samples import Samples
from armswing.models.swings.angles import paper_angle, swing_velocity
from armswing.streams.compute import stages
from armswing.streams.compute.blocks import CORE
from armswing.streams.compute.measures import Measures

_EXCERPT_TICKS = 15 * RATE_HZ


@dataclass(frozen=True)
class Excerpt:
    """Up to 15 s of free swing, to show how the swings were cut."""

    start: int
    """In ticks on the recording's clock."""
    angle_deg: Floats
    """(n,): the paper's angle during free swing."""
    turns: Ints
    """The indices at which a measured swing starts or ends."""


@dataclass(frozen=True)
class Overview:
    """Spans are ticks on the recording's clock."""

    recorded: Spans
    gait: Spans
    free: Spans
    excerpt: Excerpt | None


class Observed(NamedTuple):
    """What is kept of one block."""

    measures: Measures
    recorded: bytes
    """Spans. As bytes they take less memory, and pass between processes sooner."""
    excerpt: Excerpt | None


@dataclass
class Observer:
    """Runs blocks in time order. Only an excerpt longer than all before it is kept."""

    placement: Placement
    pipeline: Pipeline
    longest: int = 0

    def __call__(self, block: int, samples: Samples) -> Observed:
        whole = stages.window(samples, block, self.placement)
        assert whole.signal is not None
        recorded = clip_spans(whole.signal.recorded, *CORE) + whole.signal.start
        piece = stages.find_gait(whole, self.pipeline)
        piece = stages.find_free_swing(piece, self.pipeline)
        measures = stages.measure(piece, self.pipeline)
        excerpt = self._excerpt(piece, measures) if self.longest < _EXCERPT_TICKS else None
        return Observed(measures, recorded.astype(np.int64).tobytes(), excerpt)

    def _excerpt(self, piece: stages.Piece, measures: Measures) -> Excerpt | None:
        if piece.signal is None or not len(measures.filtered):
            return None
        turns = np.concatenate((measures.filtered["start"], measures.filtered["end"]))
        turns = np.unique(turns) - piece.signal.start
        found = None
        for start, end in piece.free.tolist():
            low = max(start, CORE[0])
            high = min(end, CORE[1])
            length = min(high - low, _EXCERPT_TICKS)
            if length <= self.longest:
                continue
            first = (low + high - length) // 2
            shown = turns[(turns >= first) & (turns < first + length)] - first
            if len(shown) > 1:
                angle = paper_angle(swing_velocity(piece.signal.gyro_dps, start, end, piece.free))
                part = angle[first - start :][:length].copy()
                found = Excerpt(piece.signal.start + first, part, shown)
                self.longest = length
        return found


def overview_of(observed: Sequence[Observed], measures: Measures) -> Overview:
    """The excerpt is the earliest of the longest, however the blocks were shared among cores."""
    recorded = np.frombuffer(b"".join(each.recorded for each in observed), np.int64)
    excerpts = (each.excerpt for each in observed if each.excerpt)
    return Overview(
        join_spans(recorded.reshape(-1, 2)),
        join_spans(measures.gait),
        join_spans(measures.free),
        max(excerpts, key=lambda excerpt: len(excerpt.angle_deg), default=None),
    )
