"""Names for array types, and the few array operations that several stages share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Spans = NDArray[np.int64]
"""Shape (n, 2): sorted half-open intervals `[start, end)` that do not overlap."""


def no_spans() -> Spans:
    """Empty, in the usual shape."""
    return np.empty((0, 2), np.int64)


def as_spans(pairs: ArrayLike) -> Spans:
    """Any sequence of (start, end) as an array, an empty one too."""
    return np.asarray(pairs, np.int64).reshape(-1, 2)


def spans_of(mask: Mask) -> Spans:
    """The index ranges in which `mask` is true."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges: Ints = (padded[1:] != padded[:-1]).nonzero()[0]
    return edges.reshape(-1, 2)


def join_spans(spans: Spans, max_gap: int = 0) -> Spans:
    """Merge neighbours that lie at most `max_gap` apart."""
    if len(spans) < 2:
        return spans
    apart = spans[1:, 0] - spans[:-1, 1] > max_gap
    starts = spans[np.concatenate(([True], apart)), 0]
    ends = spans[np.concatenate((apart, [True])), 1]
    return np.column_stack((starts, ends))


def clip_spans(spans: Spans, start: int, end: int) -> Spans:
    """The parts of `spans` inside `[start, end)`."""
    clipped = np.minimum(np.maximum(spans, start), end)
    return clipped[clipped[:, 1] > clipped[:, 0]]


def lengths(spans: Spans) -> Ints:
    """Of each span."""
    return spans[:, 1] - spans[:, 0]


def total_length(spans: Spans, start: int, end: int) -> int:
    """Of the parts of a few `spans` inside `[start, end)`."""
    return sum(max(min(high, end) - max(low, start), 0) for low, high in spans.tolist())


def intersect_spans(first: Spans, second: Spans) -> Spans:
    """Where both hold."""
    pairs = np.empty((len(first), len(second), 2), np.int64)
    starts = np.maximum(first[:, :1], second[:, 0], out=pairs[..., 0])
    ends = np.minimum(first[:, 1:], second[:, 1], out=pairs[..., 1])
    return pairs[ends > starts]


def join_records(tables: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """One or more record arrays of one type, end to end. Far faster than `np.concatenate`."""
    if len(tables) == 1:
        return tables[0]
    return np.frombuffer(b"".join(table.tobytes() for table in tables), tables[0].dtype)


def windows_within(starts: Ints, length: int, spans: Spans) -> Mask:
    """Which of the windows that begin at `starts` lie wholly within one of `spans`."""
    begun = spans[:, 0].searchsorted(starts, "right")
    ended_too_soon = spans[:, 1].searchsorted(starts + length)
    return begun > ended_too_soon
