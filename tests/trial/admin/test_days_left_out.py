"""Days outside enrolment, and excluded days, stay stored and enter nothing."""

import pytest

from armswing.registry.staff import audit_review
from armswing.trial.admin import exclusions
from armswing.trial.admin.exclusions import Days, NewExclusion
from tests.trial.admin.helpers import person, rows, send, valid_days
from tests.trial.study import (
    SHORT_DAYS,
    at,
    configure,
    day,
    do,
    dosed_day,
    enrol,
    settled,
    table,
    upload,
    walks,
)


def test_a_previous_wearer_counts_only_while_no_date_is_stated(embedded, run):
    configure(embedded, validity=SHORT_DAYS | {"week_min_worn_days": 1, "week_min_swing_days": 1})
    enrol(embedded, enrolled=None)
    upload(embedded, walks(at(-5, 9), 45))
    upload(embedded, walks(at(1, 9), 20))
    assert valid_days(embedded) == [-5, 1]
    run("participant", "amend", "P1", "--enrolled", day(0))
    assert valid_days(embedded) == [1]
    assert table(embedded, "daily")[0]["reason"] == f"before enrolment on {day(0)}"
    assert [week["valid"] for week in table(embedded, "weekly")] == [False, True]
    assert not any(row["CHG"] for row in table(embedded, "endpoints"))
    run("participant", "amend", "P1", "--clear", "enrolled")
    assert valid_days(embedded) == [-5, 1]


def test_excluding_one_watch_and_undoing_it_restores_every_value(store):
    configure(store)
    enrol(store)
    enrol(store, wrist="right")
    dosed_day(store, 0)
    dosed_day(store, 1)
    upload(store, walks(at(1, 10), 15, wrist="right"), watch=2)
    before = settled(store, "daily"), table(store, "responses")
    assert any(row["valid"] and row["date"] == str(day(1)) for row in before[1])

    days = {"first": day(1), "last": day(3)}
    do(store, exclusions.exclude, "P1", NewExclusion(**days, wrist="left", reason="Arm in a sling"))
    untouched, left, right = settled(store, "daily")
    assert untouched == before[0][0]
    assert (left["valid"], left["rom_median_deg"]) == (False, None)
    assert left["reason"] == "excluded: Arm in a sling"
    assert (right["valid"], right["asymmetry_percent"]) == (True, None)
    assert not any(row["valid"] for row in table(store, "responses", first=day(1)))

    do(store, exclusions.lift, "P1", Days(**days))
    assert [row | {"revision": 0} for row in settled(store, "daily")] == [
        row | {"revision": 0} for row in before[0]
    ]
    assert table(store, "responses") == before[1]


def test_overlapping_exclusions_are_undone_one_at_a_time(embedded, run, api):
    enrol(embedded)
    flu = "exclude", "P1", "--first", day(0), "--last", day(5)
    assert "--reason" in run(*flu, fails=True).stderr
    assert "no watch on the right" in run(*flu, "--reason=x", "--wrist=right", fails=True).stderr
    run(*flu, "--reason", "Flu")
    run(*flu, "--reason", "Influenza")
    fall = {"first": str(day(4)), "last": str(day(8))}
    url = "/v1/participants/P1/exclusions"
    assert api.post(url, json=fall | {"reason": " "}).status_code == 422
    assert api.post(url, json=fall | {"reason": "A fall", "last": str(day(3))}).status_code == 422
    assert api.post(url, json=fall | {"reason": "A fall"}).status_code == 204
    listed = [(row["first"], row["reason"]) for row in rows(run("export", "exclusions"))]
    assert listed == [(str(day(0)), "Influenza"), (str(day(4)), "A fall")]

    run(*flu, "--undo")
    assert f"In force: {day(4)} to {day(8)}" in run(*flu, "--undo", fails=True).stderr
    why = [person(embedded).why_left_out(day(n), "left") for n in (3, 4, 8, 9)]
    assert why == [None, "excluded: A fall", "excluded: A fall", None]
    assert api.delete(url, params=fall).status_code == 204
    assert person(embedded).exclusions == ()


@pytest.mark.slow
def test_a_withdrawal_keeps_its_date_and_reason_and_can_be_undone(embedded, run, api):
    configure(embedded)
    token = enrol(embedded)
    upload(embedded, walks(at(0, 9), 20))
    upload(embedded, walks(at(3, 9), 20))
    url = "/v1/participants/P1/withdrawal"
    for wrong in ({"date": str(day(-1))}, {"date": "2199-01-01"}, {"when": str(day(1))}):
        assert api.post(url, json=wrong).status_code == 422
    assert api.post(url, json={"date": str(day(1)), "reason": "Moved abroad"}).status_code == 204
    assert valid_days(embedded) == [0]
    (row,) = table(embedded, "participants")
    assert (row["withdrawn"], row["withdrawal_reason"]) == (str(day(1)), "Moved abroad")
    assert send(api, token, walks(at(1, 9), 20)).status_code == 403

    run("withdraw", "P1", "--backlog", "accept")
    assert person(embedded).withdrawn == day(1)
    over_midnight = walks(at(1, 23, 58), 20)
    assert send(api, token, over_midnight).json() == {"samples": 9000}
    assert send(api, token, walks(at(2, 9), 20)).status_code == 403
    assert [row["date"] for row in settled(embedded, "daily")] == [str(day(n)) for n in (0, 1, 3)]

    assert "reinstate" in run("complete", "P1", fails=True).stderr
    run("reinstate", "P1")
    assert send(api, token, walks(at(2, 9), 20)).status_code == 200
    assert {2, 3} < set(valid_days(embedded))
    assert do(embedded, audit_review.verify).fault is None


@pytest.mark.slow
@pytest.mark.parametrize(("choice", "status"), [({}, 200), ({"backlog": "refuse"}, 403)])
def test_completion_takes_the_backlog_unless_told_not_to(embedded, api, choice, status):
    token = enrol(embedded)
    api.post("/v1/participants/P1/completion", json={"date": str(day(1))} | choice)
    shown = api.get("/v1/participants/P1").json()
    assert (shown["status"], shown["completed"]) == ("completed", str(day(1)))
    assert "arm" not in shown
    assert send(api, token, walks(at(1, 9), 20)).status_code == status
    assert send(api, token, walks(at(2, 9), 20)).status_code == 403
    assert api.post("/v1/participants/P1/reinstatement").status_code == 204
    assert send(api, token, walks(at(2, 9), 20)).status_code == 200
