"""From simulated raw signals and doses to the day's response."""

from datetime import UTC, datetime, timedelta

import pytest

from armswing.errors import InputError
from armswing.trial.admin import roster
from armswing.trial.doses import dose_log
from armswing.trial.doses.diary import import_diary
from tests.trial.study import (
    ADMIN,
    at,
    configure,
    day,
    do,
    enrol,
    settled,
    table,
    take,
    upload,
    walks,
)


def long_bouts(store):
    return next(row for row in settled(store, "responses") if row["bouts"] == "long")


def test_a_late_or_corrected_dose_corrects_the_response(store):
    configure(store, endpoint={"measure": "rom_calibrated_deg"})
    enrol(store)
    upload(store, walks(at(0, 8, 45), 20, bouts=3))
    upload(store, walks(at(0, 10), 32, bouts=3))
    upload(store, walks(at(0, 10, 30), 60, bouts=4, seconds=12))  # short bouts, of another size
    row = long_bouts(store)
    assert (row["valid"], row["response_deg"], row["dose_source"]) == (False, None, "none")
    assert "no dose" in row["reason"]

    do(store, roster.correct, "P1", roster.Correction(dose_times="9:00"))
    assumed = long_bouts(store)
    assert assumed["dose_source"] == "schedule"
    assert assumed["response_deg"] == pytest.approx(12, abs=1.5)
    assert assumed["response_low_deg"] < assumed["response_deg"] < assumed["response_high_deg"]
    assert (assumed["pre_bouts"], assumed["post_bouts"]) == (3, 3)

    take(store, at(0, 10))
    row = long_bouts(store)
    assert (row["dose_source"], row["response_deg"]) == ("recorded", None)
    assert "too little gait: 0 swings in 0 bouts after a dose" in row["reason"]

    do(store, dose_log.move, "P1", at(0, 10), at(0, 9))
    assert long_bouts(store) == assumed | {"dose_source": "recorded"}
    curve = {(r["bouts"], r["minutes"]): r["median_deg"] for r in table(store, "dose-curve")}
    assert curve.keys() == {("long", 60), ("short", 90)}
    assert curve["long", 60] == pytest.approx(32, abs=1.5)

    configure(store, endpoint={"measure": "rom_calibrated_deg"}, doses={"min_bouts": 4})
    assert not long_bouts(store)["valid"]


def test_a_removed_dose_stays_removed_when_it_is_sent_again(store):
    enrol(store)

    def report():
        with store.write() as db:
            return dose_log.record_dose(
                db, "P1", dose_log.Dose(taken_at=at(0, 9)), source="device", actor="d"
            )

    assert (report(), report()) == (True, False)
    do(store, dose_log.remove, "P1", at(0, 9))
    assert (report(), table(store, "doses")) == (False, [])
    assert take(store, at(0, 9))
    with pytest.raises(InputError, match="cannot have been taken"):
        take(store, datetime.now(UTC) + timedelta(days=1))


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


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("P9,2025-03-04 08:00", "no participant 'P9'"),
        ("P1,2025-03-04", "not a date and time"),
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
