"""Diaries as platforms and spreadsheets export them. All values are invented.

P1 lives in Amsterdam, at UTC+1.
"""

import pytest

from armswing.errors import InputError
from armswing.recordings.options import DiaryOptions
from armswing.trial.doses.diary import import_diary
from tests.trial.study import ADMIN, configure, enrol, table, take
from tests.trial.study import at as utc

D = "2025-03-04"


@pytest.fixture
def store(embedded):
    enrol(embedded, timezone="Europe/Amsterdam")
    return embedded


def imported(store, text, *, dry_run=False, replace=False, **options):
    content = text.replace(" | ", "\n").encode()
    chosen = DiaryOptions(**options)
    return import_diary(store, ADMIN, content, chosen, dry_run=dry_run, replace=replace)


def doses(store, name="doses"):
    """In UTC."""
    return [f"{row['taken_at'][11:16]} {row['drug'] or ''}".strip() for row in table(store, name)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "diary",
    [
        f"id,time (UTC) | P1,{D} 07:40",
        f"id,taken_at_gmt | P1,{D} 07:40",
        f"id,Date (UTC),Time | P1,{D},07:40",
        f"id,date,time (UTC-5) | P1,{D},02:40",
        f"id,time (UTC),timezone | P1,{D} 07:40,Asia/Tokyo",
        f"id,time | P1,{D}T07:40:00+00:00[Europe/London]",
        f"id,local time,time (UTC) | P1,{D} 16:40,{D} 07:40",
        f"Timestamp,id,Date of dose,Time of dose | 2025-03-05 21:14:09,P1,{D},08:40",
        f"id,intake logged at,dose time | P1,{D} 21:14,{D} 08:40",
        f"id,date,planned intake,time | P1,{D},08:00,08:40",
        f"id,created_at,time | P1,{D} 21:14,{D} 08:40",
        f"id,date,scheduled time,actual time | P1,{D},08:00,08:40",
        f"id,entry date,date,time | P1,2025-03-09,{D},8.40",
        f"id,day,date,time | P1,2,{D},0840",
        f"id,date | P1,{D} 08:40",
        f"id,date,time | P1,{D} 12:00:00,08:40",
        f"id,date,time | P1,{D} 00:00:00,1899-12-31 08:40:00",
        f"id,time,tablets,visit | P1,{D} 08:40,2,1 | P1,{D} 08:40,1,2",
        f"record_id,dose_log_timestamp,dose_log_complete,time | P1,,, | P1,{D} 22:00,2,{D} 08:40",
    ],
)
def test_the_time_of_the_dose_is_chosen_by_its_meaning(store, diary):
    imported(store, diary)
    assert [row["taken_at"] for row in table(store, "doses")] == [f"{D}T07:40:00Z"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "diary",
    [
        f"id,Time,Taken | P1,{D} 08:00,{D} 08:40 | P1,{D} 13:00,",
        f"id,date,due,intake time | P1,{D},08:00,08:40 | P1,{D},13:00,",
        f"id,date,reminder,time,taken | P1,{D},08:00,08:40,yes | P1,{D},13:00,,no",
        "id;Reminded;Taken;Reminded (ISO 8601);Taken (ISO 8601)"
        f" | P1;04/03/2025 08:00;04/03/2025 08:40;{D}T07:00:00Z;{D}T07:40:00Z"
        f" | P1;04/03/2025 13:00;;{D}T12:00:00Z;",
    ],
)
def test_a_reminder_without_an_intake_is_a_missed_dose(store, diary):
    imported(store, diary)
    assert (doses(store), doses(store, "missed-doses")) == (["07:40"], ["12:00"])


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Medication Name", "ABC-1", "ABC-2"),
        ("med", "ABC-1", "ABC-2"),
        ("Name", "ABC-1", "ABC-2"),
        ("What did you take?", "ABC-1", "ABC-2"),
        ("Medikament", "Levodopa", "Ibuprofen"),
    ],
)
def test_the_drug_is_found_under_any_name(store, header, first, second):
    lines = f"P1,{D} 08:00,oral,{first},100 mg | P1,{D} 13:00,oral,{second},62.5mg"
    imported(store, f"id,time,drug route,{header},Dosage | {lines}")
    assert doses(store) == [f"07:00 {first}", f"12:00 {second}"]
    assert [row["amount_mg"] for row in table(store, "doses")] == [100, 62.5]


def test_a_persons_own_name_is_no_drug(store):
    imported(store, f"id,name,time | P1,N. N.,{D} 08:00 | P1,N. N.,{D} 13:00")
    assert doses(store) == ["07:00", "12:00"]


GRID = " | ".join(f"P1,{D} {hour}:00,levodopa,OFF" for hour in (13, 14, 15))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("diary", "cause"),
    [
        (f"id,time,timestamp | P1,{D} 08:40,{D} 21:14", "each of time, timestamp"),
        (f"id,date,dose 1,dose 2 | P1,{D},08:00,13:00", "each of dose 1, dose 2"),
        (f"id,date,time,time 2 | P1,{D},08:00,13:00", "each of time, time 2"),
        (f"id,reminder | P1,{D} 08:00", "none says when a dose was taken"),
        (f"id,time,drug,other medication | P1,{D} 08:00,A,B", "could be the drug"),
        (f"id,timestamp,dose date | P1,2025-03-06 21:14,{D}", "under dose date"),
        (f"id,time,medication | P1,{D} 08:00,yes | P1,{D} 13:00,no", "doses not taken"),
        (f"id,time,status | P1,{D} 08:00,OFF | P1,{D} 12:00,On with dyskinesia", "ON and OFF"),
        (f"id,time,ON,OFF | P1,{D} 08:00,,x | P1,{D} 12:00,x,", "ON and OFF"),
        (f"id,time,today | P1,{D} 08:00,Mild | P1,{D} 12:00,Severe", "states or scores"),
        (f"id,time,mobility | P1,{D} 08:00,2 | P1,{D} 12:00,4", "states or scores"),
        (f"id,time,drug,state | P1,{D} 08:00,levodopa,OFF | P1,{D} 12:00,,ON", "line 3 names no"),
        (f"id,time,drug,state | {GRID}", "a row for every hour"),
        (f"id,date,time,woke up | P1,{D},22:00,07:00", "other events"),
        (f"id,date,time | P1,{D},08:00 | P1,{D},12:00 | P1,{D},04:00", "line 4.*12-hour"),
        (f"id,time | P1,{D} 20:00 | P1,{D} 00:30", "line 3.*after midnight"),
        ("id,time,notes | P1,,none", "no row with a dose"),
    ],
)
def test_a_diary_that_could_mean_something_else_is_refused(store, diary, cause):
    with pytest.raises(InputError, match=cause):
        imported(store, diary)
    assert doses(store) == []


def test_the_user_settles_a_doubt_by_naming_the_column(store):
    diary = f"id,time,timestamp,drug,medication,state | P1,{D} 08:40,{D} 21:14,A,B,OFF"
    imported(store, diary, time_column="timestamp", drug_column="medication")
    assert doses(store) == ["20:14 B"]
    imported(store, f"id,log date,log time | P1,{D},22:00", time_column="log time", replace=True)
    assert doses(store) == ["21:00"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "is_doubted"),
    [
        (f"P1,2025-03-05 08:00,A | P1,{D} 20:00,A | P1,{D} 00:30,A", False),
        (f"P1,2025-03-05 08:00,A | P1,{D} 08:00,A | P1,{D} 12:00,A", False),
        (f"P1,{D} 08:00,A | P1,{D} 12:00,A | P1,{D} 08:00,B", False),
        (f"P1,{D} 08:00,A | P1,{D} 18:00,A | P1,{D} 13:00,A", True),
    ],
    ids=["newest first", "newest day first", "drug by drug", "added later"],
)
def test_rows_that_are_merely_out_of_order_are_imported(store, lines, is_doubted):
    done = imported(store, f"id,time,drug | {lines}")
    assert done.recorded == 3
    assert any("line 4" in warning for warning in done.warnings) == is_doubted


def test_a_corrected_time_or_drug_is_announced_and_can_replace_the_old_and_be_undone(store):
    take(store, utc(1, 20))
    imported(store, "id,time,drug | P1,2025-03-03 22:00,A")
    others = ["21:00 A", "20:00"]
    old = f"id,time,drug | P1,{D} 08:00,A | P1,{D} 13:00,A"
    new = f"id,time,drug | P1,{D} 09:00,A | P1,{D} 13:00,B"
    imported(store, old)
    assert f"(P1 {D} 08:00 A, P1 {D} 13:00 A). They stay" in imported(store, new).warnings[0]
    assert len(doses(store)) == 6
    assert imported(store, new, replace=True).removed == 2
    assert set(doses(store)) == {"08:00 A", "12:00 B", *others}
    assert imported(store, new).warnings == []
    imported(store, old, replace=True)
    assert set(doses(store)) == {"07:00 A", "12:00 A", *others}


def test_a_dry_run_shows_the_reading_needs_no_reason_and_leaves_no_trace(store, run, tmp_path):
    configure(store, access={"require_reason": True})
    (file := tmp_path / "diary.csv").write_text(f"id,time (UTC),mood\nP1,{D} 07:40,fine\n")
    trail = run("audit", "list").stdout
    shown = " ".join(run("doses", "import", file, "--dry-run").stdout.split())
    assert "time (UTC) when the dose was taken, in UTC mood not used" in shown
    assert f"2 P1 {D}T08:40:00+01:00 yes recorded" in shown
    assert "would record 1 doses" in shown
    assert run("audit", "list").stdout == trail
    assert doses(store) == []


def test_all_bad_lines_are_named_at_once(store):
    with pytest.raises(InputError, match=r"(?s)line 2.*'P8'.*line 4.*'P9'"):
        imported(store, f"id,time | P8,{D} 08:00 | P1,{D} 08:00 | P9,{D} 08:00")
