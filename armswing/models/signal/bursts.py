"""Samples that were stamped in bursts: on arrival over Bluetooth, or by a coarse clock.

A pause between bursts says nothing about lost samples, since the link may only have stalled. The
count of rows does. A row's lag is its stamp less the time that the rows before it fill: a stall
raises the lag until the backlog has arrived, and lost samples raise it for good.
"""

import numpy as np

from armswing.models.arrays import Floats, Ints, lengths, spans_of
from armswing.models.signal.knots import CELL_US, first_in_each_cell, through_knots
from armswing.models.signal.samples import US_PER_S

BURST_STEP_US = 4000
"""Stamps within a burst lie closer together than this."""
LONGEST_PAUSE_US = 3 * US_PER_S
"""A longer pause is a gap, whatever follows it."""

_CATCH_UP_US = 4 * US_PER_S
_PROMPT_US = 30_000  # later than the promptest stamp nearby


def is_bursty(step_us: Ints) -> bool:
    """Many steps are tiny, with pauses between them. A stretch at a high rate has no pauses."""
    mean_us = float(step_us.mean())
    sizes = lengths(spans_of(step_us < min(BURST_STEP_US, 0.4 * mean_us)))
    in_bursts = sizes[sizes * mean_us < 2 * LONGEST_PAUSE_US].sum()
    return bool(in_bursts > len(step_us) / 3)


def spread_bursts(time_us: Ints, *, max_gap_us: int) -> Ints:
    """Even times for rising stamps in bursts. A loss of over `max_gap_us` stays a gap."""
    step = np.diff(time_us)
    last_of_burst = np.flatnonzero(step >= step[step <= LONGEST_PAUSE_US].mean())
    if len(last_of_burst) < 3:
        gaps = np.flatnonzero(step > LONGEST_PAUSE_US)
        return _spread(time_us, last_of_burst + 1, gaps)
    anchors = _anchors(time_us, last_of_burst)
    rough_period_us = _rough_period_us(time_us, anchors)
    rough_gaps = _gaps(time_us, anchors, last_of_burst, rough_period_us, max_gap_us)
    period_us = float(np.delete(step, rough_gaps).mean())
    gaps = _gaps(time_us, anchors, last_of_burst, period_us, max_gap_us)
    return _spread(time_us, anchors, gaps)


def _anchors(time_us: Ints, last_of_burst: Ints) -> Ints:
    """The row at each pause that its stamp is true for.

    That is a burst's first row if the watch stamped it, and its last if the phone did on arrival.
    The true ones keep the steadier pace.
    """
    first_of_burst = last_of_burst + 1
    if _unsteadiness(time_us, last_of_burst) < 0.5 * _unsteadiness(time_us, first_of_burst):
        return last_of_burst
    return first_of_burst


def _unsteadiness(time_us: Ints, rows: Ints) -> float:
    period_us = np.diff(time_us[rows]) / np.diff(rows)
    low, high = np.percentile(period_us, (25, 75))
    return float(high - low) + 1  # at least the stamps' own rounding


def _rough_period_us(time_us: Ints, anchors: Ints) -> float:
    """The median pace over about a second, which few gaps and stalls bear on."""
    in_a_second = round(US_PER_S / float(np.median(np.diff(time_us[anchors]))))
    apart = min(max(in_a_second, 1), len(anchors) - 1)
    later = anchors[apart:]
    earlier = anchors[:-apart]
    return float(np.median((time_us[later] - time_us[earlier]) / (later - earlier)))


def _gaps(
    time_us: Ints, anchors: Ints, last_of_burst: Ints, period_us: float, max_gap_us: int
) -> Ints:
    """The rows after which samples are missing."""
    step = np.diff(time_us)
    lag_us = time_us[anchors] - anchors * period_us
    lasting_us = _least_ahead(lag_us, time_us[anchors])
    rises = np.diff(lasting_us) > max_gap_us - period_us
    # The pause between two anchors is the first one that does not lie before the earlier.
    pauses = last_of_burst[np.searchsorted(last_of_burst, anchors[:-1][rises])]
    return np.union1d(pauses[step[pauses] > max_gap_us], np.flatnonzero(step > LONGEST_PAUSE_US))


def _least_ahead(lag_us: Floats, time_us: Ints) -> Floats:
    """At each anchor, the least lag from it until a backlog must have arrived."""
    ends = np.searchsorted(time_us, time_us + _CATCH_UP_US)
    edges = np.column_stack((np.arange(len(lag_us)), ends)).ravel()
    least: Floats = np.minimum.reduceat(np.append(lag_us, np.inf), edges)[::2]
    return least


def _spread(time_us: Ints, anchors: Ints, gaps: Ints) -> Ints:
    period_us = float(np.delete(np.diff(time_us), gaps).mean())
    # A burst beside a gap may be cut short, so the rows at its edge are no anchors.
    anchors = np.setdiff1d(anchors, np.concatenate((gaps, gaps + 1)))
    runs = []
    for start, end in zip([0, *(gaps + 1)], [*(gaps + 1), len(time_us)], strict=True):
        own = anchors[np.searchsorted(anchors, start) : np.searchsorted(anchors, end)]
        runs.append(_spread_run(time_us[start:end], own - start, period_us))
    return np.concatenate(runs)


def _spread_run(time_us: Ints, anchors: Ints, period_us: float) -> Ints:
    if not len(anchors):
        return through_knots(time_us, np.zeros(1, np.int64), period_us=period_us)
    knots = first_in_each_cell(time_us, _prompt(time_us, anchors, period_us))
    if len(knots) > 1:
        period_us = (time_us[knots[-1]] - time_us[knots[0]]) / (knots[-1] - knots[0])
    return through_knots(time_us, knots, period_us=period_us)


def _prompt(time_us: Ints, anchors: Ints, period_us: float) -> Ints:
    """The anchors that were hardly delayed, for their cell."""
    lag_us = time_us[anchors] - anchors * period_us
    _, first, cell = np.unique(time_us[anchors] // CELL_US, return_index=True, return_inverse=True)
    least_us = np.minimum.reduceat(lag_us, first)
    # A stall can fill a cell, which then lags behind those on both sides, and gets no knot.
    padded = np.pad(least_us, 1, "reflect")
    least_us = np.minimum(least_us, np.maximum(padded[:-2], padded[2:]))
    return anchors.compress(lag_us <= least_us[cell] + _PROMPT_US)
