"""The gyroscope's scale: the accelerometer must feel the rotation that it claims.

Both functions take (windows, 3, n) arrays in g and °/s, each window whole seconds without a gap.
"""

import math

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.kernels.compiled import compiled, inlined
from armswing.models.signal.samples import G_M_S2

_LEAST_TILT_G = 0.15  # about 9°
_MOST_UNREST_G = 0.2  # the RMS of the acceleration's length less 1 g
_LEAST_ONE_WAY_SHARE = 0.5
_LEAST_COSINE = 0.9

_LEAST_RADIUS_M = 0.2  # from the elbow to the watch
_TELLING_PULL_G = 0.25  # well beyond an accelerometer's error of calibration
_FELT_SHARE = 0.3
_CONSTANT_G = 0.05

_Vector = tuple[float, float, float]


@compiled
def log_scales(acc_g: Floats, gyro_dps: Floats, rate_hz: int) -> Floats:
    """For each change of posture, the logarithm of the tilt predicted over the tilt seen.

    Seen from the watch, gravity g changes at the rate cross(g, rotation). That is linear in the
    rotation, so a gyroscope that reads k times too much predicts k times the tilt. A steady walk
    shows nothing, since the arm's own acceleration drowns the tilt.
    """
    windows, _, samples = acc_g.shape
    scales = np.empty(windows * samples // rate_hz)
    count = 0
    for window in range(windows):
        for first in range(0, samples - 2 * rate_hz + 1, rate_hz):
            scale = _scale(acc_g[window], gyro_dps[window], first, rate_hz)
            if scale > 0:
                scales[count] = math.log(scale)
                count += 1
    return scales[:count]


@compiled
def count_forceless(acc_g: Floats, gyro_dps: Floats) -> int:
    """The windows in which the arm seems to swing fast, without the pull that this would cause."""
    windows, _, samples = acc_g.shape
    count = 0
    for window in range(windows):
        least_pull_g = pull_g = longest_g = 0.0
        shortest_g = math.inf
        for i in range(samples):
            _, y, z = _at(gyro_dps[window], i)
            squared_rad_s = math.radians(y) ** 2 + math.radians(z) ** 2
            least_pull_g += squared_rad_s * _LEAST_RADIUS_M / G_M_S2 / samples
            length_g = _length(_at(acc_g[window], i))
            pull_g += (length_g - 1) / samples
            longest_g = max(longest_g, length_g)
            shortest_g = min(shortest_g, length_g)
        is_measured = longest_g - shortest_g > _CONSTANT_G  # a replayed angle comes with a constant
        if is_measured and least_pull_g > _TELLING_PULL_G and pull_g < _FELT_SHARE * least_pull_g:
            count += 1
    return count


@inlined
def _scale(acc_g: Floats, gyro_dps: Floats, first: int, rate_hz: int) -> float:
    """Of the tilt from the second at `first` to the next. Zero if it is no change of posture."""
    seen = predicted = (0.0, 0.0, 0.0)
    path = unrest = 0.0
    for i in range(2 * rate_hz):
        gravity = _at(acc_g, first + i)
        seen = _added(seen, gravity, (1 if i >= rate_hz else -1) / rate_hz)
        unrest += (_length(gravity) - 1) ** 2 / (2 * rate_hz)
        # How much of this sample's turn lies between the middles of the two seconds.
        weight = math.radians(rate_hz - abs(i - rate_hz + 0.5)) / rate_hz**2
        turn = _cross(gravity, _at(gyro_dps, first + i))
        predicted = _added(predicted, turn, weight)
        path += _length(turn) * weight
    is_calm_tilt = _length(seen) > _LEAST_TILT_G and unrest < _MOST_UNREST_G**2
    is_one_way = _length(predicted) > _LEAST_ONE_WAY_SHARE * path
    is_same_way = _dot(predicted, seen) > _LEAST_COSINE * _length(predicted) * _length(seen)
    if is_calm_tilt and is_one_way and is_same_way:
        return _length(predicted) / _length(seen)
    return 0.0


@inlined
def _at(axes: Floats, i: int) -> _Vector:
    return axes[0, i], axes[1, i], axes[2, i]


@inlined
def _added(total: _Vector, v: _Vector, weight: float) -> _Vector:
    return total[0] + weight * v[0], total[1] + weight * v[1], total[2] + weight * v[2]


@inlined
def _cross(a: _Vector, b: _Vector) -> _Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _dot(a: _Vector, b: _Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _length(v: _Vector) -> float:
    return math.sqrt(_dot(v, v))
