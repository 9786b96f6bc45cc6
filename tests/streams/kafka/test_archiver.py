"""The safeguards against what Faust passes over or leaves unread."""

from itertools import count

from kafka import KafkaAdminClient, KafkaConsumer

from armswing.config import StreamConfig
from armswing.simulation.signals import Episode, simulate
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.kafka.watchdog import Watchdog
from tests.deployments import Deployment, eventually
from tests.equality import assert_equal_values, offline
from tests.streams.harness import settled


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
        eventually(lambda: idle.poll(100) is not None and idle.assignment())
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
