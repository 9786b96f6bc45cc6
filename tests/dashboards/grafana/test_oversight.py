"""The oversight dashboard, and the cohort's listed endpoints, on a real InfluxDB."""

import pytest
import time_machine

from armswing.dashboards.grafana import cohort, oversight
from armswing.dashboards.grafana.catalogue import Folder
from armswing.service.maintenance import settle
from armswing.store.influx.projection import date_time_s
from armswing.trial.admin import erasure
from tests.dashboards.grafana.influxql import expand, queries
from tests.dashboards.pages.hostile_study import NORTH
from tests.dashboards.pages.test_oversight_page import fill
from tests.deployments import Deployment
from tests.trial.study import ADMIN, at, configure, day, enrol, put_values


@pytest.mark.slow
def test_the_sponsors_database_answers_each_query_and_forgets_an_erased_site(services, tmp_path):
    (board,) = Folder("study", (oversight.view,)).dashboards()
    with Deployment(tmp_path, services) as deployment:
        store, influx = deployment.store, deployment.influx()

        def answers(*sites):
            influx.publish(store)
            with time_machine.travel(at(28, 12)):
                asked = {name: expand(text, board, site=sites) for name, _, text in queries(board)}
            return {name: influx.query(text, cohort=True) for name, text in asked.items()}

        fill(store)
        found = answers(NORTH, "West")

        def cells(name, *columns):
            return [tuple(row[column] for column in columns) for row in found[name]]

        assert {source for _, source, _ in queries(board)} == {"armswing-cohort"}
        assert cells("$site", "value") == [(NORTH,), ("South",), ("West",)]
        assert set(cells("Needs attention", "Site")) == {(NORTH,)}
        assert ("Too little wear: 84 of its 84 lost days.",) in cells("Needs attention", "Why")
        heads = [cells(name, "last") for name in ("Enrolled", "Target", "Withdrawn", "Completed")]
        assert heads == [[(18,)], [(40,)], [(0,)], [(0,)]]
        weeks = cells("Week by week", "Site", "Week of", "Valid days", "Too little walking")
        assert {(NORTH, "2025-03-24", 0, 0), ("West", "2025-03-24", 21, None)} < set(weeks)
        so_far = cells("Enrolment and visit windows so far", "site", "Enrolled", "Windows met")
        assert so_far == [(NORTH, 6, 6), ("West", 3, 3)]
        valid = cells("Valid days B", "site", "percent_valid")
        assert [share for site, share in valid if site == NORTH] == [100, 100, 0, 0]
        assert cells("Valid days", "Whole study") == [(100,), (100,), (66.7,), (66.7,)]
        assert (len(found["Wear"]), len(found["Wear B"])) == (4, 8)
        assert cells("Enrolment", "Enrolled", "Target") == [(18, 40)] * 5
        assert found["Doses reported"] == found["Doses reported B"] == []  # nobody has any
        *_, latest = cells("Lost days by cause", "time", "Too little wear")
        assert latest == (date_time_s(day(21)), pytest.approx(100 * 42 / 63))

        with time_machine.travel(at(28, 13)):
            for name in ("P15", "P16", "P17"):
                erasure.erase(store, ADMIN, name)
        found = answers("West")
        assert cells("$site", "value") == [(NORTH,), ("South",)]


@pytest.mark.slow
def test_the_cohort_dashboard_draws_the_chosen_endpoint(services, tmp_path):
    (board,) = Folder("study", (cohort.view,)).dashboards()
    listed = [
        {"code": bouts.upper(), "measure": "rom_deg", "bouts": bouts} for bouts in ("short", "long")
    ]
    with Deployment(tmp_path, services) as deployment:
        store, influx = deployment.store, deployment.influx()
        configure(store, endpoints=listed)
        for n in range(5):
            enrol(store, f"P{n}")
            put_values(store, f"P{n}", [15, 14], bouts="short")
            put_values(store, f"P{n}", [30, 27], bouts="long")
        settle(store, None)
        influx.publish(store)
        found = {
            name: influx.query(expand(text, by="all", group="all", code="LONG"), cohort=True)
            for name, _, text in queries(board)
        }
    assert [row["value"] for row in found["$code"]] == ["LONG", "SHORT"]
    assert [row["Median"] for row in found["Endpoint $code"]] == [30, 27]
    (change,) = found["Endpoint $code: change from baseline"]
    assert (change["Study week"], change["Median"], change["Participants"]) == (2, -3, 5)
