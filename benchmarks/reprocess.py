"""How fast `reprocess` works through an archive: `python -m benchmarks.reprocess`.

Each watch has one whole day of the Parkinson recording, repeated. The time runs from the command
`reprocess` to the end of `flush`, so it includes their start and every value that follows.
"""

import tempfile
import time
from pathlib import Path

import click

from armswing.streams.warm_up import warm_up
from benchmarks.common import Tiled, hardware, print_table
from scripts import services as real_services
from tests.deployments import Deployment
from tests.streams.harness import upload

MIDNIGHT_S = 1_767_571_200


def watch_days_a_minute(deployment: Deployment, watches: int) -> float:
    source = Tiled()
    for watch in range(watches):
        deployment.enrol(f"W{watch}")
        for start_s in range(MIDNIGHT_S, MIDNIGHT_S + 86_400, 3600):
            hour = source.between(start_s, start_s + 3600, phase_s=37 * watch)
            upload(deployment.store, hour, f"W{watch}")
    deployment.run("flush")
    began = time.monotonic()
    deployment.run("reprocess")
    deployment.run("flush")
    return watches / (time.monotonic() - began) * 60


@click.command()
@click.option("--watches", type=click.IntRange(1, 100), default=4, show_default=True)
def main(watches: int) -> None:
    print(f"{hardware()}; {watches} watch-days\n")
    warm_up()
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
        embedded = watch_days_a_minute(deployment, watches)
    with (
        tempfile.TemporaryDirectory() as folder,
        real_services.running() as services,
        Deployment(Path(folder), services, ARMSWING_KAFKA_PARTITIONS="12") as deployment,
    ):
        for _ in range(2):
            deployment.start_worker()
        distributed = watch_days_a_minute(deployment, watches)
    rows = [["Embedded", f"{embedded:.1f}"], ["Two workers, on Kafka", f"{distributed:.1f}"]]
    print_table(["Deployment", "Watch-days a minute"], rows)


if __name__ == "__main__":
    main()
