"""From simulated raw signals and doses to the day's response."""

import pytest

from armswing.trial.admin import corrections
from armswing.trial.doses import dose_log
from tests.trial.study import at, configure, do, enrol, settled, table, take, upload, walks

pytestmark = pytest.mark.slow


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

    do(store, corrections.correct, "P1", corrections.Correction(dose_times="9:00"))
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
    assert long_bouts(store) == assumed | {
        "dose_source": "recorded",
        "doses_reported": 1,
        "doses_assumed": 0,
    }
    curve = {(r["bouts"], r["minutes"]): r["median_deg"] for r in table(store, "dose-curve")}
    assert curve.keys() == {("long", 60), ("short", 90)}
    assert curve["long", 60] == pytest.approx(32, abs=1.5)

    configure(store, endpoint={"measure": "rom_calibrated_deg"}, doses={"min_bouts": 4})
    assert not long_bouts(store)["valid"]
