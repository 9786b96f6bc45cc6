"""Real walks with a smaller swing, and with what does not shrink along with it."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import butter, sosfilt, sosfiltfilt
from scipy.spatial.transform import Rotation

from armswing.models.arrays import intersect_spans
from armswing.models.gait import detect_gait
from armswing.models.signal.clean import whole_signal
from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples
from armswing.models.stride_range import measure_strides
from armswing.simulation.movements import ease
from tests.models import shaking

SCALES = (0.7, 0.5, 0.25, 0.1, 0.05)
_TURN_EVERY_S = 12
_TURN_S = 2.5


def stride_median_deg(signal, bouts=None):
    """NaN without strides. Gait is detected unless `bouts` are given."""
    strides = measure_strides(signal, detect_gait(signal) if bouts is None else bouts)
    return float(np.median(strides["stride_rom_deg"])) if len(strides) else np.nan


def only(signal, spans):
    """Those stretches of the signal, as if nothing else had been recorded."""
    recorded = intersect_spans(signal.recorded, spans)
    return replace(signal, recorded=recorded, with_gyro=intersect_spans(signal.with_gyro, recorded))


def scaled(signal, scale):
    """The gyroscope from 0.3 to 3 Hz and the accelerometer from 0.3 to 1.35 Hz, times `scale`."""
    acc_g, gyro_dps = signal.acc_g.copy(), signal.gyro_dps.copy()
    for start, end in signal.recorded:
        frequencies_hz = np.fft.rfftfreq(end - start, 0.01)
        for rows, top_hz in ((acc_g, 1.35), (gyro_dps, 3)):
            spectrum = np.fft.rfft(rows[:, start:end])
            spectrum[:, (frequencies_hz >= 0.3) & (frequencies_hz <= top_hz)] *= scale
            rows[:, start:end] = np.fft.irfft(spectrum, end - start)
    return _with(signal, acc_g, gyro_dps)


def with_turns(signal, _):
    """Half a turn about the vertical every 12 s, to the left and to the right."""
    time_s = _time_s(signal)
    side = np.where(time_s // _TURN_EVERY_S % 2, 1, -1)
    turned_deg = 180 * ease(np.clip((time_s % _TURN_EVERY_S - 5) / _TURN_S, 0, 1))
    turning_dps = side * np.maximum(np.gradient(turned_deg, time_s), 0)
    gravity_g = sosfiltfilt(butter(2, 0.15, fs=100, output="sos"), signal.acc_g)
    up = gravity_g / np.maximum(np.linalg.norm(gravity_g, axis=0), 0.1)
    return _with(signal, signal.acc_g, signal.gyro_dps + turning_dps * up)


def with_a_change_of_posture(signal, _):
    """In the middle of each stretch the forearm rolls and bends by 40° in all, within 1.5 s."""
    time_s = _time_s(signal)
    angle_deg = np.zeros(len(time_s))
    moving_dps = np.zeros(len(time_s))
    for start, end in signal.recorded:
        since_middle_s = time_s[start:end] - time_s[(start + end) // 2]
        angle_deg[start:end] = 40 * ease(np.clip(since_middle_s / 1.5, 0, 1))
        moving_dps[start:end] = np.gradient(angle_deg[start:end], 0.01)
    axis = np.array([0.9, 0.3, 0.3]) / np.sqrt(0.99)
    to_watch = Rotation.from_rotvec(np.outer(angle_deg, axis), degrees=True).inv()
    gyro_dps = to_watch.apply(signal.gyro_dps.T).T + np.outer(axis, moving_dps)
    return _with(signal, to_watch.apply(signal.acc_g.T).T, gyro_dps)


def with_noise_and_bias(signal, _):
    """1 °/s of noise, ten times a watch's, and 3 °/s of bias that drifts."""
    noise_dps = np.random.default_rng(0).normal(0, 1, signal.gyro_dps.shape)
    bias_dps = np.outer([3, -3, 2], 1 + 0.3 * np.sin(_time_s(signal) / 20))
    return _with(signal, signal.acc_g, signal.gyro_dps + noise_dps + bias_dps)


DISTURBANCES = {
    "Nothing": lambda signal, _: signal,
    "Turns": with_turns,
    "A change of posture": with_a_change_of_posture,
    "Real tremor": shaking.shaken,
    "Noise and bias": with_noise_and_bias,
}
"""Each takes a signal and the folder of recordings."""


def through_a_watch(signal, *, rate_hz=50, cut_hz=20, order=4, both_ways=False):
    """The samples of a watch that low-passes this signal, and records it at `rate_hz`."""
    low_pass = butter(order, cut_hz, fs=100, output="sos")
    parts = []
    for start, end in signal.recorded[np.diff(signal.recorded)[:, 0] > 100]:
        rows = np.vstack((signal.acc_g[:, start:end], signal.gyro_dps[:, start:end]))
        rows = sosfiltfilt(low_pass, rows) if both_ways else _forward(low_pass, rows)
        time_s = (signal.start + np.arange(start, end)) / 100
        taken_s = np.arange(time_s[0], time_s[-1], 1 / rate_hz)
        taken = CubicSpline(time_s, rows, axis=1)(taken_s).T
        parts.append(Samples.from_seconds(taken_s, taken[:, :3], taken[:, 3:]))
    return Samples.concat(parts)


def as_signal(samples):
    return whole_signal(samples, Placement("left"))


def _forward(low_pass, rows):
    return sosfilt(low_pass, rows - rows[:, :1]) + rows[:, :1]


def _time_s(signal):
    return np.arange(signal.acc_g.shape[1]) / 100


def _with(signal, acc_g, gyro_dps):
    acc_g, gyro_dps = (np.ascontiguousarray(rows, np.float32) for rows in (acc_g, gyro_dps))
    return replace(signal, acc_g=acc_g, gyro_dps=gyro_dps)
