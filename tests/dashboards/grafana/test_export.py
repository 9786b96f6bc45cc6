import re

import yaml
from click.testing import CliRunner
from grafana_foundation_sdk.models.dashboard import Dashboard

from armswing.cli import main
from tests.dashboards.grafana.influxql import exported, queries


def test_export_needs_no_store_and_can_be_repeated(tmp_path):
    environment = {"ARMSWING_INFLUX_COHORT_DATABASE": "figures", "ARMSWING_INFLUX_PASSWORD": "hush"}
    runs = []
    for _ in range(2):
        done = CliRunner().invoke(main, ["dashboards", "export", str(tmp_path)], env=environment)
        runs.append({str(path): path.read_text("utf-8") for path in tmp_path.rglob("*.*")})
        assert (done.exit_code, set(done.stdout.splitlines())) == (0, set(runs[-1]))
    assert runs[0] == runs[1]
    assert "hush" not in "".join(runs[0].values())
    sources = yaml.safe_load((tmp_path / "sponsors/datasources/armswing.yaml").read_bytes())
    assert [source["jsonData"]["dbName"] for source in sources["datasources"]] == ["figures"]


def test_each_grafana_has_what_its_files_refer_to(tmp_path):
    for audience, titles in {
        "team": {"Oversight", "Cohort", "Participant", "Alerts and adherence", "Operations"},
        "sponsors": {"Oversight", "Cohort"},
    }.items():
        boards, files = exported(tmp_path, audience)
        assert boards.keys() == titles
        rules = [rule for group in files["alerting"]["groups"] for rule in group["rules"]]
        used = {uid for board in boards.values() for _, uid, _ in queries(board)}
        used |= {step["datasourceUid"] for rule in rules for step in rule["data"]} - {"__expr__"}
        assert used == {source["uid"] for source in files["datasources"]["datasources"]}
        providers = files["dashboards"]["providers"]
        places = [p["options"]["path"].removeprefix("$GF_PATHS_PROVISIONING/") for p in providers]
        found = [path for place in places for path in (tmp_path / audience / place).glob("*.json")]
        assert len(found) == len(titles)
        assert {g["folder"] for g in files["alerting"]["groups"]} <= {
            p["folder"] for p in providers
        }
        assert not {p["name"] for p in providers} & {board["uid"] for board in boards.values()}
        assert "$" not in str(rules)
    assert used == {"armswing-cohort"}


def test_panels_have_labelled_axes_and_name_only_columns_that_they_select(tmp_path):
    for board in exported(tmp_path)[0].values():
        assert len(Dashboard.from_json(board).panels) == len({p["id"] for p in board["panels"]})
        for panel in [panel for panel in board["panels"] if panel["type"] != "row"]:
            assert panel["gridPos"]["x"] + panel["gridPos"]["w"] <= 24
            if panel["type"] in ("timeseries", "xychart"):
                assert panel["fieldConfig"]["defaults"]["custom"]["axisLabel"]
            text = " ".join(target["query"] for target in panel["targets"])
            selected = {*re.findall(r'AS "(.+?)"', text), "participant", "unfiltered"}
            assert {o["matcher"]["options"] for o in panel["fieldConfig"]["overrides"]} <= selected


def test_curves_are_xy_charts_since_an_empty_trend_panel_shows_an_error(tmp_path):
    panels = [panel for board in exported(tmp_path)[0].values() for panel in board["panels"]]
    assert "trend" not in {panel["type"] for panel in panels}
    curves = [panel for panel in panels if panel["type"] == "xychart"]
    assert len(curves) == 12
    for panel in curves:
        assert panel["pluginVersion"] == "11.1.0"
        assert panel["options"]["mapping"] == "auto"
        x = panel["fieldConfig"]["overrides"][0]["matcher"]["options"]
        for target in panel["targets"]:  # Grafana takes the first number as x
            assert re.search(r'AS "(.+?)"', target["query"])[1] == x


def test_with_a_second_influxdb_sponsors_never_learn_the_first(tmp_path):
    servers = {
        "ARMSWING_INFLUX_URL": "http://127.0.0.1:8086",
        "ARMSWING_INFLUX_COHORT_URL": "http://127.0.0.1:8087",
    }
    first, second = "$GF_ARMSWING_INFLUX_URL", "$GF_ARMSWING_INFLUX_COHORT_URL"
    for environment, cohort_url in ({}, first), (servers, second):
        CliRunner().invoke(main, ["dashboards", "export", str(tmp_path)], env=environment)
        for audience, urls in ("sponsors", [cohort_url]), ("team", [cohort_url, first]):
            file = yaml.safe_load((tmp_path / audience / "datasources/armswing.yaml").read_bytes())
            assert [source["url"] for source in file["datasources"]] == urls


def test_a_variable_stands_only_escaped_inside_a_regular_expression(tmp_path):
    for board in exported(tmp_path)[0].values():
        declared = "|".join(variable["name"] for variable in board["templating"].get("list", ()))
        for _, _, statement in queries(board):
            rest = re.sub(rf"=~ /\^\$\{{({declared}):regex\}}\$/|\$timeFilter", "", statement)
            assert not re.search(r"\$[\w{]|\[\[", rest), statement
