import pytest

from armswing.trial.admin import exclusions, leaving
from tests.dashboards.pages.hostile_study import opened, words
from tests.trial import study

pytestmark = pytest.mark.slow


def lost_days(store):
    shown = words(opened(store).monitor.get("/participants/P1"))
    return shown.partition("Days that do not count")[2].partition("Tremor in gait")[0]


def test_every_lost_day_has_a_reason_in_minutes_and_a_next_step(own_store):
    study.configure(own_store, validity={})
    study.enrol(own_store)
    flu = exclusions.NewExclusion(first=study.day(4), last=study.day(4), reason="Flu")
    study.do(own_store, exclusions.exclude, "P1", flu)
    study.do(own_store, leaving.complete, "P1", leaving.Leaving(date=study.day(5)))
    worn = {"worn_daytime_s": 12 * 3600, "valid": False}
    for number, fields in enumerate(
        [
            {"valid": True},
            {"valid": False, "worn_daytime_s": 35_999},
            worn | {"free_swing_s": 80.75, "flags": "tremor"},
            worn | {"flags": "orientation"},
        ]
    ):
        study.put_values(own_store, "P1", [20], period="day", first=study.day(number), **fields)
    shown = lost_days(own_store)
    assert "03-03" not in shown
    assert "03-04 Worn too little between 08:00 and 22:00 (9 h 59 min of the 10 h needed)" in shown
    assert "swinging freely (1 min 20 s of the 2 min needed). Ask about walks" in shown
    assert "Strong tremor may have hidden" in shown
    assert "03-06 Watch not worn as declared. Ask which wrist" in shown
    assert "03-07 Excluded: Flu." in shown
    assert "03-08 No data arrived. Ask whether" in shown


def test_someone_who_never_sent_anything_has_lost_every_day(own_store):
    study.enrol(own_store)
    study.do(own_store, leaving.withdraw, "P1", leaving.Leaving(date=study.day(11)))
    assert lost_days(own_store).count("No data arrived") == 12
