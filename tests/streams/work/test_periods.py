"""Days that a study leaves out, two wrists, and the rows that exports are made of."""

from contextlib import closing

import numpy as np
import pytest

from armswing.models.signal.samples import Samples
from armswing.registry.people import participants
from armswing.store.database import Store
from armswing.store.values import read_revisions
from armswing.streams.work.values import day_records
from armswing.trial.admin import exclusions, set_aside
from tests.streams.harness import current, settled
from tests.trial.study import at, configure, day, do, enrol, upload, walks

ONE_DAY_MAKES_A_WEEK = {
    "min_worn_hours": 0,
    "min_free_swing_s": 20,
    "week_min_worn_days": 1,
    "week_min_swing_days": 1,
}
NOT_MEASURES = {
    *("participant", "date", "wrist", "gait", "bouts", "valid", "reason", "flags", "method"),
    *("lost_samples", "clipped_samples", "disputed_samples", "settings_version", "revision"),
}


@pytest.fixture
def study(tmp_path):
    with closing(Store.open(tmp_path, create=True)) as store:
        configure(store, validity=ONE_DAY_MAKES_A_WEEK)
        enrol(store)
        yield store


def rows_of(store, rows):
    with store.read() as db:
        return list(rows(db, participants.find(db, "P1")))


def tuesday(**fields):
    return exclusions.NewExclusion(first=day(1), last=day(1), reason="lent out", **fields)


@pytest.mark.slow
def test_an_excluded_day_leaves_every_value_and_comes_back(study):
    upload(study, walks(at(0, 12), 20))
    upload(study, walks(at(1, 12), 40))
    monday, before = settled(study)[::6]
    do(study, exclusions.exclude, "P1", tuesday())

    for row in settled(study)[6:]:
        assert not row["valid"]
        assert (row["flags"], row["reason"]) == ("excluded", "excluded: lent out")
        assert {row[name] for name in row.keys() - NOT_MEASURES} == {None}
    week = current(study, period="week")[0]
    assert (week["valid"], week["days"], week["flags"]) == (True, 1, "excluded")
    for name in ("swings", "rom_p95_deg", "calibrated_swings", "rest_s", "recorded_s", "worn_s"):
        assert week[name] == monday[name]
    for rows in (day_records.swing_rows, day_records.calibrated_swing_rows, day_records.bout_rows):
        assert {row.date for row in rows_of(study, rows)} == {day(0)}

    do(study, exclusions.lift, "P1", exclusions.Days(first=day(1), last=day(1)))
    assert settled(study)[6] == before | {"revision": 3}


def test_a_previous_wearers_week_has_no_values_and_says_why(study):
    upload(study, walks(at(-2, 12), 45))
    week = settled(study, period="week")[0]
    assert (week["valid"], week["days"], week["rom_median_deg"]) == (False, 0, None)
    assert week["reason"].endswith(f"before enrolment on {day(0)}")


def test_a_day_whose_samples_are_set_aside_goes_and_stays_on_record(study):
    upload(study, walks(at(1, 12), 40))
    swings = settled(study)[0]["swings"]
    do(study, set_aside.set_aside, "P1", tuesday())
    assert settled(study) == current(study, period="week") == []
    with study.read() as db:
        first, *_, last = [row for row in read_revisions(db, "P1") if row.period == "day"]
    assert first.swings == swings
    assert (first.revision, last.revision, last.gait, last.valid) == (1, 2, None, False)


def test_asymmetry_needs_two_valid_wrists_and_coordination_two_usable_ones(study):
    enrol(study, wrist="right")
    for number, right_s in ((0, 30), (1, 30), (2, 8)):
        upload(study, walks(at(number, 12), 20, bouts=1))
        upload(study, walks(at(number, 12), 40, bouts=1, seconds=right_s, wrist="right"), watch=2)
    do(study, exclusions.exclude, "P1", tuesday(wrist="right"))
    both, other_excluded, other_invalid = settled(study)[::12]
    assert [row["valid"] for row in (both, other_excluded, other_invalid)] == [True] * 3
    assert both["asymmetry_percent"] == pytest.approx(-50, abs=3)
    assert other_excluded["asymmetry_percent"] is other_excluded["coordination"] is None
    assert other_invalid["asymmetry_percent"] is None

    wednesday = exclusions.NewExclusion(first=day(2), last=day(2), reason="ill")
    do(study, exclusions.exclude, "P1", wednesday)
    assert settled(study, period="week")[0]["coordination"] == both["coordination"] > 0.9


def test_each_bouts_record_holds_the_medians_of_its_own_swings(study):
    upload(study, walks(at(0, 9), 10, bouts=1, seconds=12))
    upload(study, walks(at(0, 23, 59), 30, bouts=1, seconds=50))
    settled(study)
    short, evening, morning = bouts = rows_of(study, day_records.bout_rows)
    assert short.duration_s == pytest.approx(12, abs=4)
    assert evening.duration_s == morning.duration_s == pytest.approx(50, abs=4)
    assert (morning.date, morning.start_s) == (day(1), at(1, 0).timestamp())

    paper = rows_of(study, day_records.swing_rows)
    true = rows_of(study, day_records.calibrated_swing_rows)
    for bout in bouts:
        own = ("filtered", bout.start_s)
        ranges = [s.rom_deg for s in paper if (s.gait, s.bout_start_s) == own]
        true_ranges = [s.rom_calibrated_deg for s in true if (s.gait, s.bout_start_s) == own]
        assert (bout.swings, bout.calibrated_swings) == (len(ranges), len(true_ranges))
        assert bout.rom_median_deg == pytest.approx(np.median(ranges), abs=1e-3)
        assert bout.rom_calibrated_median_deg == pytest.approx(np.median(true_ranges), abs=1e-3)


def test_a_day_with_a_dead_axis_is_invalid_and_enters_nothing(study):
    upload(study, walks(at(0, 12), 20))
    sound = walks(at(1, 12), 20)
    upload(study, Samples(sound.time_us, sound.acc_g, sound.gyro_dps * np.float32([1, 1, 0])))
    monday, faulty = settled(study)[::6]
    assert (faulty["valid"], faulty["flags"]) == (False, "gyroscope_axis")
    assert "z axis is dead" in faulty["reason"]
    assert faulty["rom_median_deg"] is faulty["swings"] is faulty["rest_s"] is None
    assert current(study, period="week")[0]["swings"] == monday["swings"]
    assert {row.date for row in rows_of(study, day_records.swing_rows)} == {day(0)}
