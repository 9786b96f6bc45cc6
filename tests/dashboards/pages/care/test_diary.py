"""A diary in the browser: first how it was understood, and only then the import."""

import html
import re

import pytest

from tests.dashboards.pages.hostile_study import NORTH, opened, send, words
from tests.trial import study

pytestmark = pytest.mark.slow

DIARY = "Timestamp,ID,Dose date,Dose time,Medication\n2025-03-04 21:14,P1,2025-03-04,{},<i>dopa\n"


@pytest.fixture
def site(own_store):
    study.configure(own_store, access={"require_reason": True})
    study.enrol(own_store, site=NORTH, timezone="Europe/Amsterdam")
    return opened(own_store)


def previewed(http, time="08:40"):
    return send(http, "/diary/preview", files={"file": ("diary.csv", DIARY.format(time))})


def confirmed(http, preview, **more):
    hidden = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', preview.text)
    fields = {name: html.unescape(value) for name, value in hidden if name != "csrf"}
    return send(http, "/diary", **fields, **more)


def clocks(store):
    return [row["taken_at"][11:16] for row in study.table(store, "doses")]


def test_nothing_is_stored_until_the_reading_is_confirmed(site):
    preview = previewed(site.clinician)
    assert "Timestamp Not used: when the row was entered." in words(preview)
    assert "2 P1 2025-03-04 08:40 <i>dopa Taken New" in words(preview)
    assert "<i>" not in preview.text
    without_reason = confirmed(site.clinician, preview)
    assert (without_reason.status_code, clocks(site.store)) == (422, [])
    assert "New doses: 1" in words(confirmed(site.clinician, without_reason, reason="Visit 2"))
    assert clocks(site.store) == ["07:40"]


@pytest.mark.parametrize(
    ("earlier", "left"), [("keep", ["07:40", "08:40"]), ("replace", ["08:40"])]
)
def test_a_corrected_diary_asks_what_becomes_of_the_old_dose(site, earlier, left):
    confirmed(site.clinician, previewed(site.clinician), reason="Visit 2")
    preview = previewed(site.clinician, "09:40")
    assert "P1 2025-03-04 08:40" in words(preview)
    assert f'name="earlier" value="{earlier}" required' in preview.text
    confirmed(site.clinician, preview, reason="Mistyped", earlier=earlier)
    assert clocks(site.store) == left


def test_a_preview_tells_nothing_to_those_who_may_not_import(site):
    study.enrol(site.store, "P5", site="South")
    for role in ("monitor", "sponsor", "statistician"):
        assert previewed(site.visitors[role]).status_code == 403
        assert site.visitors[role].get("/diary").status_code == 403
    other = {"file": ("diary.csv", DIARY.format("08:00").replace("P1", "P5"))}
    assert "no participant 'P5'" in words(send(site.clinician, "/diary/preview", files=other))
