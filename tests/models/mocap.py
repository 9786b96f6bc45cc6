"""Optical forearm angles replayed as a gyroscope at any cadence, with their true range."""

from dataclasses import dataclass

import numpy as np
import pyarrow.parquet as pq
from scipy.signal import find_peaks

from armswing.models.range_of_motion import measure_swings
from armswing.models.signal.clean import whole_signal
from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples

BIAS_DPS = 1.5


@dataclass
class Walk:
    time_s: np.ndarray
    angle_deg: np.ndarray
    rate_dps: np.ndarray
    swing_rate_hz: float

    def at(self, swing_rate_hz):
        speed = swing_rate_hz / self.swing_rate_hz
        return Walk(self.time_s / speed, self.angle_deg, self.rate_dps * speed, swing_rate_hz)

    def bout(self, start_s, duration_s=np.inf):
        rows = (self.time_s >= start_s) & (self.time_s < start_s + duration_s)
        return Walk(
            self.time_s[rows], self.angle_deg[rows], self.rate_dps[rows], self.swing_rate_hz
        )

    def true_median_deg(self):
        """Between optical turns of 2° prominence, like ones at least 0.55 of a cycle apart."""
        distance = 0.55 / self.swing_rate_hz / np.diff(self.time_s).mean()
        turns = sorted(
            (index, sign)
            for sign in (1, -1)
            for index in find_peaks(sign * self.angle_deg, prominence=2, distance=distance)[0]
        )
        extremes = []
        for index, sign in turns:
            height = sign * self.angle_deg[index]
            if extremes and extremes[-1][1] == sign:
                height = max(height, extremes.pop()[0])
            extremes.append((height, sign))
        return np.median(np.abs(np.diff([height * sign for height, sign in extremes])))

    def samples(self):
        """The swing lies obliquely between the watch's y and z, and every axis has a bias."""
        gyro = np.outer(self.rate_dps, [0, 0.6, 0.8]) + BIAS_DPS
        return Samples.from_seconds(self.time_s, np.tile([-1, 0, 0], (len(gyro), 1)), gyro)

    def swings(self):
        signal = whole_signal(self.samples(), Placement("left"))
        return measure_swings(signal, signal.recorded, signal.recorded)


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
