"""What the archive takes: `python -m benchmarks.archive`."""

from armswing.models.signal.samples import Samples
from armswing.simulation.signals import Episode, simulate
from armswing.store.archive import frames
from benchmarks.common import DATA, print_table
from benchmarks.recordings import START_S
from tests import real

_DAY_ROWS = 8_640_000


def frame_sizes(name: str, samples: Samples, rows: int) -> list[str]:
    parts = [samples[first : first + rows] for first in range(0, len(samples), rows)]
    old = [frames.encode(part) for part in parts]
    new = [frames.smallest(frame, part) for frame, part in zip(old, parts, strict=True)]
    sizes = [sum(map(len, each)) / len(samples) * _DAY_ROWS / 1e6 for each in (old, new)]
    return [name, *(f"{size:.0f} MB" for size in sizes)]


def report_storage() -> None:
    watch = real.parkinson(DATA)
    rounded = Samples.from_seconds(
        watch.time_us / 1e6, watch.acc_g.astype("f8").round(5), watch.gyro_dps.astype("f8").round(5)
    )
    rotated = real.labelled(DATA / "labelled" / "forth_09.parquet")
    simulated = simulate([Episode("walk", 600)], start_s=START_S, seed=0)
    print_table(
        ["8.64 million samples", "ASF1", "ASF3"],
        [
            frame_sizes("The Parkinson recording, a minute an upload", watch, 6000),
            frame_sizes("The same, 15 s an upload", watch, 1500),
            frame_sizes("The same, rounded to five decimals", rounded, 6000),
            frame_sizes("A real recording with rotated axes", rotated, 6000),
            frame_sizes("A simulated walk", simulated, 6000),
        ],
    )


if __name__ == "__main__":
    report_storage()
