"""What a picture of a recording needs, gathered on the one pass through it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from armswing.models.arrays import Floats, Ints, Spans, clip_spans, join_spans
from armswing.models.pipeline import Pipeline
from armswing.models.signal.placement import Placement
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.swings.angles import paper_angle, swing_velocity
from armswing.offline.parallel import Batch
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
    by_stage: bool
    """Take all blocks of a batch through one step before the next. A user's steps may count on
    finishing one signal before the next comes."""
    longest: int = 0

    def __call__(self, batch: Batch) -> list[Observed]:
        groups = [batch] if self.by_stage else [[item] for item in batch]
        return [observed for group in groups for observed in self._run(group)]

    def _run(self, blocks: Batch) -> list[Observed]:
        pieces = [stages.window(samples, block, self.placement) for block, samples in blocks]
        recorded = [_recorded(piece) for piece in pieces]
        pieces = stages.find_in_all(pieces, self.pipeline)
        return [self._observed(*each) for each in zip(pieces, recorded, strict=True)]

    def _observed(self, piece: stages.Piece, recorded: bytes) -> Observed:
        measures = stages.measure(piece, self.pipeline)
        excerpt = self._excerpt(piece, measures) if self.longest < _EXCERPT_TICKS else None
        return Observed(measures, recorded, excerpt)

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


def _recorded(piece: stages.Piece) -> bytes:
    assert piece.signal is not None
    spans = clip_spans(piece.signal.recorded, *CORE) + piece.signal.start
    return spans.astype(np.int64).tobytes()


def overview_of(observed: Sequence[Observed]) -> Overview:
    """The excerpt is the earliest of the longest, however the blocks were shared among cores."""
    recorded = np.frombuffer(b"".join(each.recorded for each in observed), np.int64)
    excerpts = (each.excerpt for each in observed if each.excerpt)
    return Overview(
        join_spans(recorded.reshape(-1, 2)),
        join_spans(np.concatenate([each.measures.gait for each in observed])),
        join_spans(np.concatenate([each.measures.free for each in observed])),
        max(excerpts, key=lambda excerpt: len(excerpt.angle_deg), default=None),
    )
