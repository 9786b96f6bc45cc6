"""Enrolment and randomisation lists."""

from datetime import date

import openpyxl
import pytest

from tests.trial.admin.helpers import person, rows
from tests.trial.study import day, enrol


@pytest.fixture
def statistician(embedded, run):
    token = run("account", "add", "sam", "--role", "statistician").stdout.strip()
    return {"ARMSWING_ACCOUNT_TOKEN": token}


def test_a_workbook_is_enrolled(embedded, run, api, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Participant", "Wrist", "Time zone", "Site", "Enrolled", "Arm"])
    book.active.append([101, "L", "UTC", "North", date(2025, 2, 1), None])
    book.active.append([101, "R", "UTC", "north ", None, "verum"])
    book.active.append(["P2", "R", "UTC", "NORTH", None, None])
    book.save(tmp_path / "list.xlsx")
    answer = api.post("/v1/imports/participants", content=(tmp_path / "list.xlsx").read_bytes())
    assert [token["participant"] for token in answer.json()["tokens"]] == ["101", "101", "P2"]
    first, second = person(embedded, "101"), person(embedded, "P2")
    assert (first.enrolled, first.enrolled_stated, first.arm) == (date(2025, 2, 1), True, "verum")
    assert (second.site, second.enrolled_stated) == ("North", False)
    run("participant", "amend", "P2", "--site", "South")
    assert rows(run("enroll", "--csv", tmp_path / "list.xlsx")) == []


def test_the_date_order_and_the_encoding_can_be_given(embedded, run, tmp_path):
    file = tmp_path / "list.csv"
    text = "participant;wrist;timezone;site;enrolled\nP1;left;UTC;Łódź;01/02/2025\n"
    file.write_text(text, encoding="cp1250")
    command = "enroll", "--csv", file, "--encoding", "cp1250"
    assert "--date-order" in run(*command, fails=True).stderr
    run(*command, "--date-order", "dmy")
    assert (person(embedded).site, person(embedded).enrolled) == ("Łódź", date(2025, 2, 1))


def test_an_ignored_arm_says_so_whether_or_not_it_is_right(embedded, run, api, tmp_path):
    for name in ("P1", "P2", "P3"):
        enrol(embedded, name, arm="verum")
    second = "--wrist", "right", "--timezone", "UTC", "--arm", "placebo"
    assert "the arm of P1 was ignored" in run("enroll", "P1", *second).stderr
    watch = {"participant": "P2", "wrist": "right", "timezone": "UTC", "arm": "verum"}
    (warning,) = api.post("/v1/participants", json=watch).json()["warnings"]
    assert "the arm of P2 was ignored" in warning
    file = tmp_path / "list.csv"
    file.write_text("participant,wrist,timezone,arm\nP3,left,UTC,\nP3,right,UTC,placebo\n")
    assert "the arm of P3 was ignored" in run("enroll", "--csv", file).stderr
    assert {person(embedded, name).arm for name in ("P1", "P2", "P3")} == {"verum"}


def test_the_statistician_imports_a_list_whole_or_not_at_all(embedded, run, statistician, tmp_path):
    enrol(embedded)
    enrol(embedded, "P2")
    file = tmp_path / "arms.csv"
    good = f"Subject ID,Treatment,Randomization date\nP1,verum,{day(14)}\n"
    command = "randomisation", "import", file
    for line, cause in {
        "P9,placebo,": "no participant 'P9'",
        "P1,placebo,": "an earlier line",
        "P2,,": "arm",
        f"P2,placebo,{day(-1)}": "before enrolment",
    }.items():
        file.write_text(good + line)
        message = run(*command, env=statistician, fails=True).stderr
        assert "line 3" in message
        assert cause in message
    assert person(embedded).arm is None

    file.write_text(good + "P2,placebo,")
    assert "only the statistician" in run(*command, fails=True).stderr
    assert "Randomised 2" in run(*command, env=statistician).stdout
    assert (person(embedded).arm, person(embedded).randomised) == ("verum", day(14))
    file.write_text(good + "P2,verum,")
    assert "--replace" in run(*command, env=statistician, fails=True).stderr
    assert "Randomised 1" in run(*command, "--replace", env=statistician).stdout
    assert "verum" not in run("audit", "list").stdout
