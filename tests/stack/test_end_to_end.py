"""The main job, through real processes and real services."""

import json

import numpy as np
import pytest

from armswing import analyze
from armswing.simulation.signals import Episode, simulate
from armswing.streams.kafka import messages
from armswing.streams.work.archiving.uploads import to_frames
from tests import real
from tests.deployments import Deployment, eventually
from tests.equality import assert_equal_values, comparable, offline
from tests.streams.harness import current

START_S = 1_750_000_000
ZONE = "Europe/Amsterdam"


def stored(deployment, participant):
    return current(deployment.store, participant)


def walks(seed, minutes):
    episodes = [
        Episode("walk", 50, 20 + seed),
        Episode("rest", 40),
        Episode("other_arm_activity", 30),
    ]
    return simulate(episodes * (minutes // 2), start_s=START_S, seed=seed)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["embedded", "distributed"])
def test_the_parkinson_recording_gives_the_offline_values(request, data, tmp_path, mode):
    services = request.getfixturevalue("services") if mode == "distributed" else None
    file = data / "parkinson_watch" / "imu_meta.json"
    expected = analyze(file, wrist="left", axes="x,-y,-z", timezone=ZONE)
    # The distributed run reaches Kafka over TLS and SASL.
    secure = services.secure_kafka if services else {}
    with Deployment(tmp_path, services, ARMSWING_QUIET_S="0.5", **secure) as deployment:
        if services:
            deployment.start_worker()
        deployment.start_server()
        flags = ["--wrist", "left", "--timezone", ZONE, "--axes=x,-y,-z"]
        token = deployment.run("enroll", "P1", *flags).stdout.splitlines()[-1]
        deployment.run("upload", file, "--url", deployment.url, "--token", token)

        # Nobody flushes: the values come by themselves.
        wanted = comparable(expected.daily, expected.daily)
        eventually(lambda: comparable(stored(deployment, "P1"), expected.daily) == wanted)
        if services:
            eventually(lambda: comparable(deployment.influx_daily(), expected.daily) == wanted)

        samples = real.parkinson(data)
        columns = samples.time_us / 1e6, samples.acc_g, samples.gyro_dps
        body = dict(
            zip(("time_s", "acc_g", "gyro_dps"), map(np.ndarray.tolist, columns), strict=True)
        )
        headers = {"Authorization": f"Bearer {deployment.enrol('P2', axes='x,-y,-z', zone=ZONE)}"}
        answer = deployment.http.post("/v1/samples", content=json.dumps(body), headers=headers)
        assert answer.json() == {"samples": 72947}
        deployment.run("flush")
        rows = deployment.table("export", "daily")
        assert [(row["participant"], row["date"]) for row in rows] == [
            ("P1", "2021-06-27"),
            ("P2", "2021-06-27"),
        ]
        for row in rows:
            for name in ("swings", "rom_median_deg", "rom_p95_deg"):
                assert float(row[name]) == expected.summary[name]


def test_two_workers_killed_in_mid_stream_lose_nothing(services, tmp_path):
    recordings = {f"P{seed}": walks(seed, 40) for seed in range(4)}
    with Deployment(tmp_path, services, ARMSWING_QUIET_S="1") as deployment:
        workers = [deployment.start_worker(), deployment.start_worker()]
        deployment.start_server()
        tokens = {name: deployment.enrol(name) for name in recordings}
        for minute in range(40):
            for name, samples in recordings.items():
                deployment.send(tokens[name], samples[minute * 6000 : (minute + 1) * 6000])
            if minute == 8:
                eventually(lambda: all(stored(deployment, name) for name in recordings))
            if minute in (16, 28):
                workers[minute == 28].stop(kill=True)
                deployment.start_worker()
        deployment.run("flush")
        in_influx = deployment.influx_daily()
        for name, samples in recordings.items():
            expected = offline(samples).daily
            assert expected[0]["swings"] > 1000
            assert_equal_values(stored(deployment, name), expected)
            assert_equal_values([row for row in in_influx if row["participant"] == name], expected)


def test_unreadable_messages_become_dead_letters_that_can_be_replayed(services, tmp_path):
    samples = walks(0, 2)
    with Deployment(tmp_path, services) as deployment:
        deployment.start_worker()
        broker = deployment.broker()
        for topic in ("samples", "blocks", "swings"):
            broker.send(topic, "P1", [b"\0not a message"])
        broker.send("samples", "P1", messages.pack_upload("P1", 1, list(to_frames(samples))))

        def letters(count):
            rows = deployment.table("dead-letters", "list")
            return len(rows) == count and rows

        (early,) = [
            row for row in eventually(lambda: letters(4)) if "not enrolled" in row["reason"]
        ]
        deployment.enrol("P1")
        deployment.run("dead-letters", "replay", early["id"])
        deployment.run("flush")
        assert_equal_values(stored(deployment, "P1"), offline(samples).daily)
        assert {row["source"] for row in letters(3)} == {"samples", "blocks", "swings"}
