"""What the archive takes, and how fast it is computed again: `python -m benchmarks.archive`."""

import tempfile
import time
from pathlib import Path

from armswing.models.signal.samples import Samples
from armswing.simulation.signals import Episode, simulate
from armswing.store.archive import frames
from benchmarks.common import DATA, Tiled, hardware, print_table
from benchmarks.recordings import START_S
from scripts import services as real_services
from tests import real
from tests.deployments import Deployment

WATCHES = 6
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
        ["8.64 million samples", "ASF1", "ASF2"],
        [
            frame_sizes("The Parkinson recording, a minute an upload", watch, 6000),
            frame_sizes("The same, 15 s an upload", watch, 1500),
            frame_sizes("The same, rounded to five decimals", rounded, 6000),
            frame_sizes("A real recording with rotated axes", rotated, 6000),
            frame_sizes("A simulated walk", simulated, 6000),
        ],
    )


def reprocess_rate(deployment: Deployment) -> str:
    """Watch-days a minute, from `reprocess` until `flush` returns."""
    deployment.start_server()
    for _ in range(2 * deployment.distributed):
        deployment.start_worker()
    source = Tiled()
    for watch in range(WATCHES):
        day = source.between(START_S, START_S + 86_400, phase_s=37 * watch)
        deployment.send(deployment.enrol(f"W{watch}"), day)
    deployment.run("flush")
    began = time.perf_counter()
    deployment.run("reprocess")
    deployment.run("flush")
    return f"{60 * WATCHES / (time.perf_counter() - began):.1f}"


def report_reprocessing() -> None:
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
        embedded = reprocess_rate(deployment)
    with (
        tempfile.TemporaryDirectory() as folder,
        real_services.running() as services,
        Deployment(Path(folder), services) as deployment,
    ):
        distributed = reprocess_rate(deployment)
    print_table(
        ["`reprocess`", "Embedded", "Two workers"], [["Watch-days a minute", embedded, distributed]]
    )


if __name__ == "__main__":
    print(f"{hardware()}\n")
    report_storage()
    report_reprocessing()
