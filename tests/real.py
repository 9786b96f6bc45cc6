"""The real recordings, read without the product's readers."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples

PARKINSON_PLACEMENT = Placement("left", "x,-y,-z")
PARKINSON_START_S = 1_624_812_740
COLUMNS = ["time_s", *(f"acc_{a}_g" for a in "xyz"), *(f"gyro_{a}_dps" for a in "xyz")]


def parkinson(data, start_s=PARKINSON_START_S):
    folder = data / "parkinson_watch"
    time_ms = np.cumsum(np.fromfile(folder / "imu_time.bin", "<f4"), dtype=np.float64)
    counts = np.fromfile(folder / "imu_values.bin", "<i2").reshape(-1, 6)
    acc, gyro = counts[:, :3] * 0.00469378 / 9.80665, counts[:, 3:] * 0.06097561
    return Samples.from_seconds(start_s + time_ms / 1000, acc, gyro)


def labelled(path):
    table = pq.read_table(path)
    values = np.column_stack([table[name].to_numpy() for name in COLUMNS])
    return Samples.from_seconds(values[:, 0], values[:, 1:4], values[:, 4:])


def to_parquet(samples, path):
    columns = [samples.time_us / 1e6, *samples.acc_g.T, *samples.gyro_dps.T]
    pq.write_table(pa.table(dict(zip(COLUMNS, columns, strict=True))), path)
    return path
