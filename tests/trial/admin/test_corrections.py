"""Corrections keep later corrections, and a transfer keeps earlier days' site."""

from datetime import time

import pytest

from armswing.errors import InputError
from armswing.registry.staff.access import ForbiddenError, User
from armswing.trial.admin import roster
from armswing.trial.admin.corrections import Correction, correct
from tests.trial.admin.helpers import person
from tests.trial.study import day, do, enrol

HOME, AWAY = "Europe/Amsterdam", "America/New_York"


def corrected(store, since=None, **fields):
    since = None if since is None else day(since)
    return do(store, correct, "P1", Correction(since=since, **fields))


def days_away(store):
    calendar = person(store).calendar
    return [n for n in range(40) if calendar.zone_on(day(n)).key == AWAY]


@pytest.mark.parametrize(
    ("mending", "departure"),
    [([(8, AWAY)], 8), ([(10, HOME), (12, AWAY)], 12), ([(12, AWAY), (10, HOME)], 12)],
)
def test_mending_a_departure_keeps_the_return(embedded, mending, departure):
    enrol(embedded, timezone=HOME)
    corrected(embedded, 10, timezone=AWAY)
    corrected(embedded, 20, timezone=HOME)
    for since, zone in mending:
        corrected(embedded, since, timezone=zone)
    assert days_away(embedded) == list(range(departure, 20))


def test_an_earlier_schedule_keeps_a_later_one_unless_told_not_to(embedded, run):
    enrol(embedded)
    corrected(embedded, 20, dose_times="10:00")
    earlier = "participant", "correct", "P1", "--since", day(5), "--dose-times", "8:00"
    assert f"dose times still holds from {day(20)}" in run(*earlier).stdout
    schedule = [person(embedded).dose_times(day(n)) for n in (4, 5, 20)]
    assert schedule == [(), (time(8),), (time(10),)]
    run(*earlier, "--replace-later")
    assert person(embedded).dose_times(day(20)) == (time(8),)


def test_axes_pass_through_a_change_of_wrist_and_a_wrist_ends_at_the_next(embedded):
    enrol(embedded)
    enrol(embedded, wrist="right")
    corrected(embedded, 10, watch=1, wrist="right")
    corrected(embedded, 20, watch=1, wrist="left")
    corrected(embedded, 15, watch=2, axes="y,x,-z")
    assert corrected(embedded, watch=1, axes="x,-y,-z") == []
    corrected(embedded, 10, watch=2, wrist="right")
    corrected(embedded, 12, watch=2, wrist="left")

    def worn(number):
        return [(p.wrist, p.axes) for p in person(embedded).placements(day(number)).values()]

    assert worn(0) == worn(11) == [("left", "x,-y,-z"), ("right", "x,y,z")]
    assert worn(12) == [("right", "x,-y,-z"), ("left", "x,y,z")]
    assert worn(19) == [("right", "x,-y,-z"), ("left", "y,x,-z")]
    assert worn(20) == [("left", "x,-y,-z"), ("right", "y,x,-z")]
    corrected(embedded, 12, watch=2, wrist="left", replace_later=True)
    assert worn(30) == worn(19)


def test_a_transfer_keeps_the_site_of_earlier_days(embedded, run):
    enrol(embedded, site="North")
    run("participant", "amend", "P1", "--site", "West")
    run("participant", "amend", "P1", "--site", "South", "--since", day(14))
    moved = person(embedded)
    sites = [moved.site_on(each) for each in (day(13), day(14), moved.today)]
    assert (sites, moved.site) == (["North", "South", "West"], "West")
    run("participant", "amend", "P1", "--site", "East", "--from-start")
    assert person(embedded).site_on(day(0)) == "East"
    with pytest.raises(InputError, match="in the future"):
        do(embedded, roster.amend, "P1", roster.Details(site="North", since=day(40_000)))


def test_sites_that_differ_in_case_or_spaces_are_one(embedded):
    enrol(embedded, site=" St  Mary")
    enrol(embedded, "P2", site="stmary ")
    enrol(embedded, "P3", site="Other")
    do(embedded, roster.amend, "P3", roster.Details(site="ST MARY"))
    assert {person(embedded, name).site for name in ("P1", "P2", "P3")} == {"St Mary"}
    cleo = User("cleo", "clinician", ("st mary",))
    do(embedded, roster.amend, "P1", roster.Details(site="STMARY"), user=cleo)
    assert person(embedded).sites == ()
    with pytest.raises(ForbiddenError):
        do(embedded, roster.amend, "P1", roster.Details(site="Other"), user=cleo)
