import re
import signal
import subprocess
from contextlib import closing
from datetime import date, timedelta

import httpx
import numpy as np
import pytest
from click.testing import CliRunner

from armswing.cli import main
from armswing.registry.people import participants
from armswing.registry.staff import accounts
from armswing.service.demo import demo_study
from armswing.simulation import study as simulated
from armswing.store.database import Store
from armswing.trial.admin import leaving
from tests.dashboards.pages.hostile_study import SIGNED_IN, charts, words
from tests.deployments import ARMSWING, CLEAN, Deployment, eventually
from tests.trial import study

STORY = {(simulated.FADING, "response"), (simulated.SILENT, "silent")}


@pytest.mark.slow
def test_the_demo_from_its_link_to_its_end(tmp_path):
    env = CLEAN | {"TMPDIR": str(tmp_path), "ARMSWING_DATA": str(tmp_path / "real")}
    options = {"cwd": tmp_path, "env": env, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*ARMSWING, "demo"], **options) as demo:
        try:
            link = re.fullmatch(r"Open (http://127\.0\.0\.1:\d+)(\S+)\n", demo.stdout.readline())
            with httpx.Client(base_url=link[1], trust_env=False, timeout=60) as http:
                assert http.get(link[2], follow_redirects=True).url.path == "/cohort"
                printed = ""
                while "history is complete" not in printed:
                    printed += (line := demo.stdout.readline())
                    assert line, printed
                _check_the_study(http, link[2].partition("=")[2], printed)
            assert list(tmp_path.iterdir())
            demo.send_signal(signal.SIGTERM)
            assert demo.wait(60) == 0
        finally:
            demo.kill()
    assert not list(tmp_path.iterdir())


def _check_the_study(http, token, printed):
    def api(path):
        return http.get(f"/v1/{path}", headers={"Authorization": f"Bearer {token}"}).json()

    def recorded_s():
        return sum(day["recorded_s"] for day in api("exports/daily?format=json"))

    so_far_s = recorded_s()
    rows = re.findall(r"(SIM-\d+) .* ([\d.]+)° +([\d.]+)° +([\d.]+)°\n", printed)
    angles = {name: np.array(degrees, float) for name, *degrees in rows}
    angles.pop(simulated.SHRINKING, None)  # its calibrated value is at the floor, or missing
    calibrated, stride, true = np.array(list(angles.values())).T
    assert len(true) == 11
    assert calibrated == pytest.approx(true, rel=0.06)
    assert stride == pytest.approx(true, rel=0.06)
    faded = re.search(simulated.SHRINKING + r" .* ([\d.]+)° +([\d.]+)°\n", printed)
    assert float(faded[1]) == pytest.approx(float(faded[2]), abs=0.2)
    assert float(faded[2]) < 2
    assert "of a stride instead" in http.get(f"/participants/{simulated.SHRINKING}").text
    raised = {(alert["participant"], alert["kind"]) for alert in api("exports/alerts?format=json")}
    assert raised == STORY | {(simulated.SHRINKING, "arm_swing")}
    attention = words(http.get("/oversight")).partition("Needs attention")[2]
    attention = attention.partition("Enrolled")[0]
    assert "North Wear has fallen behind" in attention
    assert "South" not in attention
    for path in SIGNED_IN:
        assert "Simulated study" in http.get(path.replace("P0", simulated.FADING)).text
    for by in ("site", "arm"):
        for chart in charts(http.get(f"/cohort?by={by}")).values():
            assert len(chart["series"]) == 2
            for series in chart["series"]:
                # Week 2 is the baseline if the study began at a weekend, and has no change then.
                weeks = dict(zip(chart["x"]["values"], series["values"], strict=True))
                assert None not in (weeks[2], weeks[3]) or None not in (weeks[3], weeks[4])
    assert "After a dose" in http.get(f"/participants/{simulated.FADING}").text
    intervals = np.array(re.findall(r"([\d.]+) to ([\d.]+) +([\d.]+)°\n", printed), float)
    assert sum(low <= truth <= high for low, high, truth in intervals) >= 10
    tremor = {
        row["minutes"]: row["rest_tremor_percent"]
        for row in api(f"exports/tremor-curve?format=json&participant={simulated.TREMBLING}")
    }
    assert tremor[60] < 20 < 60 < tremor[270]
    assert eventually(lambda: recorded_s() > so_far_s)


@pytest.mark.slow
def test_the_feed_fills_a_deployment_and_a_restart_changes_nothing(tmp_path, services, monkeypatch):
    whole, two = simulated.cast, dict(STORY)
    monkeypatch.setattr(simulated, "cast", lambda day: [p for p in whole(day) if p.id in two])
    with Deployment(tmp_path, services) as deployed:
        deployed.start_server()
        deployed.start_worker()

        def feed():
            arguments = ["demo", "--feed", deployed.url, "--once"]
            result = CliRunner().invoke(main, arguments, env=deployed.env, catch_exceptions=False)
            assert result.exit_code == 0, result.output
            assert deployed.http.get(result.output.split()[1]).headers["location"] == "/"
            return [study.table(deployed.store, name) for name in ("alerts", "doses", "daily")]

        (alerts, doses, days), (alerts_after, doses_after, days_after) = feed(), feed()
    assert {(alert["participant"], alert["kind"]) for alert in alerts} >= STORY
    assert alerts_after == alerts
    assert len(doses_after) - len(doses) in (0, 1)  # one may have fallen due meanwhile
    assert days_after[:24] == days[:24]
    assert not any(day["disputed_samples"] for day in days_after)


@pytest.mark.slow
@pytest.mark.parametrize("begin", [study.enrol, study.configure])
@pytest.mark.parametrize("how", [[], ["--feed", "http://127.0.0.1:1"]])
def test_a_real_study_is_refused_and_left_alone(tmp_path, begin, how):
    with closing(Store.open(tmp_path, create=True)) as store:
        begin(store)
        result = CliRunner().invoke(main, ["demo", "--data", str(tmp_path), "--once", *how])
        assert (result.exit_code, "holds another study" in result.output) == (1, True)
        assert study.do(store, accounts.listing) == []
        with store.read() as db:
            assert len(participants.everyone(db)) <= 1


def test_a_restart_respects_a_withdrawal_and_a_closed_account(store):
    demo_study.set_up(store)
    assert len(demo_study.hand_out_watches(store)) == 12
    study.do(store, leaving.withdraw, "SIM-01")
    other = accounts.Account(name="other", role="administrator")
    study.do(store, accounts.create, other)
    study.do(store, accounts.close, demo_study.ACCOUNT)
    assert (demo_study.set_up(store), len(demo_study.hand_out_watches(store))) == (None, 11)


@pytest.mark.slow
def test_a_locked_demo_starts_again_and_sends_nothing(tmp_path):
    with closing(Store.open(tmp_path, create=True)) as store:
        demo_study.set_up(store)
        demo_study.hand_out_watches(store)
    data = ["--data", str(tmp_path)]
    assert CliRunner().invoke(main, ["lock", "--reason", "Analysis", *data]).exit_code == 0
    result = CliRunner().invoke(main, ["demo", "--once", *data])
    assert result.exit_code == 0, result.output
    assert "/sign-in?token=" in result.output
    assert "The study is locked" in result.output


@pytest.mark.slow
@pytest.mark.parametrize("first", [date(2026, 3, 26), date(2026, 10, 22), date(2027, 12, 28)])
def test_the_story_is_the_same_on_any_date(first):
    """So what the demo's test finds today holds on any other day, across clock changes too."""

    def story(today):
        enrolled = simulated.first_day(today)
        person = simulated.Person(4, enrolled)
        days = [enrolled + timedelta(n) for n in range((today - enrolled).days)]
        blocks = [person.sessions(day)[1] for day in days]
        after_dose_s = [b * 180 - person.doses_s(d)[0] for b, d in zip(blocks, days, strict=True)]
        return after_dose_s, [person.session(block).gyro_dps.sum() for block in blocks]

    assert story(first) == story(first + timedelta(4)) == story(date(2025, 7, 7))
