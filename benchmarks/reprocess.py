"""`import` and `reprocess` beside `analyze`, on the same days: `python -m benchmarks.reprocess`.

Each watch has some whole days of the Parkinson recording, repeated, in one Parquet file. All times
are of whole processes. That of `reprocess` includes the `flush` that waits for its values.
"""

import shutil
import statistics
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import click
from sqlalchemy import select

from armswing.store.schema.value_tables import values
from armswing.streams.warm_up import warm_up
from benchmarks.analysis import Run, ours, timed
from benchmarks.common import Tiled, hardware, print_table
from benchmarks.recordings import write_parquet
from scripts import services as real_services
from tests.deployments import ARMSWING, Deployment, eventually

WATCHES = 2
ROUNDS = 3


def write_manifest(folder: Path, days: int) -> Path:
    """The second watch has a later part of the recording, or its file would be the first's twin."""
    rows = ["participant,file,wrist,timezone"]
    for watch in range(WATCHES):
        write_parquet(folder / f"W{watch}.parquet", Tiled(from_s=watch), days)
        rows.append(f"W{watch},W{watch}.parquet,left,UTC")
    (manifest := folder / "manifest.csv").write_text("\n".join(rows))
    return manifest


def embedded(manifest: Path, cores: int) -> dict[str, list[Run]]:
    """The processes of each command, on that many cores."""
    data = manifest.with_name("data")
    shutil.rmtree(data, ignore_errors=True)

    def run(*arguments: object) -> Run:
        return timed([*ARMSWING, *arguments, "--data", data], cores=cores, repeats=1)

    files = sorted(manifest.parent.glob("W*.parquet"))
    return {
        "analyze": [ours(file, cores=cores, repeats=1) for file in files],
        "import": [run("import", manifest)],
        "reprocess": [run("reprocess"), run("flush")],
    }


def compare(manifest: Path, watch_days: int, *, two_cores: bool) -> None:
    """One core and two take turns, since a shared machine's speed wanders."""
    cpu_s, ratios, gains = defaultdict(list), defaultdict(list), defaultdict(list)
    for _ in range(ROUNDS):
        on_one = embedded(manifest, 1)
        on_two = embedded(manifest, 2) if two_cores else {}
        for name, runs in on_one.items():
            cpu_s[name].append(_total(runs, "cpu_s") / watch_days)
            ratios[name].append(_total(runs, "cpu_s") / _total(on_one["analyze"], "cpu_s"))
        for name, runs in on_two.items():
            gains[name].append(_total(on_one[name], "wall_s") / _total(runs, "wall_s"))
    print_table(
        ["Embedded", "CPU s a watch-day", "Against `analyze`", "Two cores against one"],
        [[f"`{name}`", *(_range(each[name]) for each in (cpu_s, ratios, gains))] for name in cpu_s],
    )


def _range(figures: list[float]) -> str:
    if not figures:
        return "not measured"
    return f"{statistics.median(figures):.2f} ({min(figures):.2f} to {max(figures):.2f})"


def on_kafka(manifest: Path, watch_days: int) -> None:
    rows = []
    with (
        real_services.running() as services,
        Deployment(manifest.parent, services, ARMSWING_QUIET_S="2") as deployment,
    ):
        deployment.run("import", manifest)
        deployment.start_server()
        for workers in (1, 2):
            port = real_services.free_port()
            deployment.start("worker", "--port", port, port=port)
            eventually(
                lambda url=f"http://127.0.0.1:{port}/readyz": deployment.http.get(url).is_success
            )
            began = time.monotonic()
            deployment.run("reprocess")
            live_s = _live_value_s(deployment, f"live{workers}")
            deployment.run("flush")
            rate = watch_days / (time.monotonic() - began) * 60
            rows.append([workers, f"{rate:.1f}", f"{live_s:.0f} s"])
    print_table(["Workers on Kafka", "Watch-days a minute", "A live value meanwhile"], rows)


def _live_value_s(deployment: Deployment, name: str) -> float:
    def has_a_value() -> bool:
        with deployment.store.read() as db:
            return bool(db.execute(select(values).filter_by(participant=name)).first())

    token = deployment.enrol(name)
    minute = Tiled().between(time.time() - 60, time.time())
    began = time.monotonic()
    deployment.send(token, minute)
    eventually(has_a_value, 600)
    return time.monotonic() - began


def _total(runs: list[Run], figure: str) -> float:
    return sum(getattr(run, figure) for run in runs)


@click.command()
@click.option("--days", type=click.IntRange(1, 100), default=4, show_default=True)
@click.option("--one-core", is_flag=True, help="Only the CPU times, which need no quiet machine.")
def main(days: int, one_core: bool) -> None:
    print(f"{hardware()}; {WATCHES} watches of {days} days\n")
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        manifest = write_manifest(Path(folder), days)
        compare(manifest, WATCHES * days, two_cores=not one_core)
        if not one_core:
            on_kafka(manifest, WATCHES * days)


if __name__ == "__main__":
    main()
