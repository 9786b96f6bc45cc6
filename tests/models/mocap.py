"""Optical forearm angles replayed as a gyroscope at any cadence, with their true range."""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
import pyarrow.parquet as pq
from scipy.signal import butter, find_peaks, sosfiltfilt

from armswing.models.range_of_motion import measure_both
from armswing.models.signal.clean import whole_signal
from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples
from armswing.simulation.signals import Episode, simulate

BIAS_DPS = 1.5


@dataclass(frozen=True)
class Figures:
    swings: int
    median_deg: float
    p95_deg: float
    velocity_dps: float
    """The median of the swings' peak velocities."""

    @classmethod
    def of(cls, ranges_deg, velocities_dps):
        median, p95 = np.percentile(ranges_deg, [50, 95])
        return cls(len(ranges_deg), median, p95, np.median(velocities_dps))


def swings_of(signal):
    """Both kinds of swings, as with --assume-gait."""
    return measure_both(signal, signal.recorded, signal.recorded)


def calibrated(signal):
    swings = swings_of(signal).calibrated
    return Figures.of(swings["rom_calibrated_deg"], swings["peak_velocity_calibrated_dps"])


@dataclass
class Walk:
    time_s: np.ndarray
    angle_deg: np.ndarray
    rate_dps: np.ndarray
    swing_rate_hz: float

    def at(self, swing_rate_hz):
        speed = swing_rate_hz / self.swing_rate_hz
        return Walk(self.time_s / speed, self.angle_deg, self.rate_dps * speed, swing_rate_hz)

    def scaled(self, scale):
        return Walk(self.time_s, scale * self.angle_deg, scale * self.rate_dps, self.swing_rate_hz)

    def with_steps(self):
        """The signal, with the accelerometer of a simulated walk at the same cadence."""
        signal = self.signal()
        ticks = signal.acc_g.shape[1]
        steps = Episode("walk", ticks / 100, rom_deg=0, swing_rate_hz=self.swing_rate_hz)
        acc_g = simulate([steps], start_s=0, seed=0).acc_g
        return replace(signal, acc_g=np.ascontiguousarray(acc_g.T))

    def bout(self, start_s, duration_s=np.inf):
        rows = (self.time_s >= start_s) & (self.time_s < start_s + duration_s)
        return Walk(
            self.time_s[rows], self.angle_deg[rows], self.rate_dps[rows], self.swing_rate_hz
        )

    def below(self, cut_hz):
        low_pass = butter(8, cut_hz, fs=1 / np.diff(self.time_s).mean(), output="sos")
        angle, rate = sosfiltfilt(low_pass, [self.angle_deg, self.rate_dps])
        return Walk(self.time_s, angle, rate, self.swing_rate_hz)

    def truth(self):
        """Between optical turns of 2° prominence, like ones at least 0.55 of a cycle apart."""
        distance = 0.55 / self.swing_rate_hz / np.diff(self.time_s).mean()
        peaks = sorted(
            (index, sign)
            for sign in (1, -1)
            for index in find_peaks(sign * self.angle_deg, prominence=2, distance=distance)[0]
        )
        turns = [
            max(like, key=lambda peak: sign * self.angle_deg[peak[0]])[0]
            for sign, like in groupby(peaks, key=lambda peak: peak[1])
        ]
        speeds = [np.abs(self.rate_dps[start:end]).max() for start, end in pairwise(turns)]
        return Figures.of(np.abs(np.diff(self.angle_deg[turns])), speeds)

    def samples(self):
        """The swing lies obliquely between the watch's y and z, and every axis has a bias."""
        gyro = np.outer(self.rate_dps, [0, 0.6, 0.8]) + BIAS_DPS
        return Samples.from_seconds(self.time_s, np.tile([-1, 0, 0], (len(gyro), 1)), gyro)

    def signal(self):
        return whole_signal(self.samples(), Placement("left"))


def walk(data, name, side):
    table = pq.read_table(data / "mocap" / f"{name}.parquet")
    time_s, angle, rate = (
        table[column].to_numpy()
        for column in ("time_s", f"forearm_{side}_deg", f"forearm_{side}_dps")
    )
    thigh = table[f"thigh_{side}_dps"].to_numpy()  # the legs set the cadence
    spectrum = np.abs(np.fft.rfft(thigh - thigh.mean(), 2**16))
    return Walk(
        time_s, angle, rate, np.fft.rfftfreq(2**16, np.diff(time_s).mean())[spectrum.argmax()]
    )
