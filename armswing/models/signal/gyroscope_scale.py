"""The gyroscope's scale: the accelerometer must feel the rotation that it claims.

Both functions take (windows, 3, n) arrays in g and rad/s, each window whole seconds without a gap.
"""

import numpy as np

from armswing.models.arrays import Floats, Mask
from armswing.models.signal.samples import G_M_S2

_LEAST_TILT_G = 0.15  # about 9°
_MOST_UNREST_G = 0.2  # the RMS of the acceleration's length less 1 g
_LEAST_ONE_WAY_SHARE = 0.5
_LEAST_COSINE = 0.9

_LEAST_RADIUS_M = 0.2  # from the elbow to the watch
_TELLING_PULL_G = 0.25  # well beyond an accelerometer's error of calibration


def log_scales(acc_g: Floats, rotation_rad_s: Floats, *, rate_hz: int) -> Floats:
    """For each change of posture, the logarithm of the tilt predicted over the tilt seen.

    Seen from the watch, gravity g changes at the rate cross(g, rotation). That is linear in the
    rotation, so a gyroscope that reads k times too much predicts k times the tilt. A steady walk
    shows nothing, since the arm's own acceleration drowns the tilt.
    """
    acc = acc_g.reshape(len(acc_g), 3, -1, rate_hz)
    seen = np.diff(np.einsum("wast->wsa", acc), axis=1) / rate_hz
    window, second = np.nonzero(np.einsum("wsa,wsa->ws", seen, seen) > _LEAST_TILT_G**2)
    if not len(window):
        return np.empty(0)
    seen = seen[window, second]

    # From here on, a row for each tilt: its two seconds, as (tilts, samples, 3).
    samples = second[:, None] * rate_hz + np.arange(2 * rate_hz)
    gravity = acc_g[window[:, None], :, samples]
    rotation = rotation_rad_s[window[:, None], :, samples]
    # How much of each sample's change lies between the middles of the two seconds.
    weights = (rate_hz - np.abs(np.arange(2 * rate_hz) - rate_hz + 0.5)) / rate_hz**2
    change = np.cross(gravity, rotation)
    predicted = weights @ change

    calm = np.square(_length(gravity) - 1).mean(axis=1) < _MOST_UNREST_G**2
    one_way = _length(predicted) > _LEAST_ONE_WAY_SHARE * (_length(change) @ weights)
    same_way = (predicted * seen).sum(axis=1) > _LEAST_COSINE * _length(predicted) * _length(seen)
    chosen = calm & one_way & same_way
    return np.log(_length(predicted[chosen]) / _length(seen[chosen]))


def forceless(acc_g: Floats, rotation_rad_s: Floats) -> Mask:
    """The windows in which the arm seems to swing fast, without the pull that this would cause."""
    swing = rotation_rad_s[:, 1:]
    mean_square = np.einsum("wat,wat->w", swing, swing) / swing.shape[2]
    least_pull_g = mean_square * _LEAST_RADIUS_M / G_M_S2
    fast: Mask = least_pull_g > _TELLING_PULL_G
    if not fast.any():
        return fast
    length_g = _length(acc_g.transpose(0, 2, 1))
    is_measured = np.ptp(length_g, axis=1) > 0.05  # a replayed angle has a constant in its place
    return np.asarray(fast & is_measured & (length_g.mean(axis=1) - 1 < 0.3 * least_pull_g))


def _length(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...a,...a->...", vectors, vectors)))
