"""Rows that claim the same instant."""

import numpy as np

from armswing.models.samples import Samples

_ROUNDING = np.array([0.01] * 3 + [1.0] * 3)  # g and °/s: what another export may change
_SAME_INSTANT_US = 1000


def settle_repeats(samples: Samples) -> tuple[Samples, int]:
    """One row per instant, whatever order the rows came in, and the number of instants disputed.

    Rows that differ only by rounding give their lowest values, and a value beats a NaN. Where
    rows truly disagree nothing says which is right, so the instant is left out.
    """
    samples = samples.in_time_order()
    if len(samples) < 2 or np.diff(samples.time_us).min() >= _SAME_INSTANT_US:
        return samples, 0
    first = np.flatnonzero(np.diff(samples.time_us, prepend=samples.time_us[0] - 1))
    values = np.hstack((samples.acc_g, samples.gyro_dps))
    low, high = np.fmin.reduceat(values, first), np.fmax.reduceat(values, first)
    with np.errstate(invalid="ignore"):
        agreed = ~(high - low > _ROUNDING).any(axis=1)
        time_us, low = samples.time_us[first[agreed]], low[agreed]

        # A row sent twice with its time rounded two ways. Longer clusters are a bursty clock.
        close = np.concatenate(([False], np.diff(time_us) < _SAME_INSTANT_US, [False]))
        lone_pair = close[1:-1] & ~close[:-2] & ~close[2:]
        keep = np.ones(len(time_us), bool)
        keep[1:] = ~(lone_pair & ~(np.abs(np.diff(low, axis=0)) > _ROUNDING / 100).any(axis=1))
    settled = Samples(time_us[keep], low[keep, :3].copy(), low[keep, 3:].copy())
    return settled, int((~agreed).sum())
