"""Stretches of samples: without a gap, and either fast enough or too slow throughout."""

from itertools import pairwise

import numpy as np

from armswing.models.arrays import Ints, Spans, join_spans, no_spans, spans_of
from armswing.models.signal.clock import MAX_GAP_US, MIN_RATE_HZ
from armswing.models.signal.samples import US_PER_S

_SLOW_STEP_US = US_PER_S // MIN_RATE_HZ
_JUDGED_STEPS = 80  # enough that a few lost samples make no slow stretch
_TOLERANCE = 1.05


def stretches(time_us: Ints) -> Spans:
    """The rows of rising times, cut at each gap and where the rate crosses MIN_RATE_HZ."""
    step = time_us[1:] - time_us[:-1]
    if step.max(initial=0) <= _SLOW_STEP_US:
        return np.array([[0, len(time_us)]])
    edges = [0, *(np.flatnonzero(step > MAX_GAP_US) + 1).tolist(), len(time_us)]
    cuts = [np.array(edges)]
    for start, end in pairwise(edges):
        cuts.append(start + _slow_rows(time_us[start:end]).ravel())
    ordered = np.unique(np.concatenate(cuts))
    return np.column_stack((ordered[:-1], ordered[1:]))


def is_slow(time_us: Ints) -> bool:
    """Whether two or more rising times have a mean rate under MIN_RATE_HZ."""
    return (len(time_us) - 1) * _SLOW_STEP_US < int(time_us[-1] - time_us[0])


def _slow_rows(time_us: Ints) -> Spans:
    taken_us = time_us[_JUDGED_STEPS:] - time_us[:-_JUDGED_STEPS]
    first_steps = spans_of(taken_us > _TOLERANCE * _JUDGED_STEPS * _SLOW_STEP_US)
    if not len(first_steps):
        return no_spans()
    slow_steps = np.flatnonzero(np.diff(time_us) > _SLOW_STEP_US)
    # The judged steps reach into the faster samples on each side, which are given back.
    steps = join_spans(first_steps + np.array([0, _JUDGED_STEPS - 1]))
    first = slow_steps[np.searchsorted(slow_steps, steps[:, 0])]
    last = slow_steps[np.searchsorted(slow_steps, steps[:, 1]) - 1]
    return np.column_stack((first, last + 2))
