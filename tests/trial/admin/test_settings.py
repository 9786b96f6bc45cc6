"""What `settings apply` shows, and applying what `settings show` prints."""

import json

import pytest

from tests.trial.study import SHORT_DAYS, configure, dosed_day, enrol, settled

UNUSUAL = {
    "name": 'Étude "2"',
    "visits": {"baseline": [-14, -1], "windows": {"Week 12": [78, 91], "Week 4": [22, 35]}},
    "delivery": {"site_emails": {"St. Mary": ["a@example.org"]}},
    "doses": {"drugs": ["levodopa"]},
}


@pytest.mark.parametrize("form", [(), ("--toml",)])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_what_is_shown_can_be_applied_again(embedded, run, tmp_path, form, encoding):
    configure(embedded, **UNUSUAL)
    first = json.loads(run("settings", "show").stdout)
    file = tmp_path / "shown"
    file.write_text(run("settings", "show", *form).stdout, encoding=encoding)
    assert "No setting changes" in run("settings", "apply", file).stdout
    configure(embedded)
    run("settings", "apply", file)
    assert json.loads(run("settings", "show").stdout) == first | {"version": 3}


def test_settings_that_were_shown_without_delivery_cannot_turn_it_off(embedded, api):
    configure(embedded, **UNUSUAL)
    shown = api.get("/v1/settings").json()
    assert api.put("/v1/settings", json=shown).json()["changes"] == []
    del shown["settings"]["delivery"]
    assert "without `delivery`" in api.put("/v1/settings", json=shown).json()["detail"]


@pytest.mark.slow
def test_a_dry_run_counts_the_values_and_changes_none(embedded, run, api, tmp_path):
    configure(embedded)
    enrol(embedded)
    dosed_day(embedded, 0)
    dosed_day(embedded, 1)
    before = settled(embedded, "daily")
    shown = api.get("/v1/settings").json()
    shown["settings"]["validity"]["min_free_swing_s"] = 600
    answer = api.put("/v1/settings", json=shown, params={"dry_run": True}).json()
    old = SHORT_DAYS["min_free_swing_s"]
    assert answer["changes"] == [{"key": "validity.min_free_swing_s", "old": old, "new": 600}]
    assert answer["version"] == 1

    file = tmp_path / "study.json"
    file.write_text(json.dumps(shown))
    printed = run("settings", "apply", file, "--dry-run").stdout
    assert "validity.min_free_swing_s: 20.0 -> 600.0" in printed
    assert "2 daily values, 1 weekly values, 4 responses" in printed
    assert settled(embedded, "daily") == before
    assert "2 daily values" in run("settings", "apply", file).stdout
    assert [row["valid"] for row in settled(embedded, "daily")] == [False, False]
