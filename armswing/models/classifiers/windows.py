"""Sliding windows on the absolute clock, and the vote of those that overlap."""

import numpy as np

from armswing.models.arrays import Floats, Ints, Spans, lengths, no_spans, spans_of
from armswing.models.kernels.compiled import compiled


def window_starts(spans: Spans, *, origin: int, length: int, step: int) -> Ints:
    """Rising starts of the windows that fit in `spans`, which count from tick `origin`.

    Windows start on multiples of `step`, so every stretch that holds a window finds the same
    one. One more at each end of a span leaves none of it unjudged. All arguments are in ticks.
    """
    starts = [np.empty(0, np.int64)]
    for start, end in spans[lengths(spans) >= length].tolist():
        on_grid = np.arange(start - (origin + start) % step, end - length + step, step)
        on_grid[0] = start
        on_grid[-1] = end - length
        starts.append(on_grid if end - length > start else on_grid[:1])
    return np.concatenate(starts)


@compiled
def mean_probability(starts: Ints, length: int, probability: Floats) -> tuple[Ints, Floats]:
    """Edges (k + 1,), and between them the mean over the covering windows (k,); NaN if none."""
    edges = np.empty(2 * len(starts), np.int64)
    mean = np.empty(2 * len(starts))
    begun = ended = count = 0
    while ended < len(starts):
        edge = starts[ended] + length
        if begun < len(starts) and starts[begun] <= edge:
            edge = starts[begun]
            begun += 1
        if starts[ended] + length == edge:
            ended += 1
        total = 0.0
        for value in probability[ended:begun]:
            total += value
        edges[count] = edge
        mean[count] = total / (begun - ended)
        count += 1
    return edges[:count], mean[: max(count - 1, 0)]


def vote(starts: Ints, length: int, probability: Floats, threshold: float) -> Spans:
    """Where the mean probability of the covering windows reaches the threshold.

    Args:
        starts: The rising first columns of the windows.
        length: Of a window, in ticks.
        probability: One for each window.
        threshold: The least mean that counts.
    """
    if not len(starts):
        return no_spans()
    edges, mean = mean_probability(starts, length, probability)
    return edges[spans_of(mean >= threshold)]
