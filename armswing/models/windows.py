"""Sliding windows on the absolute clock, and the vote of those that overlap."""

import numpy as np

from armswing.models.arrays import Floats, Ints, Spans, lengths, no_spans, spans_of


def window_starts(spans: Spans, *, origin: int, length: int, step: int) -> Ints:
    """Rising starts of the windows that fit in `spans`, which count from tick `origin`.

    Windows start on multiples of `step`, so every stretch that holds a window finds the same
    one. One more at each end of a span leaves none of it unjudged.
    """
    starts = [np.empty(0, np.int64)]
    for start, end in spans[lengths(spans) >= length].tolist():
        on_grid = range(start + step - (origin + start) % step, end - length, step)
        starts.append(np.array([start, *on_grid, end - length][end - length == start :]))
    return np.concatenate(starts)


def mean_probability(starts: Ints, length: int, probability: Floats) -> tuple[Ints, Floats]:
    """Edges (k + 1,), and between them the mean over the covering windows (k,); NaN if none."""
    edges = np.sort(np.concatenate((starts, starts + length)))
    edges = edges[np.diff(edges, prepend=-1) > 0]
    begun = np.searchsorted(starts, edges[:-1], side="right")
    ended = np.searchsorted(starts + length, edges[:-1], side="right")
    total = np.concatenate(([0.0], np.cumsum(probability)))
    with np.errstate(invalid="ignore"):
        return edges, (total[begun] - total[ended]) / (begun - ended)


def vote(starts: Ints, length: int, probability: Floats, threshold: float) -> Spans:
    """Where the mean probability of the covering windows reaches the threshold."""
    if not len(starts):
        return no_spans()
    edges, mean = mean_probability(starts, length, probability)
    return edges[spans_of(mean >= threshold)]
