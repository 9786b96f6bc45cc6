"""A range of dates is applied to a table, or the export says that it is not."""

import html
import json
import re

import pytest

from armswing.service.maintenance import settle
from armswing.trial.admin import exclusions, leaving
from armswing.trial.reports.export_tables import ALL_TABLES
from armswing.trial.response import baselines
from tests.dashboards.pages.hostile_study import opened, put_estimate, send, words
from tests.trial.admin.helpers import rows
from tests.trial.study import configure, day, do, enrol, put_values, table

WEDNESDAY, NEXT_TUESDAY = day(9), day(15)
UNDATED = {name for name, each in ALL_TABLES.items() if not each.dating}


@pytest.fixture
def study(embedded):
    configure(embedded)
    enrol(embedded, site="North")
    put_values(embedded, "P1", [20, 21, 22, 23])
    do(embedded, leaving.complete, "P1", leaving.Leaving(date=day(27)))
    settle(embedded, None)
    return embedded


def dates(store, name, column, **more):
    found = table(store, name, first=WEDNESDAY, last=NEXT_TUESDAY, **more)
    return sorted({row[column] for row in found})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "column"), [("weekly", "date"), ("endpoints", "ADT"), ("oversight", "week")]
)
def test_a_range_from_a_wednesday_keeps_that_week(study, name, column):
    assert dates(study, name, column) == [str(day(7)), str(day(14))]


def test_a_visit_an_estimate_or_an_exclusion_that_touches_the_range_is_kept(embedded):
    configure(embedded, visits={"baseline": [-7, -1], "windows": {"A": [1, 3], "B": [10, 12]}})
    enrol(embedded, randomised=day(7))
    assert dates(embedded, "endpoints", "AVISIT") == ["A"]
    put_estimate(embedded, "P1", "baseline", 0, 12)
    put_estimate(embedded, "P1", "recent", 16, 12)
    assert dates(embedded, "response-estimates", "period") == ["baseline"]
    for first, last in ((1, 2), (5, 9), (16, 17)):
        span = exclusions.NewExclusion(first=day(first), last=day(last), reason="Flu")
        do(embedded, exclusions.exclude, "P1", span)
        do(embedded, baselines.start_baseline, "P1", day(last), "A new drug")
    assert dates(embedded, "exclusions", "first") == [str(day(5))]
    assert dates(embedded, "baselines", "since") == [str(day(9))]


@pytest.mark.slow
def test_the_command_and_the_api_say_where_dates_do_not_apply(study, run, api, tmp_path):
    assert {"cohort", "cohort-counts", "participants", "alert-readiness"} <= UNDATED
    for name in ALL_TABLES:
        said = run("export", name, "--first", WEDNESDAY).stderr
        assert ("dates do not apply" in said) == (name in UNDATED), name
    assert run("export", "participants").stderr == ""
    answer = api.get("/v1/exports/participants", params={"first": WEDNESDAY})
    assert "dates do not apply to participants" in answer.headers["Armswing-Warning"]
    assert len(answer.text.splitlines()) == 2
    assert "participants" in run("export", "all", "--last", WEDNESDAY, "-o", tmp_path / "a").stderr
    manifest = json.loads((tmp_path / "a/manifest.json").read_text())
    assert "participants" in manifest["dates_not_applied_to"]
    backwards = "--first", NEXT_TUESDAY, "--last", WEDNESDAY
    assert "before the first date" in run("export", "daily", *backwards, fails=True).stderr
    assert len(rows(run("export", "weekly", "--last", day(0)))) == 1


@pytest.mark.slow
def test_a_sponsor_chooses_dates_and_is_asked_where_they_do_not_apply(study):
    sponsor = opened(study).sponsor
    assert "First day" in words(sponsor.get("/downloads"))
    weeks = send(sponsor, "/downloads", table="oversight", first=WEDNESDAY, last=NEXT_TUESDAY)
    assert [line.split(",")[1] for line in weeks.text.splitlines()[1:]] == [
        str(day(7)),
        str(day(14)),
    ]
    asked = send(sponsor, "/downloads", table="cohort-counts", first=WEDNESDAY)
    assert "Dates do not apply to cohort-counts" in words(asked)
    answer = html.unescape(re.search(r'name="answers" value="(.*?)"', asked.text)[1])
    whole = send(sponsor, "/downloads", table="cohort-counts", first=WEDNESDAY, answers=answer)
    assert whole.text.startswith("by,group")


def test_figures_that_were_never_computed_say_so(embedded, run):
    enrol(embedded)
    assert "has not run yet" in run("export", "oversight").stderr
    run("flush")
    assert run("export", "oversight").stderr == ""
