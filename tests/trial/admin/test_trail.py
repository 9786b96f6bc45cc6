"""The audit trail as a monitor uses it: filters, words, downloads and hidden reasons."""

import csv
import io

import pytest
import time_machine

from armswing.registry.staff import accounts
from armswing.trial.admin.trail_words import worded_changes
from tests.dashboards.pages.hostile_study import opened, words
from tests.trial.admin.helpers import rows
from tests.trial.study import at, do, enrol, take


@pytest.fixture
def trail(embedded, run):
    """P1 is enrolled on 3 March, travels on the 5th, and is exported on the 7th."""
    with time_machine.travel(at(0, 12)):
        enrol(embedded, timezone="Europe/Amsterdam", dose_times="08:00 13:00")
    with time_machine.travel(at(2, 23, 59)):
        run("participant", "correct", "P1", "--since", "2025-03-05", "--timezone", "Asia/Tokyo")
    with time_machine.travel(at(4, 0)):
        run("export", "daily", "--participant", "P1")
        take(embedded, at(3, 9))
    return embedded


@pytest.mark.slow
def test_it_filters_by_dates_and_changes_in_any_letter_case(trail, run):
    def actions(*filters):
        return [row["action"] for row in rows(run("audit", "list", *filters))]

    assert actions("--first", "2025-03-05", "--last", "2025-03-05") == ["participant.correct"]
    assert actions("--first", "2025-03-06") == ["export", "dose.record"]
    assert actions("--first", "2025-03-06", "--changes-only") == ["dose.record"]
    assert actions("--participant", "p1", "--actor", "ADA", "--action", "Dose") == ["dose.record"]
    for slip, cause in {
        ("--participant", "P01"): "there is no participant 'P01'",
        ("--first", "2025-03-05", "--last", "2025-03-04"): "before the first date",
    }.items():
        assert cause in run("audit", "list", *slip, fails=True).stderr


@pytest.mark.slow
def test_the_page_its_download_and_the_command_show_the_same(trail, run, tmp_path):
    monitor = opened(trail).monitor
    asked = {"participant": " p1", "last": "2025-03-05", "first": "", "changes_only": "true"}
    page = words(monitor.get("/admin/audit", params=asked))
    assert "Europe/Amsterdam → Europe/Amsterdam, then Asia/Tokyo from 2025-03-05" in page
    assert "prescribed times: 08:00, 13:00" in page
    assert "watch 1: wrist left" in page
    assert "0001-01-01" not in page
    assert "dose.record" not in page

    file = monitor.get("/admin/audit", params=asked | {"download": "true"}).text
    output = tmp_path / "trail.csv"
    run("audit", "list", "--participant", "P1", "--last", "2025-03-05", "-o", output)
    downloaded = list(csv.DictReader(io.StringIO(file)))
    assert downloaded[::-1] == list(csv.DictReader(io.StringIO(output.read_text("utf-8"))))
    assert downloaded[0]["changes"].startswith("time zone: Europe/Amsterdam → ")
    assert len(downloaded) == 3

    unknown = monitor.get("/admin/audit", params={"participant": "P01"})
    assert "There is no participant 'P01'" in words(unknown)
    assert 'value="P01"' in unknown.text
    assert "is not a date" in words(monitor.get("/admin/audit?first=5+March"))


def test_a_refused_search_leaves_an_earlier_file_alone(trail, run, tmp_path):
    output = tmp_path / "trail.csv"
    output.write_text("earlier")
    run("audit", "list", "--participant", "P01", "-o", output, fails=True)
    assert output.read_text() == "earlier"


def test_no_reason_that_came_with_an_arm_reaches_a_blinded_reader(embedded, run, tmp_path):
    token = do(embedded, accounts.create, accounts.Account(name="sam", role="statistician"))
    statistician = {"ARMSWING_ACCOUNT_TOKEN": token}
    new = "P1", "--wrist", "left", "--timezone", "UTC"
    run("enroll", *new, "--arm", "verum", "--reason", "Allocated to verum")
    run("participant", "amend", "P1", "--arm", "verum", "--reason", "Still verum", env=statistician)
    listing = tmp_path / "list.csv"
    listing.write_text("participant,arm,randomised\nP1,verum,2199-01-01")
    run("randomisation", "import", listing, "--reason", "The verum list", env=statistician)
    run("participant", "amend", "P1", "--site", "North", "--reason", "A missing site")

    blinded = run("audit", "list").stdout
    assert "verum" not in blinded
    assert "A missing site" in blinded
    reasons = {row["reason"] for row in rows(run("audit", "list", env=statistician))}
    assert reasons > {"Allocated to verum", "Still verum", "The verum list"}


FLU = {"first": "2025-03-04", "watch": None, "reason": "Flu", "recorded_by": "ada"}


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (None, {"taken_s": 1741078800}, "taken at: 2025-03-04 09:00 UTC"),
        ({"amount_mg": 100.0}, {"amount_mg": 62.5}, "amount mg: 100 → 62.5"),
        ({"missed": False}, {"missed": True}, "missed: no → yes"),
        ({"site": "North"}, {"site": None}, "site: was North"),
        (None, {"note": "9999-99-99T00:00:00Z"}, "note: 9999-99-99T00:00:00Z"),
        (
            {"exclusions": [FLU]},
            {"exclusions": [FLU, FLU | {"reason": "Fall"}]},
            "exclusions: first 2025-03-04, reason Fall",
        ),
    ],
)
def test_values_are_as_people_write_them(old, new, expected):
    (change,) = worded_changes({"action": "any", "old": old, "new": new})
    assert str(change) == expected


def test_a_removed_dose_says_which():
    dose = {"participant": "P1", "taken_s": 1741078800, "drug": None, "removed": False}
    entry = {"action": "dose.remove", "old": dose, "new": dose | {"removed": True}}
    assert list(map(str, worded_changes(entry))) == [
        "taken at: 2025-03-04 09:00 UTC",
        "removed: no → yes",
    ]
