"""Whether an upload costs more late in the day, or late in a study: `python -m benchmarks.growth`.

One process does all that three minutes of one watch cause, against real PostgreSQL: three uploads,
their block, and the day's revision. Each case has its own database, and they take
turns, so that the machine's noise hits all.
"""

import statistics
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import text

from armswing.registry.people import participants
from armswing.service.background import all_background_work
from armswing.service.maintenance import settle
from armswing.store.database import Store
from armswing.streams import embedded
from armswing.streams.work.scheduling import tasks
from benchmarks.common import Tiled, hardware, print_table
from scripts import services as real_services
from tests.deployments import new_database
from tests.streams.harness import enrolled, upload

MIDNIGHT_S = datetime(2026, 1, 5, tzinfo=UTC).timestamp()
CASES = {"first-day-00h": (0, 0), "first-day-22h": (22, 0), "day-730-22h": (22, 729)}
STEPS = 36
# Copies of the last day's rows stand in for the days before it.
_EARLIER_DAYS = """
    INSERT INTO blocks
        (participant, watch, block, extents, revision, result_revision, method, packed)
    SELECT participant, watch, block - 480 * day, extents, revision, result_revision, method,
        packed
    FROM blocks, generate_series(2, :days) day WHERE participant = :name
"""


def step(
    store: Store, source: Tiled, name: str, start_s: float, phase_s: float
) -> tuple[float, ...]:
    parts = [
        source.between(s, s + 60, phase_s=phase_s) for s in (start_s, start_s + 60, start_s + 120)
    ]
    compute_day = all_background_work().handlers[tasks.DAY]
    began = time.perf_counter()
    for part in parts:
        upload(store, part, name)
    uploaded = time.perf_counter()
    embedded.run_due_blocks(store)
    computed = time.perf_counter()
    with store.write() as db:
        compute_day(store, db, participants.lock(db, name), "2026-01-05")
    return uploaded - began, computed - uploaded, time.perf_counter() - computed


def main(stores: dict[str, Store]) -> None:
    source, starts = Tiled(), {}
    for name, (hour, days) in CASES.items():
        enrolled(store := stores[name], name)
        starts[name] = MIDNIGHT_S + hour * 3600 + 210
        upload(store, source.between(MIDNIGHT_S, starts[name], phase_s=starts[name]), name)
        settle(store, None)
        with store.write() as db:
            db.execute(text(_EARLIER_DAYS), {"days": days, "name": name})
    times = {name: [] for name in CASES}
    for number in range(STEPS):
        for name, start_s in starts.items():
            times[name].append(step(stores[name], source, name, start_s + 180 * number, start_s))
    medians = {
        name: [1000 * statistics.median(c) for c in zip(*rows, strict=True)]
        for name, rows in times.items()
    }
    first = sum(next(iter(medians.values())))
    print(f"{hardware()}\n")
    print_table(
        ["Case", "Three uploads", "Block", "Day", "Against the first"],
        [
            [name, *(f"{ms:.1f} ms" for ms in row), f"{sum(row) / first:.2f}"]
            for name, row in medians.items()
        ],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, real_services.running() as services:
        urls = {
            n: services.environment(new_database(services.postgres))["ARMSWING_DATABASE_URL"]
            for n in CASES
        }
        main({name: Store(url, Path(folder, name)) for name, url in urls.items()})
