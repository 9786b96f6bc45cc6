"""Every query, on a real InfluxDB that the pipeline filled from simulated signals."""

import operator
import secrets
import time
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest
from fastapi.testclient import TestClient

from armswing.config import InfluxConfig, StreamConfig, configured
from armswing.dashboards.trends import SINCE_DOSE_AXIS
from armswing.ingest_gateway import client
from armswing.models.calendar import monday_of
from armswing.registry.people import participants
from armswing.service.maintenance import settle
from armswing.service.web import create_app
from armswing.simulation.signals import Episode, simulate
from armswing.store import dead_letters, operations_history
from armswing.store.database import Store
from armswing.store.influx.projection import date_time_s
from armswing.store.influx.publisher import Influx
from armswing.streams.embedded import DirectIntake
from armswing.trial.alerts import lifecycle
from armswing.trial.alerts.records import KINDS
from armswing.trial.reports.figures import read_figures
from armswing.trial.response import estimates, tremor
from scripts import services
from tests.dashboards.grafana.influxql import expand, exported, queries
from tests.trial.study import MONDAY, at, configure, day, do, enrol, table, take, walks

ODD_SITE = 'St. Mary\'s (A/B) "East"'
PEOPLE = ["P.0", *(f"P{n}" for n in range(10, 19))]  # unescaped, the first would match the second
FADING, SILENT = PEOPLE[0], PEOPLE[-2:]
SETTINGS = {
    "name": "Trial",
    "simulated": True,
    "validity": {"min_worn_hours": 0, "min_free_swing_s": 20}
    | {"week_min_worn_days": 1, "week_min_swing_days": 1},
    "alerts": {"silent_hours": 72, "wearing_off": False, "arm_swing": False},
}


def shaking(when, *, rest_dps, moving_dps):
    """Two minutes of tremor at rest, then one of strong tremor in an arm that moves."""
    samples = simulate([Episode("rest", 180)], start_s=when.timestamp(), seed=0)
    time_s = np.arange(len(samples)) / 100
    moving = time_s >= 120
    gyro = samples.gyro_dps.copy()
    gyro[:, 0] += np.where(moving, moving_dps, rest_dps) * np.sin(2 * np.pi * 5 * time_s)
    gyro[:, 0] += moving * 20 * np.sin(2 * np.pi * time_s)
    return replace(samples, gyro_dps=gyro)


def signals(name, today):
    """Each upload with its day. One person's response falls from 16° to 4°, after 20 days."""

    def walked(number, clock, rom_deg, **options):
        samples = walks(at(number - today, *clock), rom_deg, **options)  # the same on any date
        return number, replace(samples, time_us=samples.time_us + today * 86_400_000_000)

    days = range(today - 30, today) if name == FADING else (today - 15, today - 8, today - 1)
    for number in days:
        if name in SILENT and number == today - 1:
            continue
        if number == today - 25:  # too short to be valid
            yield walked(number, [10], 20, bouts=1, seconds=14)
            continue
        before = 20 + PEOPLE.index(name) + (number - today) / 10
        gain = 4 if name == FADING and number >= today - 10 else 16
        yield walked(number, [8, 45], before)
        yield walked(number, [10], before + gain)
        if name == FADING:  # a curve needs gait at more times since the dose
            yield walked(number, [11, 20], before + gain, bouts=1)
            yield walked(number, [14, 30], before, bouts=1)
        if name == FADING and number == today - 2:
            yield number, shaking(at(number, 12), rest_dps=20, moving_dps=300)


@pytest.fixture(scope="module")
def influx_url():
    if "InfluxDB" in services.missing():
        pytest.skip("needs InfluxDB: run `make services`")
    with services.running_influx() as influx:
        yield f"http://127.0.0.1:{influx.port}"


@pytest.fixture(scope="module")
def trial(influx_url, tmp_path_factory):
    folder, name = tmp_path_factory.mktemp("trial"), f"test_{secrets.token_hex(4)}"
    today, sent = (datetime.now(UTC).date() - MONDAY).days, []
    with pytest.MonkeyPatch.context() as patch, closing(Store.open(folder, create=True)) as store:
        patch.setenv("ARMSWING_INFLUX_URL", influx_url)
        patch.setenv("ARMSWING_INFLUX_DATABASE", name)
        patch.setenv("ARMSWING_INFLUX_COHORT_DATABASE", f"{name}_cohort")
        configure(store, **SETTINGS)
        with TestClient(create_app(store, DirectIntake(store, StreamConfig()))) as http:
            for n, person in enumerate(PEOPLE):
                about = {"site": "North" if n < 5 else ODD_SITE, "arm": ("placebo", "verum")[n % 2]}
                token = enrol(store, person, enrolled=day(today - (15 if n else 30)), **about)
                for number, samples in signals(person, today):
                    client.send(http, token, samples, patience_s=1)
                    take(store, at(number, 9), person)
                    sent.append(len(samples))
            assert [http.post("/v1/samples").status_code for _ in range(3)] == [401] * 3
        settle(store, None)
        quiet = next(a for a in do(store, lifecycle.listing) if a.participant == SILENT[0])
        do(store, lifecycle.acknowledge, quiet.id, "Called.")
        with store.write() as db:
            dead_letters.keep(db, "a", source="samples", participant=None, reason="", payload=b"")
        operations_history.measure(store, lambda: 7)
        (influx := Influx(configured(InfluxConfig))).publish(store)
        boards, files = exported(folder)
        patch.undo()
        yield SimpleNamespace(
            store=store, influx=influx, boards=boards, files=files, today=today, sent=sent
        )


def answers(trial, title, **variables):
    board = trial.boards[title]
    return {
        name: trial.influx.query(expand(text, board, **variables), cohort=uid == "armswing-cohort")
        for name, uid, text in queries(board)
    }


class Checked(dict):
    """Each query's rows. Reading one removes it, so that a test can show it has read them all."""

    def __init__(self, trial, title, **variables):
        super().__init__(answers(trial, title, **variables))
        assert len(self) == len(list(queries(trial.boards[title])))
        assert self.take("", "Study", "Signals", "Endpoint") == [("Trial", "SIMULATED", "rom_deg")]

    def take(self, name, *columns):
        return pick(self.pop(name), *columns)


def pick(rows, *columns):
    return list(map(operator.itemgetter(*columns), rows))


def dated(rows, *columns, **wanted):
    rows = [row for row in rows if wanted.items() <= row.items()]
    times = [{"time": date_time_s(datetime.fromisoformat(row["date"]).date())} for row in rows]
    return pick([row | when for row, when in zip(rows, times, strict=True)], *columns)


@pytest.mark.parametrize(("by", "group"), [("all", "all"), ("site", ODD_SITE)])
def test_cohort(trial, by, group):
    found, everyone = Checked(trial, "Cohort", by=by, group=group, code="PRIMARY"), by == "all"
    assert found.take("$by", "value") == ["all", "site"]
    assert found.take("$group", "value") == (["all"] if everyone else ["North", ODD_SITE])
    this_week = 8 * (monday_of(day(trial.today)) == monday_of(day(trial.today - 1)))
    assert found.take("Enrolled", "enrolled") == [10]
    assert found.take("Active", "active") == [8]
    assert found.take("Valid this week", "valid_this_week") == [this_week]
    assert found.take("Open alerts", "alerts_open") == [3]
    assert found.take("Counts", "Group", "Enrolled", "Active", "Alerts raised", "Suppressed") == [
        (group, 10, 8, 3, False) if everyone else (group, 5, 3, 2, False)
    ]
    assert found.take("Open alerts by kind", KINDS["silent"], KINDS["response"]) == [(2, everyone)]
    weeks = [row for row in do(trial.store, read_figures).weeks if row.group == group]
    for title, measure, first_deg in (
        ("Median range of motion", "rom_median", None),
        ("95th percentile range of motion", "rom_p95", None),
        ("Median: change from baseline", "rom_median_change", 0),
        ("95th percentile: change from baseline", "rom_p95_change", 0),
        ("Response in the fixed windows", "response", 16),
    ):
        spreads = {row.week: row.spread(measure) for row in weeks if row.spread(measure)}
        shown = found.take(title, "Study week", "Participants", "Median")
        assert shown == [(week, each.n, each.deg) for week, each in spreads.items()]
        assert found.take(f"{title} B", "Study week", "Lower quartile", "Upper quartile") == [
            (week, each.q1_deg, each.q3_deg)
            for week, each in spreads.items()
            if each.q1_deg is not None
        ]
        assert shown[0][1] == (10 if everyone else 5)
        assert first_deg is None or shown[0][2] == pytest.approx(first_deg, abs=2.5)
    # Only one person walks enough for an estimate, and one person is no group.
    assert found.pop("Medication response") == found.pop("Medication response B") == []
    assert found.take("Participants", "Still in the study")[0] == (10 if everyone else 5)
    assert set(found.take("Participants B", "Withdrawn")) == {0}
    listed = [name for name in found if "$code" in name]  # this study lists no endpoints
    assert [found.pop(name) for name in listed] == [[]] * 5
    assert not found


def test_arms_are_there_only_while_unblinded(trial):
    for blinded, expected in ((False, ["placebo", "verum"]), (True, [])):
        configure(trial.store, **SETTINGS, blinded=blinded)
        trial.influx.publish(trial.store)
        found = answers(trial, "Cohort", by="arm", group=["placebo", "verum"], code="PRIMARY")
        assert pick(found["$group"], "value") == pick(found["Counts"], "Group") == expected
        assert ("arm" in pick(found["$by"], "value")) != blinded
        assert bool(found["Median range of motion"]) != blinded


def of_fading(trial, read):
    with trial.store.read() as db:
        return list(read(db, participants.find(db, FADING)))


def check_estimates(trial, found):
    stored = of_fading(trial, estimates.read_estimates)
    usual, recent = (next(e for e in stored if e.period == p) for p in ("baseline", "recent"))
    columns = "Period", "Trough (°)", "Response low", "Response (°)", "Response high"
    assert sorted(found.take("Usual and recent response", *columns)) == [
        (e.period, e.trough_deg, e.response_low_deg, e.response_deg, e.response_high_deg)
        for e in (usual, recent)
    ]
    assert usual.valid, usual.reason
    assert recent.valid, recent.reason
    assert usual.response_deg > recent.response_deg > 0
    assert found.take("Fitted curve", SINCE_DOSE_AXIS, "Usual") == list(usual.curve)
    assert found.take("Fitted curve B", SINCE_DOSE_AXIS, "Recent") == list(recent.curve)
    (ready,) = of_fading(trial, estimates.read_readiness)
    columns = "Active", "Why not", "Days in the baseline", "Smallest change found (°)"
    assert found.take("Change alerts", *columns) == [
        (ready.active, ready.reason, ready.baseline_days, ready.smallest_change_deg)
    ]
    weeks = [each for each in stored if each.period == "week" and each.valid]
    for title, fields in {
        "Response and trough by week": {"Response": "response{}_deg", "Trough": "trough{}_deg"},
        "Onset and wearing off by week": {
            "Onset": "onset{}_min",
            "Wearing off": "wearing_off{}_min",
        },
    }.items():
        rows = found.pop(title)
        for line, field in fields.items():
            values = operator.attrgetter(*(field.format(end) for end in ("_low", "", "_high")))
            shown = pick(rows, f"{line} low", line, f"{line} high")
            assert shown == [values(week) for week in weeks if values(week)[1] is not None]
            assert len(shown) >= 2


def check_tremor(trial, found, own):
    usual = {"gait": "filtered", "bouts": "all"}
    for title, period in ("Tremor by day", "daily"), ("Tremor by week", "weekly"):
        shown = found.take(title, "time", "At rest", "In gait (unvalidated)")
        assert shown == dated(
            own[period], "time", "rest_tremor_daytime_percent", "gait_tremor_percent", **usual
        )
        assert sum(at_rest > 0 for _, at_rest, _ in shown) == 1
    assert found.take("Rest tremor power", "Median") == [pytest.approx(2.3, abs=0.05)]
    flagged = found.take(
        "Days on which tremor may hide gait", "Date", "Strong tremor in a moving arm (min)"
    )
    assert flagged == [(str(day(trial.today - 2)), 1)]
    steps = of_fading(trial, tremor.tremor_curve)
    at_rest = dict(found.take("Tremor since a dose", SINCE_DOSE_AXIS, "At rest"))
    assert at_rest == pytest.approx({s.minutes: s.rest_tremor_percent for s in steps if s.rest_s})
    assert at_rest[180] == 100
    in_gait = dict(found.take("Tremor since a dose B", SINCE_DOSE_AXIS, "In gait (unvalidated)"))
    assert in_gait == {60: 0, 120: 0, 330: 0}


def test_participant(trial):
    found = Checked(trial, "Participant", participant=FADING, wrist="left", bouts="long")
    assert sorted(set(found.take("$participant", "value"))) == PEOPLE
    assert found.take("$wrist", "value") == ["left"]
    assert found.take("$bouts", "value") == ["long", "short"]
    own = {
        name: table(trial.store, name, participant=FADING, by_class=True)
        for name in ("daily", "weekly", "responses")
    }
    usual = {"gait": "filtered", "bouts": "all"}
    for title, period, field, invalid in (
        ("Daily range of motion", "daily", "rom_{}_deg", 1),
        ("Daily calibrated range of motion", "daily", "rom_calibrated_{}_deg", 1),
        ("Daily range of motion of a stride", "daily", "stride_rom_{}_deg", 1),
        ("Weekly range of motion of a stride", "weekly", "stride_rom_{}_deg", 0),
        ("Daily calibrated peak velocity", "daily", "peak_velocity_calibrated_{}_dps", 1),
        ("Weekly range of motion", "weekly", "rom_{}_deg", 0),
        ("Weekly calibrated range of motion", "weekly", "rom_calibrated_{}_deg", 0),
    ):
        median, p95 = field.format("median"), field.format("p95")
        shown = found.take(title, "time", "Median", "95th percentile")
        assert shown == dated(own[period], "time", median, p95, valid=True, **usual)
        assert len(shown) == 29 if invalid else len(shown) in (5, 6)
        shown = found.take(f"{title} B", "time", "Invalid day" if invalid else "Invalid week")
        assert shown == dated(own[period], "time", median, valid=False, **usual)
        assert len(shown) == invalid
    assert found.take("Sampling rate", "Rate") == [100] * 30
    assert found.pop("Days on which only the stride value follows the swing") == []
    ((date, why),) = found.take("Invalid days", "Date", "Why")
    assert (date, why[-18:]) == (str(day(trial.today - 25)), "of the 20 s needed")
    columns = "gait", "time", "rom_median_deg"
    shown = found.take("Filtered against unfiltered gait", *columns)
    assert shown == sorted(dated(own["daily"], *columns, bouts="all", valid=True))
    assert len(shown) == 58
    worn = dict(found.take("Wear calendar", "time", "Worn"))
    assert len(worn) > 90
    assert {
        when: hours * 3600 for when, hours in worn.items() if hours is not None
    } == pytest.approx(dict(dated(own["daily"], "time", "worn_daytime_s", **usual)))

    dosed = [row for row in own["responses"] if row["valid"] and row["bouts"] == "long"]
    shown = found.take("Before and after doses", "time", "Before", "After")
    assert shown == dated(dosed, "time", "pre_dose_deg", "post_dose_deg")
    shown = found.take("Medication response", "Response low", "Response", "Response high")
    assert shown == pick(dosed, "response_low_deg", "response_deg", "response_high_deg")
    assert pick(shown, 1) == pytest.approx([16] * 19 + [4] * 10, abs=2.5)
    after = pick(dosed, "post_dose_deg")  # all of it walked an hour after the dose
    steps = found.take("Time since a dose", SINCE_DOSE_AXIS, "Days", "Median", "Upper quartile")
    assert pick(steps, 0, 1) == [(60, 29), (120, 29), (330, 29)]
    lower = dict(found.take("Time since a dose B", SINCE_DOSE_AXIS, "Lower quartile"))
    quartiles = lower[60], *steps[0][2:]
    assert quartiles == pytest.approx(np.percentile(after, [25, 50, 75]), abs=0.5)
    check_estimates(trial, found)
    check_tremor(trial, found, own)
    (alert,) = do(trial.store, lifecycle.listing, participant=FADING)
    assert alert.message.startswith("The medication response fell")
    assert found.take("@Alerts", "time", "message") == [(date_time_s(alert.date), alert.message)]
    assert found.take("Alerts", "Status", "Why") == [("open", alert.message)]
    assert not found


@pytest.mark.parametrize(
    "text", ["P10' OR ''='", ".*", "P10|P11", "x$/ OR wrist =~ /left", "\\/", "\\"]
)
def test_a_variable_is_only_ever_text(trial, text):
    for title, variables in (
        ("Participant", {"participant": text, "wrist": "left", "bouts": "long"}),
        ("Cohort", {"by": text, "group": [text, text], "code": text}),
    ):
        found = answers(trial, title, **variables)
        using = [name for name, _, query in queries(trial.boards[title]) if "${" in query]
        assert len(using) > 5
        assert not any(found[name] for name in using)


def test_alerts_and_adherence(trial):
    found = Checked(trial, "Alerts and adherence")
    why = {alert.participant: alert.message for alert in do(trial.store, lifecycle.listing)}
    assert found.take("Not yet acknowledged", "count") == [2]
    assert found.take("Open alerts", "count") == [3]
    assert found.take("Silent watches", "count") == [2]
    assert found.take("Worn too little", "count") == []
    calls = dict(found.take("Who needs a call today", "participant", "Why"))
    assert calls == {name: why[name] for name in (FADING, SILENT[1])}
    assert found.take("Acknowledged and still open", "participant") == [SILENT[0]]
    wear = found.take(
        "Wear in the last seven days", "participant", "Days with data", "Worn in the daytime (h)"
    )
    assert pick(wear, 0, 1) == [(FADING, 6)] + [(name, 1) for name in PEOPLE[1:-2]]
    assert wear[1][2] == pytest.approx(200 / 3600, rel=0.2)
    assert dict(found.take("Last day with data", "participant", "Date")) == {
        name: str(day(trial.today - (8 if name in SILENT else 1))) for name in PEOPLE
    }
    assert not found


def test_operations(trial):
    found = Checked(trial, "Operations", later_s=60)
    counts = {"Intake rate": len(trial.sent), "Samples": sum(trial.sent), "Rejected uploads": 3}
    for title, total in counts.items():
        assert sum(found.take(title, title)) == total
    now = answers(trial, "Operations")
    for title, level in {
        "Consumer lag": 7,
        "Data age": 0,
        "Pending blocks": 0,
        "Dead letters": 1,
    }.items():
        assert found.take(title, title)[-1] == level
        assert pick(now[f"{title} now"], "last") == [level]
        del found[f"{title} now"]
    assert found.take("Pending tasks", "Pending tasks")[-1] == 0
    assert pick(now["Stalled work"], "Causes") == ["none"]
    del found["Stalled work"]
    assert not found


def firing(trial, *, later_s=0):
    found = set()
    for rule in [rule for group in trial.files["alerting"]["groups"] for rule in group["rules"]]:
        query, _, threshold = (step["model"] for step in rule["data"])
        rows = trial.influx.query(expand(query["query"], later_s=later_s))
        test = threshold["conditions"][0]["evaluator"]
        if rows:
            ((_, value),) = [row.values() for row in rows]
            fires = getattr(operator, test["type"])(value, *test["params"])
        else:
            fires = rule["noDataState"] == "Alerting"
        if fires:
            found.add(rule["uid"].removeprefix("armswing-"))
    return found


def test_each_rule_fires_for_its_cause(trial):
    assert firing(trial) == {"calls", "dead-letters"}
    assert firing(trial, later_s=86_400) == {"calls", "workers", "intake"}
    trouble = {"consumer_lag": 5000, "data_age_s": 1000.0, "rejected": 100, "dead_letters": 0}
    trouble |= {"stalls": 1, "stall_causes": "blocks"}
    with trial.store.write() as db:
        operations_history.record(db, time.time(), trouble)
    for alert in do(trial.store, lifecycle.listing):
        do(trial.store, lifecycle.acknowledge, alert.id, "Called.")
    trial.influx.publish(trial.store)
    assert firing(trial) == {"lag", "age", "rejected", "stalls"}
    assert pick(answers(trial, "Operations")["Stalled work"], "Causes") == ["blocks"]
