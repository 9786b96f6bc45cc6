"""Every query of the oversight dashboard, on a real InfluxDB."""

import pytest
import time_machine

from armswing.dashboards.grafana import oversight
from armswing.dashboards.grafana.catalogue import Folder
from armswing.trial.admin import erasure
from tests.dashboards.grafana.influxql import expand, queries
from tests.dashboards.pages.hostile_study import NORTH
from tests.dashboards.pages.test_oversight_page import fill
from tests.deployments import Deployment
from tests.trial.study import ADMIN, at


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
        valid = cells("Valid days", "site", "valid_percent")
        assert [share for site, share in valid if site == NORTH] == [100, 100, 0, 0]
        assert len(found["Wear"]) == 8
        assert len(found["Enrolment"]) == 10
        assert found["Doses reported"] == []  # nobody has a prescription

        with time_machine.travel(at(28, 13)):
            for name in ("P15", "P16", "P17"):
                erasure.erase(store, ADMIN, name)
        found = answers("West")
        assert cells("$site", "value") == [(NORTH,), ("South",)]
