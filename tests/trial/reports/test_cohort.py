"""Cohort figures, blinding and statistics."""

from itertools import product
from statistics import median

import pytest

from armswing.registry.staff.access import ForbiddenError, User
from armswing.service.maintenance import settle
from armswing.trial.admin import leaving, roster
from armswing.trial.reports.figures import Spread, read_figures
from armswing.trial.reports.statistics import cohort_statistics
from armswing.trial.reports.suppression import shown_groups, spread_of
from tests.dashboards.pages import hostile_study
from tests.deployments import Deployment
from tests.trial.study import (
    ADMIN,
    STATISTICIAN,
    configure,
    day,
    do,
    enrol,
    put_days,
    put_values,
    table,
)

SPONSOR = User("sue", "sponsor")


def fill(store):
    """Sites of 7, 6 and 1; two arms of 7. One arm gains a degree more each week."""
    configure(store)
    for n, site in enumerate(["North"] * 7 + ["South"] * 6 + ["West"]):
        name, gain = f"P{n}", n % 2 + n / 100
        enrol(store, name, site=site, arm=("placebo", "verum")[n % 2], affected_side="left")
        weeks = [10 + n + week * gain for week in range(3 if n < 4 else 2)]
        put_values(store, name, weeks)
        put_values(store, name, [value - 1 - n / 10 for value in weeks], gait="unfiltered")
        put_days(store, [(10, 20 + n)] * 3, name=name)
    settle(store, None)


def weeks_of(store, by="all", user=SPONSOR):
    rows = do(store, read_figures, user=user).weeks
    return {(row.group, row.week): row for row in rows if row.by == by}


def endpoint_rows(store, **chosen):
    rows = table(store, "endpoints", STATISTICIAN, **chosen)
    return [row for row in rows if row["PARAMCD"] == "ROMMED"]


def test_no_small_group_can_be_found_by_subtraction():
    for sizes in product(range(8), repeat=3):
        shown = shown_groups(dict(enumerate(sizes)), 5)
        hidden = sum(sizes) - sum(sizes[group] for group in shown)
        assert all(sizes[group] >= 5 for group in shown)
        assert not shown or not 0 < hidden < 5
    assert shown_groups({"a": 5, "b": 6, "c": 0}, 5) == {"a", "b"}


@pytest.mark.parametrize(("size", "step"), [(3, 1), (9, 1), (10, 0.5), (29, 0.5), (30, 0.1)])
def test_a_smaller_group_is_rounded_more(size, step):
    values = [10.03 + 0.37 * n for n in range(size)]
    spread = spread_of(values)
    assert spread.deg == pytest.approx(step * round(median(values) / step))
    assert (spread.q1_deg is None) == (size < 10)


def test_a_median_is_never_one_persons_value():
    assert spread_of([10, 20, 60]).deg == 30


@pytest.mark.slow
def test_figures_are_right_suppressed_and_blinded(store):
    fill(store)
    found = do(store, read_figures, user=SPONSOR)
    assert {row.group: row.enrolled for row in found.groups} == {
        "all": 14, "North": 7, "South": None, "West": None,
    }  # fmt: skip
    weeks = {(row.group, row.week): row for row in found.weeks}
    assert weeks.keys() == set(product(("all", "North"), (1, 2)))
    first = weeks["all", 1]
    assert first.spread("rom_median") == Spread(14, 13, 16.5, 20)
    assert (first.rom_p95_deg, first.rom_median_change_deg, first.response_deg) == (33, None, 16.5)
    assert found == do(store, read_figures, user=ADMIN)
    by_arm = weeks_of(store, "arm", STATISTICIAN)
    gains = {arm: by_arm[arm, 2].rom_median_change_deg for arm in ("placebo", "verum")}
    assert gains == {"placebo": 0, "verum": 1}


@pytest.mark.slow
def test_the_settings_choose_the_smallest_group_and_can_keep_values_from_sponsors(embedded):
    fill(embedded)
    configure(embedded, access={"smallest_group": 8})
    assert not weeks_of(embedded, "site")
    settle(embedded, None)
    assert weeks_of(embedded)
    assert not weeks_of(embedded, "site")
    configure(embedded, access={"hide_values_from": ["sponsors"]})
    assert not weeks_of(embedded)
    assert weeks_of(embedded, user=ADMIN)
    assert table(embedded, "cohort-counts", SPONSOR)[0]["enrolled"] == 14
    with pytest.raises(ForbiddenError, match="endpoint values"):
        table(embedded, "cohort", SPONSOR)


def test_a_change_across_classifiers_is_left_out_and_says_why(embedded):
    configure(embedded)
    enrol(embedded)
    for week, method in enumerate(["v1-a-b", "v2-a-b", "v2-new-b"]):
        put_values(embedded, "P1", [10 + week], first=day(7 * week), method=method)
    _, upgraded, retrained = endpoint_rows(embedded)
    assert (upgraded["CHG"], upgraded["CHGREAS"]) == (1, None)
    assert (retrained["AVAL"], retrained["CHG"], retrained["BASEMETH"]) == (12, None, "v1-a-b")
    assert "another method" in retrained["CHGREAS"]


@pytest.mark.slow
def test_a_transfer_leaves_earlier_weeks_at_the_first_site(embedded):
    configure(embedded, access={"smallest_group": 3})
    for n in range(7):
        enrol(embedded, f"P{n}", site="North" if n < 4 else "South")
        put_values(embedded, f"P{n}", [10, 11])
    do(embedded, roster.amend, "P0", roster.Details(site="South", since=day(7)))
    settle(embedded, None)
    sizes = {place: row.rom_median_n for place, row in weeks_of(embedded, "site").items()}
    assert sizes == {("North", 1): 4, ("South", 1): 3, ("North", 2): 3, ("South", 2): 4}
    assert [row["SITEID"] for row in endpoint_rows(embedded, participant="P0")] == [
        "North",
        "South",
    ]


def test_the_page_influxdb_and_the_exports_agree_on_change_from_baseline(services, tmp_path):
    """Five gain 4° in week 2, in which six others have their baseline."""
    with Deployment(tmp_path, services) as deployment:
        store, influx = deployment.store, deployment.influx()
        configure(store)
        for n in range(11):
            enrol(store, f"P{n}")
            weeks, first = ([10 + n, 14 + n], day(0)) if n < 5 else ([20 + n], day(7))
            put_values(store, f"P{n}", weeks, first=first)
        settle(store, None)
        influx.publish(store)

        changes = [row["CHG"] for row in endpoint_rows(store) if row["CHG"] is not None]
        assert changes == [4] * 5
        query = "SELECT * FROM armswing_cohort_weeks WHERE week = 2"
        for row in (table(store, "cohort")[1], *influx.query(query, cohort=True)):
            assert (row["rom_median_change_n"], row["rom_median_change_deg"]) == (5, 4)
            assert row["rom_median_n"] == 11
        token = hostile_study.open_accounts(store)["sponsor"]
        page = hostile_study.visitor(hostile_study.application(store), token).get("/cohort")
        (series,) = hostile_study.charts(page)["Change in the median"]["series"]
        assert (series["values"], series["n"]) == ([None, 4], [None, 5])


@pytest.mark.slow
def test_the_page_draws_median_quartiles_and_n(embedded):
    hostile_study.fill(embedded)
    site = hostile_study.opened(embedded)
    everyone = hostile_study.charts(site.sponsor.get("/cohort"))
    level = everyone["Median range of motion"]["Everyone"]
    assert [level[part][0] for part in ("low", "values", "high", "n")] == [22, 24.5, 27, 10]
    assert everyone["Change in the 95th percentile"]["Everyone"]["values"] == [None, 4]
    by_site = hostile_study.charts(site.sponsor.get("/cohort?by=site"))["Median range of motion"]
    assert by_site[hostile_study.NORTH]["values"] == [22, 24]
    assert by_site["South"]["values"] == [27, 29]
    by_arm = hostile_study.charts(site.statistician.get("/cohort?by=arm"))["Median range of motion"]
    assert by_arm[hostile_study.ARMS[0]]["values"] == [24, 26]


@pytest.mark.slow
def test_the_page_leads_with_the_studys_endpoints_and_says_who_is_behind_them(embedded):
    """Of seven, one withdraws in week 2, and one has no long bouts in week 3."""
    listed = {"endpoints": [{"code": "LONG", "measure": "rom_deg", "bouts": "long"}]}
    configure(embedded, **listed)
    for n in range(7):
        enrol(embedded, f"P{n}")
        put_values(embedded, f"P{n}", [30, 28, 25][: 2 if n < 2 else 3], bouts="long")
    do(embedded, leaving.withdraw, "P0", leaving.Leaving(date=day(12)))
    settle(embedded, None)
    sponsor = hostile_study.opened(embedded).sponsor
    drawn = hostile_study.charts(sponsor.get("/cohort"))
    level, change, *_ = (chart["Everyone"] for chart in drawn.values())
    assert (level["values"], level["n"]) == ([30, 28, 25], [7, 7, 5])
    assert change["values"] == [None, -2, -5]
    assert drawn["Participants still in the study"]["Everyone"]["values"] == [7, 7, 6]
    assert drawn["Participants who had withdrawn"]["Everyone"]["values"] == [0, 0, 1]
    configure(embedded, **listed, access={"hide_values_from": ["sponsors"]})
    assert do(embedded, read_figures, user=SPONSOR).endpoint_weeks == ()


@pytest.mark.slow
def test_statistics_and_endpoints(store):
    fill(store)
    assert not any("arm" in row.comparison for row in do(store, cohort_statistics))
    rows = {(r.comparison, r.measure): r for r in do(store, cohort_statistics, user=STATISTICIAN)}
    filtering = rows["filtered less unfiltered", "rom_median_deg"]
    assert (filtering.n, filtering.estimate) == (14, 1.65)
    assert filtering.p == pytest.approx(2 / 2**14, rel=1e-3)
    arms = rows["arm placebo less arm verum", "change in rom_median_deg"]
    assert arms.low <= arms.estimate <= arms.high < -0.8
    assert rows["after less before a dose", "response_deg"].estimate == 16.5
    assert 0.95 < rows["week to week", "rom_median_deg"].estimate < 1
    assert "fewer than 5" in rows["most less least affected side", "rom_median_deg"].reason

    own = [
        r
        for r in table(store, "endpoints", STATISTICIAN, participant="P1")
        if r["PARAMCD"] == "ROMMED"
    ]
    assert [(r["AVISITN"], r["ABLFL"], r["BASE"], r["CHG"], r["TRT01P"]) for r in own] == [
        (1, "Y", 11, None, "verum"),
        (2, None, 11, 1.01, "verum"),
        (3, None, 11, 2.02, "verum"),
    ]


def test_arms_reach_influxdb_only_while_unblinded(services, tmp_path):
    with Deployment(tmp_path, services) as deployment:
        store, influx = deployment.store, deployment.influx()

        def published():
            influx.publish(store)
            statements = "SELECT * FROM /.*/", "SHOW SERIES"
            return str([influx.query(s, cohort=c) for s in statements for c in (False, True)])

        fill(store)
        assert "verum" not in published()
        configure(store, blinded=False)
        assert "verum" in published()
        rows = influx.query("SELECT * FROM armswing_cohort_weeks WHERE \"by\" = 'all'", cohort=True)
        assert [(row["week"], row["rom_median_n"]) for row in rows] == [(1, 14), (2, 14)]
        assert "participant" not in str(influx.query("SHOW SERIES", cohort=True))
        configure(store, blinded=True)
        assert "verum" not in published()
