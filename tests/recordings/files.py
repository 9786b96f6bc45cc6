"""Simulated wrists, and the files that they are saved in."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from armswing.models.signal.samples import Samples
from armswing.recordings import ReadOptions, open_recording

PLAIN = ["time_s", "acc_x_g", "acc_y_g", "acc_z_g", "gyro_x_dps", "gyro_y_dps", "gyro_z_dps"]
UNIX_S = 1_741_082_400  # 2025-03-04T10:00:00Z
G = 9.80665


def wrist(seconds=20.0, rate_hz=100, *, swing_deg=40.0, swing_hz=0.2, start_s=0.0, seed=0):
    """(n, 7) plain columns of a wrist that turns about z, with gravity turning to match."""
    time = np.arange(round(seconds * rate_hz)) / rate_hz
    phase = 2 * np.pi * swing_hz * time + seed
    angle = np.radians(swing_deg) * np.sin(phase)
    rate = swing_deg * 2 * np.pi * swing_hz * np.cos(phase)
    rows = np.column_stack((-np.cos(angle), np.sin(angle), 0 * time, 0 * time, 0 * time, rate))
    noise = np.random.default_rng(seed).normal(size=rows.shape) * np.repeat([0.003, 0.1], 3)
    return np.column_stack((start_s + time, (rows + noise).round(4)))


def text(rows, header=PLAIN, delimiter=",", times=None):
    cells = [["" if np.isnan(value) else repr(value) for value in row] for row in rows.tolist()]
    if times is not None:
        cells = [[str(time), *row[1:]] for time, row in zip(times, cells, strict=True)]
    return "".join(delimiter.join(row) + "\n" for row in [header, *cells])


def save(path, content):
    if isinstance(content, np.ndarray):
        pq.write_table(pa.table(dict(zip(PLAIN, content.T, strict=False))), path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(path, **options):
    recording = open_recording(path, ReadOptions(**options))
    return Samples.concat(list(recording.chunks())), recording


def assert_holds(samples, rows, atol=0.0):
    np.testing.assert_array_equal(samples.time_us, np.rint(rows[:, 0] * 1e6))
    values = np.hstack((samples.acc_g, samples.gyro_dps))
    assert values.dtype == np.float32
    np.testing.assert_allclose(values, rows[:, 1:].astype(np.float32), rtol=0, atol=atol)
