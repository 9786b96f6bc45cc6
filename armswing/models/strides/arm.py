"""The forearm's angle, and its range within each stride. Nothing here has a least size."""

import math

import numpy as np

from armswing.models.arrays import Floats, Spans, no_spans
from armswing.models.kernels.compiled import compiled
from armswing.models.signal.bands import Band, in_bands
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.strides.steps import LONGEST_STRIDE, SHORTEST_STRIDE
from armswing.models.swings.angles import projected, swing_direction

# Below lie the gyroscope's bias and changes of posture, and above lies tremor.
_SWING = Band((0.3, 0.5), (2.7, 3.1))
_TURNING = Band.below(0.4, 1.1)
_LONGEST_SWING = 0.7  # of a stride
_LEAST_IN_RHYTHM = 1 / 3  # of the power. A walking arm has 0.45 or more, and a resting one 0.2.
_RHYTHM_TICKS = 2**14  # a spectrum this long gives a stride's duration to about a tick


def forearm_angles_deg(gyro_dps: Floats, up: Floats) -> Floats:
    """(2, n) about y and z, without the body's turning, which is slow rotation about the vertical.

    Args:
        gyro_dps: (3, n) without a gap, in the left-wrist frame.
        up: (3, n) the unit vertical.
    """
    turning_dps = in_bands((gyro_dps * up).sum(axis=0, keepdims=True), (_TURNING,))
    swing_dps = in_bands(gyro_dps[1:] - turning_dps * up[1:], (_SWING,))
    return np.cumsum(swing_dps, axis=1) / RATE_HZ


@compiled
def ranges_deg(angles_deg: Floats, strides: Spans) -> Floats:
    """The mean of the swings to and from each stride's two ends, along its own main direction.

    A drift of the arm adds to the swings one way what it takes from those the other way.
    """
    ranges = np.empty(len(strides))
    for k in range(len(strides)):
        start, end = strides[k]
        y, z = angles_deg[0], angles_deg[1]
        direction = swing_direction(y[start:end], z[start:end], strides[:0], 0)
        reach = int(_LONGEST_SWING * (end - start))
        first = max(start - reach, 0)
        angle = projected(y[first : end + reach], z[first : end + reach], direction)
        forward = _height_of_peak(angle, start - first, end - first, reach)
        backward = _height_of_peak(-angle, start - first, end - first, reach)
        ranges[k] = (forward + backward) / 2
    return ranges


@compiled
def _height_of_peak(angle: Floats, start: int, end: int, reach: int) -> float:
    """Of the highest point from `start` to `end`, over the mean of the lowest on either side."""
    peak = start + angle[start:end].argmax()
    before = angle[max(peak - reach, 0) : peak + 1].min()
    after = angle[peak : peak + reach].min()
    return float(angle[peak] - (before + after) / 2)


def strides_by_the_arm(angles_deg: Floats, start: int, end: int) -> Spans:
    """Even strides at the arm's main rhythm, for a scripted walk whose steps were not recorded.

    An arm without a clear rhythm, as of someone who stands, gives none.
    """
    size = max(end - start, _RHYTHM_TICKS)
    spectrum = np.fft.rfft(np.diff(angles_deg[:, start:end]), size)
    velocity_power = np.square(np.abs(spectrum)).sum(axis=0)
    bins = np.arange(math.ceil(size / LONGEST_STRIDE), size // SHORTEST_STRIDE)
    angle_power = velocity_power[bins] / bins**2
    rhythm = bins[angle_power.argmax()]

    multiple = np.arange(len(velocity_power)) / rhythm
    in_rhythm = (np.abs(multiple - 1) < 0.1) | (np.abs(multiple - 2) < 0.15)
    if velocity_power[in_rhythm].sum() <= _LEAST_IN_RHYTHM * velocity_power.sum():
        return no_spans()
    edges = np.arange(start, end, size / rhythm).astype(np.int64)
    return np.column_stack((edges[:-1], edges[1:]))
