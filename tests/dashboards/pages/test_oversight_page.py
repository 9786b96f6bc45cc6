"""The oversight view, as a sponsor and a clinician get it."""

from contextlib import closing

import pytest
import time_machine

from armswing.store.database import Store
from armswing.trial.reports.oversight.job import compute_oversight
from tests.dashboards.browser import check
from tests.dashboards.pages.hostile_study import NORTH, charts, opened, served, words
from tests.trial import study
from tests.trial.reports.test_oversight import WHOLE_DAYS, put_day


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    with closing(Store.open(tmp_path_factory.mktemp("oversight"), create=True)) as store:
        fill(store)
        yield opened(store)


def fill(store):
    """NORTH's six wear their watches less and less. South has nine people, and West three."""
    study.configure(
        store,
        validity=WHOLE_DAYS,
        enrolment={"target": 40},
        visits={"baseline": [-7, -1], "windows": {"Week 4": [20, 26]}},
    )
    for n, site in enumerate([NORTH] * 6 + ["South"] * 9 + ["West"] * 3):
        study.enrol(store, f"P{n}", site=site, arm="verum", randomised=study.day(7))
        for week in range(4):
            hours = 13 - n / 20 - (2 * week if site == NORTH else 0)
            put_day(store, f"P{n}", 7 * week, hours=hours, days=7)
    with time_machine.travel(study.at(28, 12)):
        compute_oversight(store)


@pytest.mark.slow
def test_a_sponsor_is_led_to_the_site_that_needs_attention(trial):
    page = trial.sponsor.get("/", follow_redirects=True)
    assert f"Needs attention {NORTH} Few days are valid: 0 % in the last 14 days" in words(page)
    assert "Too little wear: 84 of its 84 lost days." in words(page)
    assert "Enrolled 18 of 40" in words(page)
    assert "South 63 of 63" in words(page)
    assert "West 21 of 21" in words(page)
    assert "/participants/" not in page.text
    drawn = charts(page)
    assert drawn["Valid days"][NORTH]["values"] == [100, 100, 0, 0, None]
    assert drawn["Lost days by cause"]["Too little wear"]["values"] == [0, 0, 33.3, 33.3, None]
    south = trial.sponsor.get("/oversight?site=South")
    assert "This site does not stand out" in words(south)


def test_a_clinician_gets_their_own_site_down_to_the_people_and_windows(trial):
    page = words(trial.clinician.get("/oversight"))
    assert "P0 Week 4 2025-04-04 3" in page
    assert "P5 0 of 14 Too little wear" in page
    assert "South" not in page
    assert trial.clinician.get("/oversight?site=South").status_code == 404


@pytest.mark.parametrize("week", ["0001-01-01", "2025-03-12", "9999-12-31"])
def test_any_week_can_be_asked_for(trial, week):
    page = words(trial.monitor.get("/oversight", params={"week": week}))
    assert ("South 63 of 63" in page) == (week == "2025-03-12")


@pytest.mark.slow
def test_it_fits_each_screen(each_screen, trial):
    with served(trial.store) as url:
        for role in ("sponsor", "clinician"):
            cookies = trial.visitors[role].cookies
            each_screen.context.add_cookies(
                [{"name": name, "value": value, "url": url} for name, value in cookies.items()]
            )
            each_screen.goto(f"{url}/oversight")
            assert each_screen.locator("canvas").count() >= 4
            check(each_screen, f"oversight-{role}")
