"""Diaries as people keep them. All values are invented."""

from datetime import date, time

import openpyxl
import pytest

from armswing.errors import InputError
from armswing.trial.doses import dose_log
from armswing.trial.doses.diary import import_diary
from armswing.trial.doses.records import Dose
from tests.trial.study import ADMIN, at, day, do, enrol, table


def imported(store, text):
    return import_diary(store, ADMIN, text.encode())


def clocks(store, name="doses"):
    return [row["taken_at"][11:16] for row in table(store, name)]


@pytest.mark.parametrize(
    "diary",
    [
        "participant,taken_at,amount_mg\nP1,2025-03-29 08:00,62.5\nP1,2025-04-01T06:00:00Z,100",
        "Diary\n\nID;Date;Time;Dose (mg)\nP1;29/03/2025;8:00;62,5\nP1;01/04/2025;08:00;100\n",
        "participant,time,dose_mg\nP1,3/29/25 8:00 AM,62.5\nP1,4/1/25 8:00 AM,100",
        "participant,timestamp,amount_mg\nP1,1743231600,62.5\nP1,1743487200000,100",
    ],
)
def test_diaries_are_read_in_the_participants_zone_and_twice_is_harmless(embedded, diary):
    enrol(embedded, timezone="Europe/Amsterdam")
    assert [import_diary(embedded, ADMIN, diary.encode()).recorded for _ in range(2)] == [2, 0]
    assert [(row["taken_at"], row["amount_mg"]) for row in table(embedded, "doses")] == [
        ("2025-03-29T07:00:00Z", 62.5),
        ("2025-04-01T06:00:00Z", 100),
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("P9,2025-03-04 08:00", "no participant 'P9'"),
        ("P1,2025-03-04", "no time of day"),
        ("P1,08:00", "without a date"),
        ("P1,2025-10-26 02:30", "occurs twice"),
        ("P1,03/04/2025 08:00", "day or the month first"),
    ],
)
def test_a_diary_with_a_fault_names_its_line_and_imports_nothing(embedded, line, cause):
    enrol(embedded, timezone="Europe/Amsterdam")
    with pytest.raises(InputError, match=f"line 3.*{cause}"):
        import_diary(embedded, ADMIN, f"participant,taken_at\nP1,{day(0)} 08:00\n{line}".encode())
    assert table(embedded, "doses") == []


def test_a_guessed_encoding_and_an_unused_column_are_pointed_out(embedded, run, tmp_path):
    enrol(embedded)
    diary = "participant,taken_at,drug,tablets\nP1,2025-03-03 08:00,lévodopa,2\n"
    (file := tmp_path / "diary.csv").write_text(diary, encoding="cp1252")
    warnings = run("doses", "import", file).stderr
    assert "Windows-1252" in warnings
    assert "not used: tablets" in warnings
    assert table(embedded, "doses")[0]["drug"] == "lévodopa"


@pytest.mark.parametrize(
    ("column", "taken", "missed"),
    [
        ("taken", "yes", "no"),
        ("Taken?", "TRUE", "FALSE"),
        ("dose taken", "1", "0"),
        ("status", "Taken", "Skipped"),
        ("missed", "", "x"),
        ("skipped", "N", "Y"),
    ],
)
def test_a_dose_that_was_not_taken_is_a_missed_dose(embedded, column, taken, missed):
    enrol(embedded)
    lines = f"P1,{day(0)},08:00,100,{taken}\nP1,{day(0)},13:00,0,{missed}"
    done = imported(embedded, f"participant,date,time,amount_mg,{column}\n{lines}")
    assert (done.missed, done.warnings) == (1, [])
    assert (clocks(embedded), clocks(embedded, "missed-doses")) == (["08:00"], ["13:00"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("taken", "maybe"),
        ("taken", ""),
        ("pill was swallowed or missed", "no"),
        ("notes", "forgot it"),
    ],
)
def test_an_unclear_answer_is_refused_and_the_remedy_named(embedded, column, cell):
    enrol(embedded)
    with pytest.raises(InputError, match="column named `taken`"):
        imported(embedded, f"participant,time,{column}\nP1,{day(0)} 08:00,{cell}")


@pytest.mark.parametrize(
    "diary",
    [
        "participant,date,time,am/pm\nP1,2025-03-14,8:00,AM\nP1,2025-03-14,1:00,PM",
        "participant,taken\nP1,2025-03-14 08:00\nP1,2025-03-14 13:00",
        "participant,time,timezone\nP1,2025-03-14 09:00,Europe/Paris\nP1,2025-03-14 13:00,",
    ],
)
def test_a_column_that_changes_the_time_is_used(embedded, diary):
    enrol(embedded)
    imported(embedded, diary)
    assert clocks(embedded) == ["08:00", "13:00"]


def test_a_corrected_diary_corrects_but_an_old_one_undoes_no_correction_by_staff(embedded):
    enrol(embedded)
    diary = (
        f"participant,time,drug,mg\nP1,{day(0)} 08:00,entacapone,200\nP1,{day(0)} 08:00,levodopa,"
    )

    def amounts():
        return {row["drug"]: row["amount_mg"] for row in table(embedded, "doses")}

    assert imported(embedded, diary + "100").recorded == 2
    assert imported(embedded, diary + "150").corrected == 1
    assert amounts() == {"entacapone": 200, "levodopa": 150}
    do(
        embedded,
        dose_log.add,
        "P1",
        Dose(taken_at=at(0, 8), drug="levodopa", amount_mg=50),
    )
    assert "line 3" in imported(embedded, diary + "150").warnings[0]
    assert amounts() == {"entacapone": 200, "levodopa": 50}
    with pytest.raises(InputError, match=r"line 4.*total amount"):
        imported(embedded, f"{diary}100\nP1,{day(0)} 08:00,Levodopa,50")


def test_a_wrong_year_and_a_drug_that_does_not_anchor_are_pointed_out(embedded):
    enrol(embedded)
    early, other = imported(embedded, "id,time,drug\nP1,2015-03-14 08:00,Paracetamol").warnings
    assert "before enrolment" in early
    assert "2015-03-14" in early
    assert other.endswith("do not anchor the response: Paracetamol")


def test_a_workbook_and_a_stated_date_order(embedded, run, tmp_path):
    enrol(embedded)
    book = openpyxl.Workbook()
    book.active.append(["Participant", "Date", "Time"])
    book.active.append(["P1", date(2025, 3, 4), time(8, 5)])
    book.save(tmp_path / "diary.xlsx")
    (tmp_path / "diary.csv").write_text("participant,time\nP1,04/03/2025 13:00")
    run("doses", "import", tmp_path / "diary.xlsx")
    run("doses", "import", tmp_path / "diary.csv", "--date-order", "dmy")
    times = [row["taken_at"] for row in table(embedded, "doses")]
    assert times == ["2025-03-04T08:05:00Z", "2025-03-04T13:00:00Z"]
