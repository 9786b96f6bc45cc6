from contextlib import closing
from types import SimpleNamespace

import pytest

import armswing
from armswing.dashboards.report.page import report
from armswing.registry.staff.credentials import passwords
from armswing.simulation.signals import Episode, simulate
from armswing.store.database import Store
from tests.dashboards import browser as browsers
from tests.dashboards.pages import hostile_study
from tests.dashboards.pages.hostile_study import HOSTILE, NORTH
from tests.real import to_parquet
from tests.trial import study

_BLUE_PIXELS = """canvas => {
  const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((red, i) => i % 4 == 0 && data[i + 2] - red > 100).length;
}"""


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    with closing(Store.open(tmp_path_factory.mktemp("served"), create=True)) as store:
        hostile_study.fill(store, simulated=True, blinded=False)
        with hostile_study.served(store) as url:
            yield SimpleNamespace(url=url, store=store, tokens=hostile_study.open_accounts(store))


def enter(page, server, role, path):
    page.goto(f"{server.url}/sign-in?token={server.tokens[role]}")
    assert "token" not in page.url
    page.goto(server.url + path)


def test_every_view_draws_its_charts_within_the_screen(each_screen, server):
    page = each_screen
    enter(page, server, "administrator", "/")
    for path in ("/cohort?by=arm", "/participants", "/participants/P0", "/alerts", "/operations"):
        page.goto(server.url + path)
        assert page.locator("canvas").count() == page.locator("[data-chart]").count()
        browsers.check(page, path.strip("/?").partition("?")[0].replace("/", "-"))
        assert page.locator("main img").count() == 0
        assert page.evaluate("document.cookie") == ""
        if path.startswith(("/cohort", "/participants/")):
            assert page.locator("canvas").first.evaluate(_BLUE_PIXELS) > 5, path


def test_a_chart_gives_its_values_and_hostile_names_as_text(page, server):
    enter(page, server, "sponsor", "/cohort?by=site")
    chart = page.locator(".chart").first
    assert chart.locator(".u-label").all_text_contents() == [NORTH, "South"]
    chart.locator(".u-over").hover(position={"x": 30, "y": 60})
    chart.get_by_text(f"{NORTH}: 22.0°, n = 5").wait_for()
    chart.get_by_text("Values").click()
    chart.get_by_role("cell", name="29.0°, n = 5").wait_for()
    drawn = chart.locator("canvas").evaluate(_BLUE_PIXELS)
    chart.locator(".u-label").first.click()
    assert chart.locator("canvas").evaluate(_BLUE_PIXELS) < drawn / 10
    assert page.locator("main img").count() == 0


def test_a_clinician_signs_in_acknowledges_and_signs_out(page, server):
    passwords.set_password(server.store, study.ADMIN, "clinician", hostile_study.PASSWORD)
    page.goto(server.url)
    page.get_by_label("Name").fill("clinician")
    page.get_by_label("Password").fill(hostile_study.PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    alert = page.locator("article.waiting")  # an acknowledged alert takes notes too
    alert.get_by_label("Note").fill(note := f"Called {HOSTILE}")
    alert.get_by_role("button", name="Acknowledge").click()
    page.get_by_text(note).wait_for()
    assert hostile_study.alert_of(server.store, "P0").note == note
    page.get_by_role("button", name="Sign out").click()
    page.wait_for_url("**/sign-in")
    page.goto(f"{server.url}/alerts")
    assert page.url.endswith("/sign-in")


def test_a_page_follows_new_data_but_spares_a_half_written_note(page, server):
    enter(page, server, "administrator", "/participants/P5")
    page.get_by_label("Note").fill("Half a")
    page.get_by_label("Note").blur()
    study.put_values(server.store, "P5", [33.3], period="day")
    page.evaluate("refresh()")
    assert page.get_by_label("Note").input_value() == "Half a"
    page.get_by_label("Note").clear()
    page.get_by_label("Note").blur()
    page.evaluate("refresh()")
    assert "33.3°" in page.locator(".tile").first.inner_text()
    assert page.locator("canvas").count() == page.locator("[data-chart]").count() > 0


def test_the_report_opens_from_disk(page, tmp_path):
    walk = simulate([Episode("rest", 20), Episode("walk", 60)], start_s=0, seed=0)
    result = armswing.analyze(to_parquet(walk, tmp_path / "walk.parquet"), wrist="left")
    (file := tmp_path / "report.html").write_text(report(result, HOSTILE), "utf-8")
    page.goto(file.as_uri())
    assert page.locator("h1").inner_text() == f"Arm swing in {HOSTILE}"
    assert [svg.is_visible() for svg in page.locator("svg").all()] == [True] * 3
