"""The safeguards against what Faust passes over or leaves unread."""

import time
from contextlib import closing
from functools import partial
from itertools import count

import pytest
from kafka import KafkaAdminClient, KafkaConsumer

from armswing.config import KafkaConfig, StreamConfig
from armswing.errors import UnavailableError
from armswing.simulation.signals import Episode, simulate
from armswing.streams.kafka import archiver as archiver_module
from armswing.streams.kafka import suspects
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.kafka.broker import Broker
from armswing.streams.kafka.losses import note_topics
from armswing.streams.kafka.watchdog import Watchdog
from tests.deployments import Deployment, eventually
from tests.equality import assert_equal_values, offline
from tests.streams.harness import letters, settled


def test_skipped_and_undelivered_records_reach_the_archive(services, tmp_path):
    samples = simulate([Episode("walk", 300)], start_s=1_750_000_000, seed=0)
    with Deployment(tmp_path, services) as deployment:
        deployment.enrol("P1")
        broker, store = deployment.broker(), deployment.store
        for first in range(0, 30_000, 6000):
            broker.accept("P1", 1, samples[first : first + 6000])
        archiver = Archiver(store, broker, StreamConfig())
        ((place, held),) = archiver.unarchived().items()
        assert (place[0], held) == ("late-samples", range(5))

        archiver.archive(list(broker.read(*place, held))[2:3])
        assert settled(store)[0]["recorded_s"] == 180
        archiver.catch_up(store)
        assert archiver.unarchived() == {place: range(3, 5)}
        archiver.catch_up(store)
        assert archiver.unarchived() == {}
        assert_equal_values(settled(store), offline(samples).daily)


def test_a_member_that_reads_nothing_loses_its_partitions(services, tmp_path):
    with Deployment(tmp_path, services) as deployment:
        broker = deployment.broker()
        broker.send("blocks", "P1", [b"unread"])
        idle = KafkaConsumer(
            broker.topic("blocks"),
            bootstrap_servers=broker.servers,
            group_id=broker.group,
            enable_auto_commit=False,
        )
        deployment.callback(idle.close)
        # It joins once it knows the partitions, and in a poll that is long enough for the join.
        eventually(lambda: idle.partitions_for_topic(broker.topic("blocks")))
        eventually(lambda: idle.poll(10_000) is not None and idle.assignment())
        members = broker.workers().members
        archiver = Archiver(deployment.store, broker, StreamConfig())
        watchdog = Watchdog(broker, archiver, patience_s=0)
        watchdog.check()
        assert broker.workers()[0] == members != set()
        watchdog.check()
        assert not broker.workers()[0] & members


def test_a_broker_that_does_not_know_a_new_topic_yet_is_asked_again(
    services, tmp_path, monkeypatch
):
    """A wrong id would later pass for a topic made again, and be reported as lost uploads."""
    describe = KafkaAdminClient.describe_topics
    calls = count()

    def lagging_every_other_time(admin, topics):
        if next(calls) % 2 == 0:
            return describe(admin, topics)
        (unknown,) = describe(admin, ["no-such-topic"])
        return [unknown | {"name": name} for name in topics]

    with Deployment(tmp_path, services) as deployment:
        broker = deployment.broker()
        ids = broker.create_topics()
        held = broker.offsets(ids)
        monkeypatch.setattr(KafkaAdminClient, "describe_topics", lagging_every_other_time)
        assert broker.create_topics() == ids
        assert [broker.offsets(ids), broker.offsets(ids)] == [held, held]
        broker.require_in_sync_replicas()


def test_topics_that_were_made_again_while_no_worker_ran_are_reported_once(services, tmp_path):
    with Deployment(tmp_path, services) as deployment:
        store = deployment.store
        gateway = Broker(deployment.section(KafkaConfig), on_topics=partial(note_topics, store))
        with closing(gateway):
            gateway.accept("P1", 1, simulate([Episode("rest", 5)], start_s=1_750_000_000, seed=0))
        assert letters(store) == []
        with closing(KafkaAdminClient(bootstrap_servers=gateway.servers)) as admin:
            admin.delete_topics([gateway.topic("late-samples")])
            eventually(lambda: gateway.topic("late-samples") not in admin.list_topics())
        for _ in range(2):
            Archiver(store, deployment.broker(), StreamConfig())
        assert [letter.source for letter in letters(store)] == ["loss"]


def test_a_clock_that_runs_ahead_is_named_and_not_the_broker(services, tmp_path, monkeypatch):
    with Deployment(tmp_path, services) as deployment:
        broker = deployment.broker()
        broker.send("blocks", "P1", [b"in time"])
        with monkeypatch.context() as patch:
            patch.setattr(time, "time", lambda real=time.time: real() + 86_400)
            with pytest.raises(UnavailableError, match="clock"):
                broker.send("blocks", "P1", [b"from tomorrow"])
        broker.send("blocks", "P1", [b"in time again"])


def test_an_upload_that_kills_its_worker_is_parked_and_the_others_are_archived(
    services, tmp_path, monkeypatch
):
    samples = simulate([Episode("rest", 40)], start_s=1_750_000_000, seed=0)
    take_in = archiver_module.take_in

    def die_of_the_third(db, archive, uploads, **options):
        if any(each.frames[0].extent.first_us == samples.time_us[2000] for each in uploads):
            death.setattr(suspects, "_take_back", lambda *_: None)  # the dead write nothing more
            raise SystemExit
        take_in(db, archive, uploads, **options)

    monkeypatch.setattr(archiver_module, "take_in", die_of_the_third)
    with Deployment(tmp_path, services) as deployment:
        deployment.enrol("P1")
        broker, store = deployment.broker(), deployment.store
        for first in range(0, 4000, 1000):
            broker.accept("P1", 1, samples[first : first + 1000])
        ((place, held),) = Archiver(store, broker, StreamConfig()).unarchived().items()
        records = list(broker.read(*place, held))
        deaths = 0
        for _ in range(5):
            worker = Archiver(store, broker, StreamConfig())
            with pytest.MonkeyPatch.context() as death:
                try:
                    worker.archive(records[:1])
                    worker.archive(records[1:])
                except SystemExit:
                    deaths += 1
        assert (deaths, worker.unarchived()) == (3, {})
        assert settled(store)[0]["recorded_s"] == 30
        parked = [(at, span) for at, span in broker.offsets(["dead-letters"]).items() if span]
        assert b"its worker died" in next(broker.read(*parked[0][0], parked[0][1])).value
