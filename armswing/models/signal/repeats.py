"""Rows that claim the same instant, or the same stretch of time."""

import numpy as np

from armswing.models.arrays import Floats, Mask
from armswing.models.kernels.compiled import compiled_sum
from armswing.models.signal.samples import Samples

_ROUNDING = np.array([0.01] * 3 + [1.0] * 3)  # g and °/s: what another export may change
_SAME_INSTANT_US = 1000
_GROUP = 50  # rows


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
    low = np.fmin.reduceat(values, first)
    high = np.fmax.reduceat(values, first)
    with np.errstate(invalid="ignore"):
        agreed = ~(high - low > _ROUNDING).any(axis=1)
        time_us = samples.time_us[first[agreed]]
        low = low[agreed]

        # A row sent twice with its time rounded two ways. Longer clusters are a bursty clock.
        close = np.concatenate(([False], np.diff(time_us) < _SAME_INSTANT_US, [False]))
        lone_pair = close[1:-1] & ~close[:-2] & ~close[2:]
        differs = (np.abs(np.diff(low, axis=0)) > _ROUNDING / 100).any(axis=1)
        keep = np.ones(len(time_us), bool)
        keep[1:] = differs | ~lone_pair
    settled = Samples(time_us[keep], low[keep, :3].copy(), low[keep, 3:].copy())
    return settled, int((~agreed).sum())


def interleaved(acc_g: Floats, gyro_dps: Floats) -> Mask:
    """Which rows, in time order, belong to two signals whose clocks overlap.

    After a watch's clock is set back, old and new samples take turns. Each is then much nearer
    to the one after next than to the next, which no movement of an arm can be.
    """
    mixed = np.zeros(len(acc_g), bool)
    _mark_zigzag(acc_g.reshape(-1), 0.02, mixed)
    _mark_zigzag(gyro_dps.reshape(-1), 5.0, mixed)
    return mixed


@compiled_sum
def _mark_zigzag(flat: Floats, least_step: float, mixed: Mask) -> None:
    for first in range(0, len(mixed) - _GROUP - 1, _GROUP):
        part = flat[3 * first : 3 * (first + _GROUP + 2)]
        near = far = np.float32(0)
        for i in range(3 * _GROUP):
            near += abs(part[i + 3] - part[i])
            far += abs(part[i + 6] - part[i])
        if near > 3 * far and near > 3 * _GROUP * least_step:
            mixed[max(first - _GROUP, 0) : first + 2 * _GROUP] = True  # it began or ends nearby
