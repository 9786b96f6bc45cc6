"""Endpoints by visit window, from simulated signals."""

from statistics import median

import pytest

from armswing.errors import InputError
from armswing.registry.settings.endpoints import Visits
from armswing.service.maintenance import settle
from armswing.trial.admin import roster
from armswing.trial.reports.figures import read_figures
from tests.trial.study import (
    SHORT_DAYS,
    at,
    configure,
    day,
    do,
    enrol,
    settled,
    table,
    upload,
    walks,
)

VISITS = {
    "baseline": [-7, -1],
    "windows": {"Year 50": [18_000, 18_006], "Week 1": [1, 7], "Week 4": [22, 28]},
}
ONE_DAY_IS_ENOUGH = SHORT_DAYS | {"week_min_worn_days": 1, "week_min_swing_days": 1}


def begin(store, names=("P1",)):
    configure(store, visits=VISITS, validity=ONE_DAY_IS_ENOUGH, access={"smallest_group": 3})
    for name in names:
        enrol(store, name)
        do(store, roster.amend, name, roster.Details(randomised=day(7)))


def medians(store, **chosen):
    return [row for row in settled(store, "endpoints", **chosen) if row["PARAMCD"] == "ROMMED"]


@pytest.mark.slow
def test_each_expected_visit_has_a_row_pooled_from_its_swings(store):
    begin(store)
    upload(store, walks(at(0, 10), 20, bouts=3))
    upload(store, walks(at(6, 10), 40, bouts=1))
    upload(store, walks(at(7, 10), 30))
    upload(store, walks(at(14, 10), 60))  # between two windows
    baseline, first, missed, future = rows = medians(store)
    assert [(r["AVISIT"], r["AVISITN"], r["ADY"], r["AWHI"]) for r in rows] == [
        ("Baseline", 0, -7, -1),
        ("Week 1", 1, 1, 7),
        ("Week 4", 2, 22, 28),
        ("Year 50", 3, 18_000, 18_006),
    ]
    swings = [s for s in table(store, "swings", last=day(6)) if s["gait"] == "filtered"]
    assert baseline["AVAL"] == pytest.approx(median(s["rom_deg"] for s in swings), abs=0.001)
    assert (baseline["ABLFL"], baseline["CHG"], first["ADT"]) == ("Y", None, str(day(7)))
    assert first["CHG"] == pytest.approx(first["AVAL"] - baseline["AVAL"])
    assert first["METHOD"] == first["BASEMETH"] == table(store, "daily")[0]["method"]
    assert (missed["AVAL"], missed["REASND"]) == (None, "no data in the window")
    assert (missed["AWOPENFL"], future["AWOPENFL"]) == (None, "Y")
    assert future["REASND"].startswith("the window opens on")

    upload(store, walks(at(3, 10), 50, bouts=6))  # late, into a window that has been kept
    assert medians(store)[0]["AVAL"] > baseline["AVAL"] + 15


def test_without_randomisation_or_a_baseline_the_rows_say_so(embedded):
    begin(embedded)
    enrol(embedded, "P2")
    upload(embedded, walks(at(8, 10), 30))
    assert {row["REASND"] for row in medians(embedded, participant="P2")} == {"not randomised"}
    baseline, first, *_ = medians(embedded, participant="P1")
    assert (baseline["ABLFL"], first["ABLFL"], first["BASE"]) == (None, None, None)
    assert (first["ANL01FL"], first["CHGREAS"]) == ("Y", "there is no baseline")


def test_the_cohort_counts_from_randomisation_and_from_the_same_baseline(embedded):
    names = ("P1", "P2", "P3")
    begin(embedded, names)
    for number, name in enumerate(names):
        upload(embedded, walks(at(2, 10), 20, bouts=1), name)
        upload(embedded, walks(at(8, 10), 24 + number**2, bouts=1), name)
    settle(embedded, None)
    (week,) = do(embedded, read_figures).weeks
    changes = [row["CHG"] for row in medians(embedded) if row["AVISIT"] == "Week 1"]
    assert (week.week, week.rom_median_change_n) == (1, 3)
    assert week.rom_median_change_deg == round(sum(changes) / 3)


@pytest.mark.parametrize(
    ("visits", "cause"),
    [
        ({"windows": {"A": [1, 7]}}, "need a baseline"),
        ({"baseline": [-7, 0]}, "no study day 0"),
        ({"baseline": [-7, 1]}, "end before randomisation"),
        ({"baseline": [-1, -7]}, "first, last"),
        ({"baseline": [-7, -1], "windows": {"A": [1, 7], "B": [7, 9]}}, "A and B overlap"),
    ],
)
def test_impossible_windows_are_refused(visits, cause):
    with pytest.raises(InputError, match=cause):
        Visits.checked(**visits)
