"""The whole stack under live watches, all on this machine: `python -m benchmarks.load`.

Each watch posts its last minute once a minute, packed and not gzipped. The signal is the Parkinson
recording, repeated, at a different phase for each watch. The run ends by itself.
"""

import http.client
import json
import statistics
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import psutil
from sqlalchemy import Text, bindparam, func, insert, literal, select, text

from armswing.config import StreamConfig
from armswing.ingest_gateway import packed
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S, MARGIN_S
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.warm_up import warm_up
from benchmarks.common import Tiled, hardware, print_table
from scripts import services as real_services
from tests.deployments import Deployment
from tests.streams.harness import current

WEEK_S = 7 * 86_400
PROBE_EVERY = 25
PROMISE_S = 300


class Probe(NamedTuple):
    """A block whose arrival in InfluxDB is timed. Both times are Unix seconds."""

    participant: str
    recorded_s: float
    """What the day's value shows once it holds the block."""
    first_sample_at: float
    completed_at: float
    """When the upload was due that lets the block be computed."""


@dataclass
class Load:
    deployment: Deployment
    tokens: list[str]
    earlier_s: float = 0
    """What each watch has already recorded today."""
    source: Tiled = field(default_factory=Tiled)
    began: float = field(default_factory=time.time)
    answers: list[tuple[float, int]] = field(default_factory=list)
    awaited: list[Probe] = field(default_factory=list)
    shown_at: dict[Probe, float] = field(default_factory=dict)
    backlog_s: tuple[float, float] = (np.inf, np.inf)

    def post(self, token: str, start_s: float, end_s: float, phase_s: float) -> tuple[float, int]:
        body = packed.pack(self.source.between(start_s, end_s, phase_s=phase_s))
        link = http.client.HTTPConnection("127.0.0.1", self.deployment.port, timeout=30)
        sent = time.perf_counter()
        try:  # a new connection each time, as a watch makes
            link.request("POST", "/v1/samples", body, {"Authorization": f"Bearer {token}"})
            status = link.getresponse().status
        except OSError:
            status = 0
        finally:
            link.close()
        return time.perf_counter() - sent, status

    def upload(self, watch: int, minute: int, due: float) -> None:
        self.answers.append(self.post(self.tokens[watch], due - 60, due, 37.0 * watch))
        edge = (due - MARGIN_S) // BLOCK_S * BLOCK_S
        first = due - 60 * (minute + 1)
        if watch % PROBE_EVERY == 0 and edge + MARGIN_S > due - 60 and edge > first + 1:
            recorded_s = self.earlier_s + edge - first - 0.1
            self.awaited.append(Probe(f"W{watch}", recorded_s, max(edge - BLOCK_S, first), due))

    def live(self, minutes: int) -> None:
        with ThreadPoolExecutor(128) as pool:
            for minute in range(minutes):
                for watch in range(len(self.tokens)):
                    due = self.began + 60 * (minute + watch / len(self.tokens))
                    time.sleep(max(0, due - time.time()))
                    pool.submit(self.upload, watch, minute, due)
            time.sleep(5)  # what has not begun by then counts as not accepted
            pool.shutdown(wait=False, cancel_futures=True)

    def backlog(self, token: str, after_s: float, stop: threading.Event) -> None:
        """One more watch sends a week as fast as it can."""
        stop.wait(after_s)
        self.backlog_s = (time.time() - self.began, np.inf)
        first = self.began - 2 * WEEK_S
        for start_s in np.arange(first, first + WEEK_S, 600):
            while not stop.is_set() and self.post(token, start_s, start_s + 600, 0)[1] != 200:
                stop.wait(1)

    def look_at_influx(self, influx) -> None:
        names = "|".join({probe.participant for probe in self.awaited} | {"late"})
        rows = influx.query(
            f"SELECT sum(recorded_s) FROM armswing_daily WHERE participant =~ /^({names})$/ "
            "AND gait = 'filtered' AND bouts = 'all' GROUP BY participant"
        )
        shown = {row["participant"]: row["sum"] for row in rows}
        now = time.time()
        for probe in self.awaited.copy():
            if shown.get(probe.participant, 0) >= probe.recorded_s:
                self.awaited.remove(probe)
                self.shown_at[probe] = now
        if shown.get("late", 0) > WEEK_S - 2 * BLOCK_S:
            self.backlog_s = (self.backlog_s[0], min(self.backlog_s[1], now - self.began))


def evening_zone() -> str:
    """One in which it is now between 22:00 and 23:00."""
    ahead_h = (22 - datetime.now(UTC).hour + 12) % 24 - 12
    return f"Etc/GMT{-ahead_h:+d}"


def fill_the_day(deployment: Deployment, watches: int, zone: str) -> float:
    """Give every watch the results of the first one's last 21 hours. Returns their seconds."""
    end_s = time.time() // BLOCK_S * BLOCK_S - 10 * BLOCK_S
    deployment.send(deployment.enrol("model", zone=zone), Tiled().between(end_s - 21 * 3600, end_s))
    deployment.run("flush")
    own = {"participant": bindparam("name", type_=Text), "extents": literal(b"")}
    copied = select(*(own.get(column.name, column) for column in blocks.c))
    copy = insert(blocks).from_select(blocks.c, copied.where(blocks.c.participant == "model"))
    for watch in range(watches):
        with deployment.store.write() as db:
            db.execute(copy, {"name": f"W{watch}"})
    with deployment.store.write() as db:
        db.execute(text("ANALYZE"))
    return sum(
        row["recorded_s"] for row in current(deployment.store, "model") if _is_whole_day(row)
    )


def _is_whole_day(row: dict) -> bool:
    return (row["gait"], row["bouts"]) == ("filtered", "all")


def usage(process: psutil.Process) -> tuple[float, float]:
    """CPU seconds and resident MB, with those of children."""
    cpu = sum(process.cpu_times()[:4])
    if process.pid != psutil.Process().pid:
        for child in process.children():
            with suppress(psutil.NoSuchProcess):
                cpu += sum(child.cpu_times()[:2])
    return cpu, process.memory_info().rss / 1e6


def yardstick_ms() -> float:
    """The CPU time of a fixed piece of Python. On a shared host it wanders twofold."""
    began = time.thread_time()
    json.loads(json.dumps([{str(key): key * 1.5 for key in range(50)} for _ in range(100)]))
    return (time.thread_time() - began) * 1000


def watch_run(load: Load, minutes: int, parts: dict[str, list[psutil.Process]]) -> None:
    """Print a line for each minute, and then what each part used."""
    deployment = load.deployment
    archiver = Archiver(deployment.store, deployment.broker(), StreamConfig())
    influx = deployment.influx()
    overdue = select(func.count()).where(blocks.c.pending_since.is_not(None))

    def totals() -> dict[str, np.ndarray]:
        return {name: np.sum([usage(p) for p in group], axis=0) for name, group in parts.items()}

    first = totals()
    rows = []
    for minute in range(1, minutes + 1):
        lags = []
        speeds = []
        while time.time() < load.began + 60 * minute:
            for _ in range(5):
                time.sleep(1)
                load.look_at_influx(influx)
            speeds.append(yardstick_ms())
            lag = sum(
                len(r) for (topic, _), r in archiver.unarchived().items() if topic == "samples"
            )
            with deployment.store.read() as db:
                live = blocks.c.participant != "late", blocks.c.due_at < time.time()
                lags.append((lag, db.scalar(overdue.where(*live))))
        now = totals()
        memory = [f"{now[name][1]:.0f}" for name in ("gateway", "workers")]
        due = [blocks_due for _, blocks_due in lags]
        most_uploads = max(uploads for uploads, _ in lags)
        rows.append([minute, most_uploads, max(due), min(due), *memory, f"{np.mean(speeds):.1f}"])
    lag_names = ["Most uploads in Kafka", "Most blocks due", "Fewest"]
    print_table(["Minute", *lag_names, "Gateway MB", "Workers MB", "Yardstick, ms"], rows)
    seconds = time.time() - load.began
    print_table(
        ["Share of one core", *parts],
        [["", *(f"{(now[n][0] - first[n][0]) / seconds:.0%}" for n in parts)]],
    )


def report(load: Load, minutes: int) -> None:
    times = [seconds for seconds, status in load.answers if status == 200]
    print(f"Accepted {len(times)} of {len(load.tokens) * minutes} uploads")
    print("Gateway median {:.0f} ms, p99 {:.0f} ms".format(*np.percentile(times, [50, 99]) * 1000))
    shown_at = load.shown_at | dict.fromkeys(load.awaited, time.time())
    ages = [at - probe.first_sample_at for probe, at in shown_at.items()]
    print(
        f"A block's first sample is in InfluxDB after at most {max(ages):.0f} s; "
        f"{sum(age > PROMISE_S for age in ages)} of {len(ages)} took over {PROMISE_S} s, "
        f"and {len(load.awaited)} had not come at the end"
    )
    delays = [(p.completed_at - load.began, at - p.completed_at) for p, at in shown_at.items()]
    start, end = load.backlog_s
    for label, during in (("", False), (" during the backlog", True)):
        own = [delay for at, delay in delays if (start <= at <= end) == during]
        if own:
            print(
                f"From the upload that completes a block to InfluxDB{label}: median "
                f"{statistics.median(own):.1f} s, longest {max(own):.1f} s, of {len(own)}"
            )
    if start < np.inf:
        print(f"The week of backlog began at {start:.0f} s and was in InfluxDB at {end:.0f} s")
    days = len(times) / 1440
    archive = sum(path.stat().st_size for path in load.deployment.store.archive.root.glob("W*/*/*"))
    files = sum(1 for _ in load.deployment.store.archive.root.glob("W*/*/*"))
    print(f"A watch-day: {archive / days / 1e6:.0f} MB of archive")
    print(f"{files} archive files")


@click.command()
@click.option("--watches", type=click.IntRange(1, 20_000), default=1000)
@click.option("--minutes", type=click.IntRange(4, 60), default=10)
@click.option("--workers", type=click.IntRange(1, 8), default=2)
@click.option(
    "--backlog/--no-backlog", default=True, help="A week from one more watch, in minute 4."
)
@click.option("--evening", is_flag=True, help="Each watch has recorded 21 hours of its day.")
def main(watches: int, minutes: int, workers: int, backlog: bool, evening: bool) -> None:
    print(f"{hardware()}; {watches} watches, {workers} workers\n")
    warm_up()
    with (
        tempfile.TemporaryDirectory() as folder,
        real_services.running() as services,
        Deployment(Path(folder), services, ARMSWING_KAFKA_PARTITIONS="12") as deployment,
    ):
        processes = {
            "workers": [deployment.start_worker() for _ in range(workers)],
            "gateway": [deployment.start_server()],
            "Kafka": [services.kafka],
            "PostgreSQL": [services.postgres],
            "InfluxDB": [services.influx],
        }
        parts = {
            name: [psutil.Process(p.child.pid) for p in group] for name, group in processes.items()
        }
        zone = evening_zone() if evening else "UTC"
        tokens = [deployment.enrol(f"W{watch}", zone=zone) for watch in range(watches)]
        earlier_s = fill_the_day(deployment, watches, zone) if evening else 0
        deployment.send(deployment.enrol("first"), Tiled().between(time.time() - 600, time.time()))
        deployment.run("flush")  # everything is up

        load = Load(deployment, tokens, earlier_s)
        stop = threading.Event()
        with ThreadPoolExecutor(2) as pool:
            pool.submit(load.live, minutes)
            if backlog:
                pool.submit(load.backlog, deployment.enrol("late"), 180, stop)
            try:
                watch_run(load, minutes, parts | {"load generator": [psutil.Process()]})
            finally:
                stop.set()
        deadline = time.time() + 60
        while load.awaited and time.time() < deadline:
            time.sleep(1)
            load.look_at_influx(deployment.influx())
        report(load, minutes)


if __name__ == "__main__":
    main()
