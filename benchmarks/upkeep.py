"""What a live day leaves in the store, and what backups cost: `python -m benchmarks.upkeep`.

One watch sends a day of the Parkinson recording, a minute at a time, under a simulated clock.
Copies of its rows, without samples, then stand in for a longer study. It runs on SQLite.
"""

import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import click
import time_machine
from sqlalchemy import func, insert, select

from armswing.service.background import all_background_work
from armswing.service.maintenance import settle
from armswing.store import backup
from armswing.store.archive.extents import BLOCKS_A_DAY
from armswing.store.database import Store
from armswing.store.schema.value_tables import revisions, values
from armswing.store.schema.work_tables import blocks, points
from armswing.streams import embedded
from armswing.streams.work.scheduling import task_runner
from benchmarks.common import Tiled, hardware, print_table
from tests.streams.harness import enrolled, upload

MIDNIGHT_S = datetime(2026, 1, 5, tzinfo=UTC).timestamp()


def live_day(store: Store) -> None:
    source, background = Tiled(), all_background_work()
    for minute in range(1440):
        end_s = MIDNIGHT_S + 60 * (minute + 1)
        with time_machine.travel(end_s):
            upload(store, source.between(end_s - 60, end_s))
            embedded.run_due_blocks(store)
            task_runner.run_due_tasks(store, background)
    with time_machine.travel(MIDNIGHT_S + 90_000):
        settle(store, None)


def repeat_the_day(store: Store, days: int) -> None:
    """For the days before it."""
    with store.write() as db:
        for table in (blocks, revisions, values, points):
            rows = db.execute(select(table).filter_by(participant="P1")).mappings().all()
            for back in range(1, days):
                db.execute(insert(table), [_earlier(dict(row), back) for row in rows])


def _earlier(row: dict, days: int) -> dict:
    if "block" in row:
        return row | {"block": row["block"] - days * BLOCKS_A_DAY, "extents": b""}
    if "date" in row:
        return row | {"date": row["date"] - timedelta(days=days)}
    return row | {"time_s": row["time_s"] - days * 86_400}


def timed_backup(store: Store, folder: Path, base: Path | None = None) -> tuple[float, float]:
    """Its CPU seconds, and the megabytes of SQL that it does not share with `base`."""
    began = time.process_time()
    backup.back_up(store, folder, base=base)
    cpu_s = time.process_time() - began
    files = [file.stat() for file in folder.rglob("*.sqlite")]
    return cpu_s, sum(file.st_size for file in files if file.st_nlink == 1) / 1e6


@click.command()
@click.option("--days", type=click.IntRange(8, 3000), default=730, show_default=True)
def main(days: int) -> None:
    print(f"{hardware()}\n")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        store = Store.open(folder / "data", create=True)
        with time_machine.travel(MIDNIGHT_S - 86_400):
            enrolled(store)
        _, empty_mb = timed_backup(store, folder / "empty")
        live_day(store)
        _, day_mb = timed_backup(store, folder / "day")
        with store.read() as db:
            counts = select(func.count(), func.max(revisions.c.revision)).filter_by(period="day")
            kept, made = db.execute(counts).one()
        print(
            f"A live day: {day_mb - empty_mb:.2f} MB of SQL, and {kept} of {made} revisions kept\n"
        )

        repeat_the_day(store, days)
        full = timed_backup(store, folder / "full")
        upload(store, Tiled().between(MIDNIGHT_S + 86_400, MIDNIGHT_S + 90_000))
        while embedded.run_due_blocks(store):
            pass
        incremental = timed_backup(store, folder / "next", folder / "full")
        rows = [
            [kind, f"{cpu_s:.2f} s", f"{megabytes:.1f} MB"]
            for kind, (cpu_s, megabytes) in (("Full", full), ("An hour later", incremental))
        ]
        print_table([f"A backup of {days} watch-days", "CPU", "SQL written"], rows)


if __name__ == "__main__":
    main()
