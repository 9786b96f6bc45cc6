"""Whether the watch is on a wrist.

After van Hees et al. (2011, 2013): a watch is off when it has not moved for a long time. A resting
wrist is as quiet for seconds, but it breathes, sags and shifts.
"""

import numpy as np

from armswing.models.arrays import Floats, Ints, Mask, Spans, lengths, spans_of
from armswing.models.signal.clean import Signal
from armswing.models.signal.resampling import RATE_HZ

NON_WEAR_S = 30 * 60
_NOISE_G = 0.013
_TILT_G = 0.010
_NOISE_DPS = 2.0


def is_still(signal: Signal, spans: Spans) -> bool:
    """Whether `spans` hold nothing but sensor noise."""
    return all(_still(signal, start, end) for start, end in spans[lengths(spans) >= RATE_HZ])


def worn(blocks: Ints, still: Mask, *, block_s: int) -> Mask:
    """Which of these rising block numbers are not part of 30 min of unbroken stillness."""
    if not len(blocks):
        return still
    position = blocks - blocks[0]
    quiet = np.zeros(position[-1] + 1, bool)
    quiet[position[still]] = True
    runs = spans_of(quiet)
    for start, end in runs[lengths(runs) * block_s < NON_WEAR_S]:
        quiet[start:end] = False
    on_wrist: Mask = ~quiet[position]
    return on_wrist


def _still(signal: Signal, start: int, end: int) -> bool:
    acc = signal.acc_g[:, start : end - (end - start) % RATE_HZ]
    if np.ptp(acc[:, ::50], axis=1).max() > 20 * _NOISE_G:  # the common case, found cheaply
        return False
    by_second: Floats = acc.reshape(3, -1, RATE_HZ).mean(axis=2)
    return bool(
        np.ptp(by_second, axis=1).max() < _TILT_G
        and acc.std(axis=1).max() < _NOISE_G
        and signal.gyro_dps[:, start:end].std(axis=1).max() < _NOISE_DPS
    )
