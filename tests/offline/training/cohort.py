"""Simulated people as labelled tables."""

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from armswing.simulation.signals import Episode, simulate
from tests.real import COLUMNS


def episodes_of(seed):
    rom_deg, rate_hz = 10 + 6 * seed, 0.8 + 0.05 * seed
    return [
        Episode("rest", 30),
        Episode("walk", 40, rom_deg, rate_hz),
        Episode("other_arm_activity", 30, swing_rate_hz=rate_hz),
        Episode("tremor", 30),
        Episode("walk", 15, rom_deg, rate_hz),
    ]


def columns_of(seed, episodes=None, wrist="left"):
    episodes = episodes or episodes_of(seed)
    samples = simulate(episodes, start_s=1.7e9, seed=seed, wrist=wrist, rate_hz=50)
    values = [samples.time_us / 1e6, *samples.acc_g.T, *samples.gyro_dps.T]
    labels = np.repeat([e.activity for e in episodes], [int(e.duration_s * 50) for e in episodes])
    return dict(zip(COLUMNS, values, strict=True)) | {"activity": labels}


def write(path, columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    (pyarrow.csv.write_csv if path.suffix == ".csv" else pq.write_table)(pa.table(columns), path)
    return path


def cohort(folder, seeds):
    for seed in seeds:
        write(folder / f"p{seed}.parquet", columns_of(seed))
    return folder
