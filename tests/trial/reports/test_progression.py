"""`armswing progression` and `armswing plan`, on files and on a study."""

import json
import re

import numpy as np
import pytest

from armswing.registry.staff import accounts, audit_review
from tests.models.progression.simulated import Truth, simulated_trial, write_tables
from tests.trial.study import configure, day, do, enrol, put_values

DESIGN = ("--slowing-percent", 30, "--weeks", 104, "--every-weeks", 4)


def as_json(run, *arguments, **options):
    return json.loads(run(*arguments, "--json", **options).stdout)


@pytest.mark.slow
def test_censoring_uncovers_the_decline_that_therapy_hides(run, tmp_path):
    trial = simulated_trial(Truth(slowing_percent=50, therapy_a_year=0.6), 60, seed=1)
    values, events = write_tables(trial, tmp_path)
    found = as_json(run, "progression", values, "--events", events, "--reference", "placebo")
    (difference,) = found["differences"]
    assert set(difference) == {"arm", "estimate", "se", "low", "high", "p"}
    assert difference["arm"] == "drug"
    assert 0 < difference["low"] < -np.log(0.85) / 2 < difference["high"]
    assert found["slowing_percent"][0]["low"] < 50 < found["slowing_percent"][0]["high"]
    placebo = found["slopes"][1]["percent_a_year"]
    assert placebo["low"] < -15 < placebo["high"] < -10
    assert len(found["censored"]) == len(events.read_text().splitlines()) - 1
    assert found["exploratory"]
    assert as_json(run, "progression", values)["slopes"][1]["percent_a_year"]["low"] > -8


TABLE = "participant;arm;day;value\n" + "".join(
    f"{name};{arm};{days};{level * rate ** (days / 365.25) * (1 + noise):.4f}\n".replace(".", ",")
    for name, arm, level, rate in (
        ("007", "<b>A</b>", 20, 0.8),
        ("P2", "<b>A</b>", 11, 0.9),
        ("P3", "B", 30, 0.7),
        ("P4", "B", 15, 0.75),
    )
    for days, noise in ((300, 0.01), (0, 0), (100, -0.02), (200, 0.02))
)


def test_the_first_event_censors_from_its_own_day_and_the_report_shows_everyone(run, tmp_path):
    (values := tmp_path / "values.csv").write_text(TABLE + "P5;B;0;\nP6;B;50;12\n")
    (events := tmp_path / "events.csv").write_text(
        "participant,day,event\n007,300,aid\n007,200,<i>fall</i>\n7,5,aid\nP6,10,aid\n"
    )
    report = tmp_path / "report.html"
    arguments = ("progression", values, "--events", events, "--reference", "B")
    found = as_json(run, *arguments, "--report", report)
    first = found["censored"][0]
    assert (first["event"], first["values_used"], first["values_left_out"]) == ("<i>fall</i>", 2, 2)
    assert found["without_values"] == ["P5", "P6"]
    assert "these have events but no row in values.csv: 7" in found["warnings"]
    page = report.read_text()
    assert re.findall(r"The course of (\w+)", page) == ["007", "P2", "P3", "P4", "P5", "P6"]
    assert [text for text in ("<b>A", "<i>fall", "nan") if text in page] == []
    assert "exploratory" in page
    assert "exploratory" in run(*arguments, "--scale", "linear", "--report", report).stdout

    events.write_text("participant,day,event\n")
    assert as_json(run, *arguments)["censored"] == []


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("P2;B;400;10", "line 18: an earlier line gives P2 another arm"),
        ("P9;b;400;10", "spells the arm 'B'"),
        ("P9;;400;10", "needs a participant and an arm"),
        ("P3;B;;10", "day must be a number of days"),
        ("P3;B;2025-03-04;10", "line 18"),
        ("P3;B;400;<4", "line 18"),
        ("P3;B;400;0", "P3 has 0 on day 400, which has no logarithm"),
        ("P9;C;0;10", "the arm 'C' has 0"),
    ],
)
def test_a_table_that_cannot_be_meant_is_refused(run, tmp_path, line, cause):
    (values := tmp_path / "values.csv").write_text(f"{TABLE}{line}\n")
    assert cause in run("progression", values, "--reference", "B", fails=True).stderr


def test_the_reference_is_never_guessed(run, tmp_path):
    (values := tmp_path / "values.csv").write_text(TABLE)
    assert "--reference must name" in run("progression", values, fails=True).stderr
    assert "no arm 'C'" in run("progression", values, "--reference", "C", fails=True).stderr


@pytest.fixture
def study(embedded, run):
    """The drug halves a decline of 20 % a year. Therapy doubles the swing of P0 and P1."""
    configure(embedded)
    rng = np.random.default_rng(0)
    weeks = np.arange(40)
    for number in range(12):
        name = f"P{number}"
        enrol(embedded, name, arm=("placebo", "verum")[number % 2], randomised=day(42))
        slope = np.log(0.8) / (1 + number % 2) + rng.normal(0, 0.01)
        medians = (10 + number) * np.exp(slope * weeks * 7 / 365.25 + rng.normal(0, 0.01, 40))
        medians[:3] *= 3  # a run-in
        if number < 2:
            medians[20:] *= 2
            run("events", "add", name, "symptomatic_therapy", day(20 * 7 + 6))
        put_values(embedded, name, medians.tolist())
    run("events", "add", "P2", "walking_aid", day(100))
    account = accounts.Account(name="sam", role="statistician")
    return {"ARMSWING_ACCOUNT_TOKEN": do(embedded, accounts.create, account)}


@pytest.mark.slow
def test_a_study_is_censored_at_the_events_that_its_settings_name(embedded, run, study):
    found = as_json(run, "progression", env=study)
    assert found["slopes"][0]["percent_a_year"]["estimate"] == pytest.approx(-20, abs=1)
    assert found["slowing_percent"][0]["estimate"] == pytest.approx(50, abs=6)
    assert [(each["participant"], each["values_left_out"]) for each in found["censored"]] == [
        ("P0", 20),
        ("P1", 20),
    ]
    configure(embedded, events={"censor": ["walking_aid"]})
    (censored,) = as_json(run, "progression", env=study)["censored"]
    assert (censored["participant"], censored["day"]) == ("P2", 58)

    put_values(embedded, "P5", [99], first=day(40 * 7), method="other")
    assert "reprocess` has run: P5" in run("progression", env=study).stderr


@pytest.mark.slow
def test_only_the_statistician_gets_arms_while_it_is_blinded(embedded, run, study, tmp_path):
    report = tmp_path / "report.html"
    blinded = run("progression", "--json", "--report", report).output + run("plan", *DESIGN).output
    assert not re.search("verum|placebo", blinded + report.read_text())
    assert [each["arm"] for each in as_json(run, "progression")["slopes"]] == ["all"]
    right, wrong = (run("progression", "--reference", arm, fails=True) for arm in ("verum", "x"))
    assert right.stderr == wrong.stderr

    monitor = do(embedded, accounts.create, accounts.Account(name="mo", role="monitor"))
    run("progression", env={"ARMSWING_ACCOUNT_TOKEN": monitor}, fails=True)
    assert "verum" in run("progression", env=study).stdout
    trail = do(embedded, lambda db, user: list(audit_review.entries(db, user)))
    assert [each["actor"] for each in trail if each["action"] == "arms.view"] == ["sam"]


@pytest.mark.slow
def test_a_plan_follows_from_the_pilots_control_arm(run, tmp_path):
    truth = Truth(slowing_percent=90, slope_sd=0.1, dropout_a_year=0, therapy_a_year=0)
    values, _ = write_tables(simulated_trial(truth, 150, seed=2), tmp_path)
    found = as_json(run, "plan", values, *DESIGN)
    assert found["per_arm"] == pytest.approx(73, rel=0.2)  # the formula, at the true figures
    assert found["per_arm_range"][0] < found["per_arm"] < found["per_arm_range"][1]
    harder = ("--power", 0.9, "--dropout-percent", 10, "--therapy-percent", 30)
    assert as_json(run, "plan", values, *DESIGN, *harder)["per_arm"] > 1.6 * found["per_arm"]
    assert "shares" in run("plan", values, *DESIGN, "--power", 80, fails=True).stderr


@pytest.mark.slow
def test_on_a_study_a_plan_gives_reliability_against_days_of_wear(embedded, run):
    rng = np.random.default_rng(3)
    for number, level in enumerate(rng.normal(25, 4, 80).tolist()):
        enrol(embedded, f"P{number}")
        put_values(embedded, f"P{number}", (level - rng.normal(range(4), 0.3)).tolist())
        days = rng.normal(level, 2, 14 if number > 2 else 9).tolist()
        put_values(embedded, f"P{number}", days, period="day")
    by_days = as_json(run, "plan", *DESIGN)["reliability"]
    assert [each["people"] for each in by_days] == [80, 80, 77, 77, 77, 77, 77]
    one, seven = by_days[0], by_days[-1]
    assert one["sem"] == pytest.approx(2, rel=0.2)
    assert one["mdc"] == pytest.approx(2.772 * one["sem"], rel=1e-3)
    assert one["icc_low"] < 4**2 / (4**2 + 2**2) < one["icc_high"] < seven["icc"]
    assert seven["sem"] == pytest.approx(0.92, rel=0.2)  # of a median of seven
