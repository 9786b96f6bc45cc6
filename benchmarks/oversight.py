"""The oversight view on simulated people: how long it takes, and how often it is wrong.

python -m benchmarks.oversight
"""

import statistics
import tempfile
import time
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import click
import numpy as np
from sqlalchemy import insert

from armswing.models.calendar import monday_of
from armswing.registry.staff import accounts
from armswing.store.database import Store
from armswing.store.schema.dose_tables import doses
from armswing.store.schema.value_tables import values
from armswing.trial.reports.oversight.attention import find_concerns
from armswing.trial.reports.oversight.job import compute_oversight
from benchmarks.cohort_page import PAINTED
from benchmarks.common import hardware, print_table
from tests.dashboards.browser import chromium
from tests.dashboards.pages import hostile_study
from tests.trial import study
from tests.trial.reports.test_oversight import WHOLE_DAYS, simulated_people

DAYS = 735
SITES = 20
LOADS = 5
DOSE_HOURS = (8, 13, 18)
PAGES = (
    ("sponsor", "/account"),  # next to empty, to compare the others with
    ("sponsor", "/oversight"),
    ("monitor", "/oversight?site=Site 1"),
    ("clinician", "/oversight"),
)
STUDIES = 1000
OTHER_SITES = (1, 3, 9, 20, 30)


def fill(store: Store, people: int) -> None:
    """Days and doses without their signals. A tenth of the days are missing."""
    chance = np.random.default_rng(0)
    first = monday_of(datetime.now(UTC).date()) - timedelta(DAYS)
    windows = {f"Month {3 * n}": [91 * n - 13, 91 * n] for n in range(1, 9)}
    visits = {"baseline": [-7, -1], "windows": windows}
    study.configure(store, simulated=True, validity=WHOLE_DAYS, visits=visits)
    for n in range(people):
        name = f"P{n:04d}"
        study.enrol(
            store,
            name,
            site=f"Site {n % SITES + 1}",
            enrolled=first,
            randomised=first + timedelta(7),
            dose_times=" ".join(f"{hour}:00" for hour in DOSE_HOURS),
        )
        hostile_study.put_alert(store, name, raised_at=datetime.now(UTC) - timedelta(n % DAYS))
        with store.write() as db:
            db.execute(insert(values), _days(chance, name, first))
            db.execute(insert(doses), _doses(chance, name, first))


def _days(chance: np.random.Generator, name: str, first: date) -> list[dict[str, object]]:
    usual = {"participant": name, "period": "day", "wrist": "left", "gait": "filtered"}
    usual |= {"bouts": "all", "reason": "", "flags": "", "method": "m", "free_swing_s": 300}
    counts = ("lost_samples", "clipped_samples", "disputed_samples", "settings_version", "revision")
    usual |= dict.fromkeys(counts, 1)
    return [
        usual | {"date": first + timedelta(n), "worn_daytime_s": 3600 * hours, "valid": hours >= 10}
        for n, hours in enumerate(chance.normal(11.5, 1, DAYS).tolist())
        if chance.random() > 0.1
    ]


def _doses(chance: np.random.Generator, name: str, first: date) -> list[dict[str, object]]:
    first_s = int(datetime(first.year, first.month, first.day, tzinfo=UTC).timestamp())
    usual = {"participant": name, "drug_key": "", "source": "participant"}
    usual |= {"missed": False, "removed": False}
    return [
        usual | {"taken_s": first_s + 86_400 * n + 3600 * hour + int(chance.integers(1800))}
        for n in range(DAYS)
        for hour in DOSE_HOURS
        if chance.random() < 0.7
    ]


def time_pages(store: Store) -> None:
    rows = []
    with hostile_study.served(store) as url, chromium() as browser:
        for number, (role, path) in enumerate(PAGES):
            site = "Site 1" if role == "clinician" else None
            account = accounts.Account(name=f"{role}{number}", role=role, site=site)
            first = browser.new_page()
            first.goto(f"{url}/sign-in?token={study.do(store, accounts.create, account)}")
            times_ms = []
            for _ in range(LOADS):  # each with an empty cache
                page = browser.new_page(storage_state=first.context.storage_state())
                assert page.goto(url + path).ok
                times_ms.append(page.evaluate(PAINTED))
                page.close()
            first.close()
            rows.append((role, f"`{path}`", statistics.median(times_ms), max(times_ms)))
    print_table(
        ("Role", "Page", "Median (ms)", "Slowest (ms)", "Times an empty page"),
        (
            (role, path, f"{middle:.0f}", f"{slowest:.0f}", f"{middle / rows[0][2]:.1f}")
            for role, path, middle, slowest in rows
        ),
    )


def count_concerns() -> None:
    chance = np.random.default_rng(1)
    wrong = sum(bool(find_concerns(simulated_people(chance, OTHER_SITES))) for _ in range(STUDIES))
    print(f"Equal sites of {OTHER_SITES}: some concern in {wrong} of {STUDIES} studies.\n")
    rows = []
    for size in (3, 6, 12, 24):
        studies = (
            simulated_people(chance, (size, *OTHER_SITES), first_site_keeps=0.5) for _ in range(100)
        )
        found = sum(any(c.site == "Site 0" for c in find_concerns(each)) for each in studies)
        rows.append((size, f"{found} of 100"))
    print_table(("People at a site that keeps half as many days", "Singled out"), rows)


@click.command()
@click.option("--people", default=1000)
def main(people: int) -> None:
    print(f"{hardware()}. {people} simulated people, {DAYS} days, {SITES} sites.\n")
    count_concerns()
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Store.open(Path(folder), create=True)) as store,
    ):
        fill(store, people)
        began_s = time.process_time()
        compute_oversight(store)
        print(f"The job took {time.process_time() - began_s:.1f} s of CPU.\n")
        time_pages(store)


if __name__ == "__main__":
    main()
