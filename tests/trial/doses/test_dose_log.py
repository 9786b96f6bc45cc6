"""Doses as they are taken, and the intakes that follow from them."""

from datetime import UTC, datetime, timedelta

import pytest

from armswing.errors import InputError
from armswing.registry.people import participants
from armswing.trial.doses import dose_log
from armswing.trial.doses.drugs import anchors
from armswing.trial.doses.intakes import intakes_near
from armswing.trial.doses.records import Dose
from tests.trial.study import at, day, do, enrol, table, take


def add(store, when, drug=None, amount_mg=None, **fields):
    dose = Dose(taken_at=when, drug=drug, amount_mg=amount_mg, **fields)
    return do(store, dose_log.add, "P1", dose)


def logged(store):
    return [(r["taken_at"][11:16], r["drug"], r["amount_mg"]) for r in table(store, "doses")]


def intake_hours(store, drugs=None):
    with store.read() as db:
        found = intakes_near(db, participants.find(db, "P1"), day(0), drugs)
    hours = (found.times_s - at(0, 0).timestamp()) / 3600
    return [hour for hour in hours if 0 <= hour < 24], found.source


def test_a_removed_dose_stays_removed_when_it_is_sent_again(store):
    enrol(store)

    def report():
        with store.write() as db:
            return dose_log.record_dose(
                db, "P1", Dose(taken_at=at(0, 9)), source="device", actor="d"
            )

    assert (report(), report()) == (True, False)
    do(store, dose_log.remove, "P1", at(0, 9))
    assert (report(), table(store, "doses")) == (False, [])
    assert take(store, at(0, 9))
    with pytest.raises(InputError, match="cannot have been taken"):
        take(store, datetime.now(UTC) + timedelta(days=1))


def test_two_drugs_at_one_minute_are_kept_moved_and_removed_apart(store):
    enrol(store)
    assert add(store, at(0, 8), "levodopa", 100)
    assert add(store, at(0, 8), "entacapone", 200)
    assert not add(store, at(0, 8), "Levodopa ")
    assert not add(store, at(0, 8))
    assert add(store, at(0, 8), "levodopa", 125)
    assert do(store, dose_log.move, "P1", at(0, 8), at(0, 9)) == 2
    assert logged(store) == [("09:00", "entacapone", 200), ("09:00", "levodopa", 125)]
    with pytest.raises(InputError, match="entacapone and levodopa at that time: name the drug"):
        do(store, dose_log.remove, "P1", at(0, 9))
    do(store, dose_log.remove, "P1", at(0, 9), "Entacapone")
    assert logged(store) == [("09:00", "levodopa", 125)]


@pytest.mark.parametrize("other", ["levodopa", None])
def test_a_move_overwrites_no_dose(embedded, other):
    enrol(embedded)
    add(embedded, at(0, 8), "levodopa", 100)
    add(embedded, at(0, 9), other, 50)
    with pytest.raises(InputError, match="already has"):
        do(embedded, dose_log.move, "P1", at(0, 8), at(0, 9))
    assert logged(embedded) == [("08:00", "levodopa", 100), ("09:00", other, 50)]


def test_a_dose_from_a_button_gets_its_name_later(embedded):
    enrol(embedded)
    add(embedded, at(0, 8))
    add(embedded, at(0, 8), "paracetamol", 500)
    assert logged(embedded) == [("08:00", None, None), ("08:00", "paracetamol", 500)]
    add(embedded, at(0, 8), "levodopa", 100)
    assert logged(embedded) == [("08:00", "levodopa", 100), ("08:00", "paracetamol", 500)]


def test_an_anchoring_dose_settles_its_own_time_and_a_missed_one_cancels_it(embedded):
    enrol(embedded, dose_times="8:00 13:00 18:00")
    add(embedded, at(0, 10), "paracetamol")
    assert intake_hours(embedded) == ([8, 13, 18], "schedule")
    add(embedded, at(0, 13, 40), "levodopa", missed=True)
    assert intake_hours(embedded) == ([8, 18], "schedule")
    add(embedded, at(0, 9), "ABC-123")
    assert intake_hours(embedded) == ([9, 18], "recorded")
    assert intake_hours(embedded, ("levodopa",)) == ([8, 18], "schedule")


@pytest.mark.parametrize(
    ("drug", "chosen", "expected"),
    [
        ("Carbidopa/Levodopa 25/100", ("levodopa",), True),
        ("levodopa100", ("Levodopa",), True),
        ("carbidopa", ("dopa",), False),
        (None, ("levodopa",), True),
        ("Paracetamol 500 mg", None, False),
        ("levodopa + domperidone", None, True),
        ("paracetamol", ("paracetamol",), True),
    ],
)
def test_a_drug_is_matched_by_whole_words(drug, chosen, expected):
    assert anchors(drug, chosen) == expected
