"""Cohort figures, blinding and statistics."""

from itertools import product

import pytest

from armswing.registry.access import User
from armswing.service.maintenance import settle
from armswing.trial.reports import cohort
from armswing.trial.reports.statistics import cohort_statistics
from tests.deployments import Deployment
from tests.trial.study import ADMIN, STATISTICIAN, configure, do, enrol, put_days, put_values, table

SPONSOR = User("sue", "sponsor")


def fill(store):
    """Sites of 7, 6 and 1; two arms of 7. One arm gains a degree more each week."""
    configure(store)
    for n, site in enumerate(["North"] * 7 + ["South"] * 6 + ["West"]):
        name, gain = f"P{n}", n % 2 + n / 100
        enrol(store, name, site=site, arm=("placebo", "verum")[n % 2], affected_side="left")
        weeks = [10 + n + week * gain for week in range(3 if n < 4 else 2)]
        put_values(store, name, weeks)
        put_values(store, name, [median - 1 - n / 10 for median in weeks], gait="unfiltered")
        put_days(store, [(10, 20 + n)] * 3, name=name)
    settle(store, None)


def test_no_small_group_can_be_found_by_subtraction():
    for sizes in product(range(8), repeat=3):
        shown = cohort.shown_groups(dict(enumerate(sizes)))
        hidden = sum(sizes) - sum(sizes[group] for group in shown)
        assert all(sizes[group] >= 5 for group in shown)
        assert not shown or not 0 < hidden < 5
    assert cohort.shown_groups({"a": 5, "b": 6, "c": 0}) == {"a", "b"}


def test_figures_are_right_suppressed_and_blinded(store):
    fill(store)
    found = do(store, cohort.figures, user=SPONSOR)
    assert {row["group"]: row["enrolled"] for row in found["groups"]} == {
        "all": 14, "North": 7, "South": None, "West": None,
    }  # fmt: skip
    weeks = {(row["group"], row["week"]): row for row in found["weeks"]}
    assert weeks.keys() == set(product(("all", "North"), (1, 2)))
    first = weeks["all", 1]
    assert [first[f"rom_median_{name}"] for name in cohort.STATISTICS] == [14, 13.25, 16.5, 19.75]
    assert (first["rom_p95_deg"], first["rom_median_change_deg"], first["response_deg"]) == (
        33,
        0,
        16.5,
    )
    assert found == do(store, cohort.figures, user=ADMIN)
    unblinded = do(store, cohort.figures, user=STATISTICIAN)["weeks"]
    gains = {
        r["group"]: r["rom_median_change_deg"]
        for r in unblinded
        if (r["by"], r["week"]) == ("arm", 2)
    }
    assert gains == {"placebo": 0.06, "verum": 1.07}


def test_statistics_and_endpoints(store):
    fill(store)
    assert not any("arm" in row["comparison"] for row in do(store, cohort_statistics))
    rows = {
        (r["comparison"], r["measure"]): r for r in do(store, cohort_statistics, user=STATISTICIAN)
    }
    filtering = rows["filtered less unfiltered", "rom_median_deg"]
    assert (filtering["n"], filtering["estimate"]) == (14, 1.65)
    assert filtering["p"] == pytest.approx(2 / 2**14, rel=1e-3)
    arms = rows["arm placebo less arm verum", "change in rom_median_deg"]
    assert arms["low"] <= arms["estimate"] <= arms["high"] < -0.8
    assert rows["after less before a dose", "response_deg"]["estimate"] == 16.5
    assert 0.95 < rows["week to week", "rom_median_deg"]["estimate"] < 1
    assert "fewer than 5" in rows["most less least affected side", "rom_median_deg"]["reason"]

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
