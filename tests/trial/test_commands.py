"""The trial from the command line."""

import csv
import io
import json
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from pyarrow import parquet

from armswing.trial.admin.settings_file import parse_settings
from armswing.trial.alerts import lifecycle
from armswing.trial.reports.export_tables import TABLES
from tests.trial.study import (
    at,
    configure,
    day,
    do,
    dosed_day,
    enrol,
    listed,
    put_days,
    settled,
    upload,
    walks,
)

pytestmark = pytest.mark.slow

LIST = """Participant;Wrist;Time zone;Site;Arm;Affected side;Enrolled;Dose times
P1;Left;Europe/Amsterdam;North;verum;left;2025-03-03;8:00 13:00
P1;R;Europe/Amsterdam;North;verum;left;2025-03-03;
007;right;UTC;=South;placebo;;;
"""


def rows(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


def test_a_list_is_enrolled_whole_or_not_at_all_and_twice_is_harmless(run, tmp_path):
    (file := tmp_path / "list.csv").write_text(LIST + "P3;left;Mars/Olympus;;;;;\n")
    assert "line 5" in run("enroll", "--csv", file, fails=True).stderr
    assert rows(run("export", "participants")) == []
    file.write_text(LIST, encoding="utf-16")
    assert len({row["token"] for row in rows(run("enroll", "--csv", file))}) == 3
    people = rows(run("export", "participants"))
    assert [(p["participant"], p["wrist"], p["site"], p["dose_times"]) for p in people] == [
        ("007", "right", "'=South", ""),
        ("P1", "left", "North", "08:00 13:00"),
        ("P1", "right", "North", "08:00 13:00"),
    ]
    again = run("enroll", "--csv", file)
    assert rows(again) == []
    file.write_text(LIST.replace("verum", "placebo"))  # a guess at the arm learns nothing
    assert run("enroll", "--csv", file).output == again.output
    run("participant", "correct", "007", "--wrist", "left")
    assert "list both watches" in run("enroll", "--csv", file, fails=True).stderr
    assert "--wrist" in run("enroll", "P4", "--timezone", "UTC", fails=True).stderr


def test_moving_one_of_two_watches_swaps_them_from_that_date(embedded, run):
    configure(embedded)
    enrol(embedded)
    enrol(embedded, wrist="right")
    for number, wrists in enumerate((("left", "right"), ("right", "left"))):
        for watch, wrist in enumerate(wrists, 1):
            upload(
                embedded,
                walks(at(number, 9), 30 if wrist == "left" else 15, wrist=wrist),
                watch=watch,
            )
    change = "participant", "correct", "P1", "--since", day(1), "--wrist", "right"
    assert "1 is on the left wrist" in run(*change, fails=True).stderr
    run(*change, "--watch", 1)
    daily = settled(embedded, "daily")
    assert [row["valid"] for row in daily] == [True] * 4
    assert [row["asymmetry_percent"] for row in daily] == pytest.approx([50] * 4, abs=5)


def test_a_new_time_zone_moves_the_days_from_its_date(embedded, run):
    enrol(embedded)
    for number in (0, 5):
        upload(embedded, walks(at(number, 20), 20))
    assert [row["date"] for row in settled(embedded, "daily")] == [str(day(0)), str(day(5))]
    run("participant", "correct", "P1", "--since", day(3), "--timezone", "Asia/Tokyo")
    assert [row["date"] for row in settled(embedded, "daily")] == [str(day(0)), str(day(6))]
    assert {row["date"] for row in settled(embedded, "responses")} == {str(day(0)), str(day(6))}


def test_settings_select_a_classifier_and_every_revision_stays(embedded, run, tmp_path):
    enrol(embedded)
    dosed_day(embedded, 0)
    (first,) = settled(embedded, "daily")
    with np.load(
        io.BytesIO(
            (files("armswing.models.classifiers") / "published/arm_activity.npz").read_bytes()
        )
    ) as model:
        np.savez(tmp_path / "strict.npz", **(dict(model) | {"threshold": 1.0}))
    (file := tmp_path / "study.toml").write_text('[models]\ngait = "strict.npz"')
    assert "does not fit the gait stage" in run("settings", "apply", file, fails=True).stderr
    file.write_text("[validity]\nmin_worn_hours = 0\nmin_free_swing_s = 20")
    assert "Version 1" in run("settings", "apply", file).stdout
    assert "Version 1" in run("settings", "apply", file).stdout
    assert (first["valid"], settled(embedded, "daily")[0]["valid"]) == (False, True)
    file.write_text('[models]\narm_activity = "strict.npz"')
    assert "reprocess" in run("settings", "apply", file).stdout
    run("reprocess")
    (last,) = settled(embedded, "daily")
    assert (last["swings"], last["settings_version"]) == (0, 2)
    assert last["method"] != first["method"]
    history = [
        r
        for r in settled(embedded, "revisions")
        if (r["period"], r["gait"], r["bouts"]) == ("day", "filtered", "all")
    ]
    assert [(r["valid"], r["swings"]) for r in history] == [
        (False, first["swings"]),
        (True, first["swings"]),
        (False, 0),
    ]
    assert (
        json.loads(run("settings", "show", "--version", 1).stdout)["settings"]["validity"][
            "min_worn_hours"
        ]
        == 0
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("blindd = false", "blindd"),
        ("name = ", "not TOML"),
        ("format = 2", "format"),
        ("[doses]\npost_min = [10, 60]", "without overlap"),
        ("[alerts.rule]\nthreshold = nan", "alerts.rule.threshold"),
        ("[delivery]\nwebhook_url = 'https://me:hunter2@example.org'", "no password"),
        ("[delivery]\nwebhook_secret = 'hunter2'", "webhook_secret"),
        ("[models]\ngait = 'absent.npz'", "neither a file"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(run, tmp_path, text, cause):
    (file := tmp_path / "study.toml").write_text(text)
    message = run("settings", "apply", file, fails=True).stderr
    assert cause in message
    assert "hunter2" not in message


def test_all_tables_agree_in_both_formats_and_with_the_dictionary(embedded, run, tmp_path):
    configure(
        embedded, validity={"min_worn_hours": 0, "min_free_swing_s": 20, "week_min_worn_days": 2}
    )
    enrol(embedded, arm="verum")
    dosed_day(embedded, 0)
    dosed_day(embedded, 1)
    put_days(embedded, [(10, 22)] * 30 + [(10, 16)] * 10, first=5)
    run("doses", "add", "P1", f"{day(2)} 08:00", "--missed")
    run("exclude", "P1", "--first", day(3), "--last", day(3), "--reason", "Flu")
    run("alerts", "baseline", "P1", "--since", day(50))
    run("events", "add", "P1", "walking_aid", day(4))
    (scores := tmp_path / "scores.csv").write_text(f"id,date,name,value\nP1,{day(4)},LEDD,300")
    run("scores", "import", scores)
    do(embedded, lifecycle.acknowledge, listed(embedded)[0].id, "Called them")
    daily = settled(embedded, "daily")[0]
    for form in ("csv", "parquet"):
        run("export", "all", "--format", form, "-o", tmp_path / form)
    described = {
        (r["table"], r["column"]) for r in rows(run("export", "dictionary")) if r["description"]
    }
    for name in TABLES:
        text, typed = (
            (tmp_path / "csv" / f"{name}.csv").read_text(),
            parquet.read_table(tmp_path / "parquet" / f"{name}.parquet"),
        )
        written = list(csv.DictReader(io.StringIO(text)))
        assert len(written) == len(typed) > 0, name
        assert list(written[0]) == typed.column_names
        assert {(name, column) for column in typed.column_names} <= described
        assert json.loads(typed.schema.metadata[b"armswing"])["settings_version"] == 1
        assert "verum" not in text + str(typed.to_pylist())
    assert json.loads((tmp_path / "csv" / "manifest.json").read_text())["format"] == 1
    swings = [
        float(r["rom_deg"])
        for r in rows(run("export", "swings", "--last", day(0)))
        if r["gait"] == "filtered"
    ]
    assert (len(swings), np.median(swings)) == pytest.approx(
        (daily["swings"], daily["rom_median_deg"]), abs=1e-3
    )

    token = run("account", "add", "sam", "--role", "statistician").stdout.strip()
    assert "verum" in run("export", "endpoints", env={"ARMSWING_ACCOUNT_TOKEN": token}).stdout
    trail = run("audit", "list")
    assert [row["action"] for row in rows(trail) if row["actor"] == "sam"] == [
        "export",
        "arms.view",
    ]
    assert "verum" not in trail.stdout


def test_the_remaining_commands(embedded, run, tmp_path):
    configure(embedded)
    old = enrol(embedded, timezone="Europe/Amsterdam")
    run("doses", "add", "P1", "2025-03-03 08:00", "--drug", "levodopa")
    run("doses", "add", "P1", "2025-03-03 12:00")
    run("doses", "move", "P1", "2025-03-03 08:00", "2025-03-03 09:00")
    run("doses", "remove", "P1", "2025-03-03T11:00Z")
    assert [(r["taken_at"], r["drug"]) for r in rows(run("export", "doses"))] == [
        ("2025-03-03 08:00:00+00:00", "levodopa")
    ]
    put_days(embedded, [(10, 22)] * 30 + [(10, 16)] * 10, first=5)
    run("flush")
    run("alerts", "acknowledge", rows(run("alerts", "list"))[0]["id"], "--note", "Called")
    assert rows(run("alerts", "list", "--status", "open"))[0]["acknowledged_by"].startswith(
        "shell:"
    )
    assert rows(run("alerts", "undelivered")) == []
    assert run("token", "rotate", "P1").stdout.strip() not in (old, "")
    run("token", "revoke", "P1")
    run("participant", "amend", "P1", "--site", "North")
    assert (
        "only the statistician"
        in run("participant", "amend", "P1", "--arm", "a", fails=True).stderr
    )
    run("withdraw", "P1")
    shown = json.loads(run("participant", "show", "P1").stdout)
    assert (shown["site"], shown["status"]) == ("North", "withdrawn")
    assert json.loads(run("cohort").stdout)["groups"][0]["suppressed"]
    assert rows(run("statistics"))[0]["n"] == "1"
    run("account", "add", "ada", "--role", "administrator")
    run("account", "password", "ada", input="twelve letters\n" * 2)
    run("account", "rotate", "ada")
    run("account", "close", "ada")
    assert rows(run("account", "list"))[0]["open"] == "false"
    head = run("audit", "verify").stdout.strip()
    run("backup", tmp_path / "backup")
    run("erase", "P1", input="n\n", fails=True)
    run("erase", "P1", "--yes")
    run("restore", tmp_path / "backup", "--data", tmp_path / "restored")
    run("audit", "verify", "--head", head, "--data", tmp_path / "restored")
    assert (
        len(rows(run("export", "doses", "--data", tmp_path / "restored"))),
        rows(run("export", "doses")),
    ) == (81, [])


def test_everyday_commands_load_no_heavy_library():
    code = (
        "import sys, armswing.cli.enroll, armswing.cli.export, armswing.cli.serve, "
        "armswing.cli.maintenance; "
        "print({'scipy.special', 'scipy.stats', 'pyarrow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_documented_settings_are_accepted():
    page = (Path(__file__).parents[2] / "docs" / "sponsors" / "trial.md").read_text()
    documented = page.split("```toml")[1].split("```")[0]
    assert parse_settings(documented.encode()).alerts.low_reporting
