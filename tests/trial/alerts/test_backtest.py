"""`armswing alerts backtest`, on simulated tables."""

import json
import random
import re
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet
import pytest

from armswing.simulation.home import Scenario, simulate_home
from armswing.simulation.tables import write_prescriptions, write_tables
from tests.trial.study import configure, day, enrol, listed, put_bouts

pytestmark = pytest.mark.slow

HALVED = Scenario(days=60, change_day=40, response_factor=0.5)
SOONER = Scenario(days=60, change_day=40, ends_sooner_min=75)


@pytest.fixture
def tables(tmp_path):
    people = {
        "007": simulate_home(HALVED, 1),
        "P1": simulate_home(SOONER, 2),
        "P2": simulate_home(Scenario(days=60), 3),
    }
    write_tables(people.items(), tmp_path / "bouts.csv", tmp_path / "doses.csv")
    return people, tmp_path / "bouts.csv", tmp_path / "doses.csv"


def backtest(run, *arguments):
    return json.loads(run("alerts", "backtest", *arguments, "--json").stdout)


def test_it_is_the_live_rule_in_any_format_and_order_of_rows(embedded, run, tables):
    people, bouts, doses = tables
    configure(embedded)
    for name, record in people.items():
        enrol(embedded, name, enrolled=date(2025, 1, 1))
        put_bouts(embedded, record.bouts, record.doses_s, name=name)
    live = [
        {"participant": a.participant, "date": str(a.date), "kind": a.kind, "direction": "decrease"}
        for a in sorted(listed(embedded), key=lambda alert: alert.participant)
    ]
    assert [alert["kind"] for alert in live] == ["response", "wearing_off"]
    assert backtest(run, bouts, "--doses", doses) == live

    header, *lines = bouts.read_text().splitlines()
    lines += lines[:500]
    random.Random(0).shuffle(lines)
    bouts.write_text("\n".join([header, *lines]))
    as_text = pyarrow.csv.ConvertOptions(column_types={"participant": "string"})
    for file in (bouts, doses):
        table = pyarrow.csv.read_csv(file, convert_options=as_text)
        pyarrow.parquet.write_table(table, file.with_suffix(".parquet"))
    bouts.write_text(bouts.read_text() + "\n,,,,,,\n")
    assert backtest(run, bouts, "--doses", doses) == live
    parquet = bouts.with_suffix(".parquet"), "--doses", doses.with_suffix(".parquet")
    assert backtest(run, *parquet) == live


def test_only_anchoring_doses_that_were_taken_count_on_the_local_clock(run, tables):
    people, bouts, doses = tables
    expected = backtest(run, bouts, "--doses", doses)
    lines = ["participant,taken_at,drug,taken"]
    for name, record in people.items():
        for taken_s in record.doses_s:
            for later_s, rest in ((0, "levodopa,yes"), (5000, "paracetamol,yes"), (9000, ",no")):
                in_paris = datetime.fromtimestamp(taken_s + later_s + 3600, UTC)
                lines.append(f"{name},{in_paris:%Y-%m-%d %H:%M:%S},{rest}")
    doses.write_text("\n".join(lines))
    assert backtest(run, bouts, "--doses", doses, "--timezone", "Europe/Paris") == expected


def test_two_steady_people_with_few_bouts_raise_nothing_in_their_first_month(run):
    cases = Path(__file__).with_name("cases")
    diaries = "--doses", cases / "doses.csv", "--prescriptions", cases / "prescriptions.csv"
    zone = "--timezone", "Europe/Amsterdam"
    result = run("alerts", "backtest", cases / "bouts.csv", *diaries, *zone, "--json")
    assert (json.loads(result.stdout), result.stderr) == ([], "")


def test_prescriptions_stand_in_from_their_own_dates(run, tables, tmp_path):
    _, bouts, doses = tables
    unreported = replace(HALVED, reported_share=0)
    people = {
        "halved": simulate_home(unreported, 1),
        "moved": simulate_home(replace(unreported, response_factor=1, doses_later_min=90), 1),
        "untreated": simulate_home(replace(HALVED, medicated=False, level_factor=0.7), 1),
    }
    write_tables(people.items(), bouts, doses)
    write_prescriptions(people.items(), file := tmp_path / "prescriptions.csv")

    def alerted():
        found = backtest(run, bouts, "--doses", doses, "--prescriptions", file)
        return {alert["participant"]: alert["kind"] for alert in found}

    assert "moved" in alerted()
    minutes = [60 * clock.hour + clock.minute + 90 for clock in people["moved"].dose_times]
    later = " ".join(f"{minute // 60}:{minute % 60:02d}" for minute in minutes)
    header, *lines = file.read_text().splitlines()
    lines = [f"{header},since", f"moved,{later},2025-02-15", *(f"{line}," for line in lines)]
    file.write_text("\n".join(lines))
    assert alerted() == {"halved": "response", "untreated": "arm_swing"}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("P1,8 am,", "line 2.*24-hour clock"),
        ("P1,25:00,", "line 2.*dose_times"),
        (",08:00,", "line 2.*no participant"),
        ("P1,08:00,soon", "line 2.*since"),
        ("P1,08:00,\nP1,09:00,", "line 3.*other times"),
    ],
)
def test_a_bad_prescription_is_named(run, tables, tmp_path, rows, cause):
    file = tmp_path / "prescriptions.csv"
    file.write_text(f"participant,dose_times,since\n{rows}\n")
    refused = run("alerts", "backtest", tables[1], "--prescriptions", file, fails=True)
    assert re.search(cause, refused.stderr)


def test_people_without_doses_are_named(run, tables):
    _, bouts, doses = tables
    doses.write_text("participant,taken_at\nP1,2025-01-07T08:00:00Z\n")
    result = run("alerts", "backtest", bouts, "--doses", doses, "--json")
    assert {alert["kind"] for alert in json.loads(result.stdout)} <= {"arm_swing"}
    assert "3 of 3 participants" in result.stderr
    assert "give their doses with --doses" in run("alerts", "backtest", bouts, fails=True).stderr


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("P1,left,1736150400000,30,50,12,13", "line 3, column start_s.*Unix time in seconds"),
        ("P1,both,1736150400,30,50,12,13", "line 3, column wrist.*neither left nor right"),
        (",left,1736150400,30,50,12,13", "line 3, column participant"),
        ("P1,left,1736150400,,50,12,13", "line 3, column duration_s"),
        ("P1,left,1736150400,30,50,12,wide", "line 3, column rom_calibrated_median_deg"),
    ],
)
def test_a_bad_cell_is_named(run, tables, row, cause):
    _, bouts, doses = tables
    header, first, *_ = bouts.read_text().splitlines()
    bouts.write_text(f"{header}\n{first}\n{row}\n")
    assert re.search(cause, run("alerts", "backtest", bouts, "--doses", doses, fails=True).stderr)


def test_the_daily_backtest_takes_any_order_of_rows_and_blank_days(run, tmp_path):
    lines = [f"007,{day(n)},10,{22 - 6 * (n >= 30) + n % 2}" for n in range(45)]
    lines += [f"007,{day(300)},,4", f"007,{day(301)},NaN,4"]
    random.Random(0).shuffle(lines)
    file = tmp_path / "days.csv"
    file.write_text("\n".join(["participant,date,pre_dose_deg,post_dose_deg", *lines]))
    (alert,) = backtest(run, file)
    assert (alert.pop("participant"), alert.pop("direction")) == ("007", "decrease")
    assert alert.keys() == {"date"}
    assert str(day(30)) <= alert["date"] <= str(day(36))
    file.write_text(file.read_text() + f"\n007,{day(5)},1,2")
    assert "line 49" in run("alerts", "backtest", file, fails=True).stderr
