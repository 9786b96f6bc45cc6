"""How long the pages take in Chromium, with 1,000 participants and two years of simulated values.

python -m benchmarks.cohort_page
"""

import statistics
import tempfile
import time
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
from sqlalchemy import insert

from armswing.models.calendar import monday_of
from armswing.registry.staff import accounts
from armswing.service.demo.feed import serving
from armswing.service.maintenance import settle
from armswing.store.database import Store
from armswing.store.schema.response_tables import weekly_responses
from armswing.trial.reports import cohort
from benchmarks.common import hardware, print_table
from tests.dashboards.browser import chromium
from tests.trial import study

PEOPLE = 1000
WEEKS = 105
SITES = 20
LOADS = 5
WALKS_IN_THE_DAY = 60
PATHS = (
    *("/cohort", "/cohort?by=site", "/cohort?by=arm"),
    *("/participants", "/alerts"),
    *("/participants/P0001", "/participants/P0001/summary", "/participants/P0000/days"),
)
PAINTED = (
    "new Promise(done => requestAnimationFrame(() => setTimeout(() => done(performance.now()))))"
)


def fill(store: Store, first: date) -> None:
    """Daily and weekly values of the one class that the pages list, without their signals."""
    rng = np.random.default_rng(0)
    study.configure(store, simulated=True, blinded=False)
    daily = {"worn_daytime_s": 4e4, "rest_tremor_daytime_percent": 10, "gait_tremor_percent": 5}
    for n in range(PEOPLE):
        name = f"P{n:04d}"
        level = rng.uniform(15, 35)
        site = f"Site {n % SITES + 1}"
        study.enrol(store, name, site=site, arm="AB"[n // SITES % 2], enrolled=first)
        days = level + np.linspace(0, -3, 7 * WEEKS) + rng.normal(0, 2, 7 * WEEKS)
        weeks = np.median(days.reshape(WEEKS, 7), axis=1)
        study.put_values(store, name, days.tolist(), period="day", first=first, **daily)
        study.put_values(store, name, weeks.tolist(), first=first)
        responses = [
            {
                "participant": name,
                "date": first + timedelta(weeks=week),
                "wrist": "left",
                "days": 7,
                "bouts": "long",
                "pre_dose_deg": level,
                "post_dose_deg": level + response,
                "response_deg": response,
            }
            for week, response in enumerate(rng.normal(10, 3, WEEKS).tolist())
        ]
        with store.write() as db:
            db.execute(insert(weekly_responses), responses)


def walk_through_a_day(store: Store, day: date) -> None:
    """Raw signals of one participant, for the view of a day."""
    morning = datetime(day.year, day.month, day.day, 7, tzinfo=UTC)
    for n in range(WALKS_IN_THE_DAY):
        study.upload(store, study.walks(morning + timedelta(minutes=15 * n), 25), "P0000")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        store = Store.open(Path(folder), create=True)
        monday = monday_of(datetime.now(UTC).date())
        fill(store, monday - timedelta(weeks=WEEKS))
        walk_through_a_day(store, monday - timedelta(days=1))
        token = study.do(store, accounts.create, accounts.Account(name="a", role="administrator"))
        began = time.perf_counter()
        cohort.compute_cohort(store)
        job_s = time.perf_counter() - began
        rows = []
        with serving(store, 0) as url, chromium() as browser:
            settle(store, None)
            first = browser.new_page()
            first.goto(f"{url}/sign-in?token={token}")
            for path in PATHS:
                times_ms = []
                for _ in range(LOADS):  # each with an empty cache
                    page = browser.new_page(storage_state=first.context.storage_state())
                    assert page.goto(url + path).ok
                    times_ms.append(page.evaluate(PAINTED))
                    charts = page.locator("canvas").count()
                    page.close()
                middle = statistics.median(times_ms)
                rows.append((f"`{path}`", charts, f"{middle:.0f}", f"{max(times_ms):.0f}"))
    print(f"{hardware()}. The cohort job took {job_s:.1f} s.\n")
    print_table(("Page", "Charts", "Median (ms)", "Slowest (ms)"), rows)


if __name__ == "__main__":
    main()
