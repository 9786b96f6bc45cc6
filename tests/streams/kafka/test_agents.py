"""The agents, called one after another as Faust calls them, with lists for Kafka's topics."""

import time
from collections import defaultdict

import pytest

from armswing.config import StreamConfig
from armswing.simulation.signals import Episode, simulate
from armswing.streams.kafka import agents, messages, topics
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.kafka.topics import Record
from armswing.streams.work import pending
from armswing.streams.work.intake import to_frames
from tests.equality import assert_equal_values, offline
from tests.streams.harness import enrolled, letters, settled

SAMPLES = simulate([Episode("walk", 100), Episode("rest", 300)], start_s=1_750_000_140, seed=0)


class Topics(defaultdict):
    """Stands in for the broker, with one partition for each topic."""

    def __init__(self):
        super().__init__(list)

    def create_topics(self):
        return {name: f"id-{name}" for name in topics.ALL}

    def send(self, name, participant, values):
        for value in values:
            key = (participant or "").encode()
            self[name].append(Record(name, 0, len(self[name]), key, value, time.time()))

    def read(self, name, partition, offsets):
        return self[name][offsets.start : offsets.stop]


@pytest.fixture
def kafka():
    return Topics()


@pytest.fixture
def worker(store, kafka):
    return agents.Worker(store, Archiver(store, kafka, StreamConfig(quiet_s=0)))


def send_minutes(kafka, *names):
    for first in range(0, len(SAMPLES), 6000):
        frames = list(to_frames(SAMPLES[first : first + 6000]))
        for name in names:
            kafka.send(topics.SAMPLES, name, messages.pack_upload(name, 1, frames))


def run_flow(worker, kafka):
    for lease in pending.lease_due(worker.store, most=99, in_flight=99, lease_s=999):
        kafka.send(topics.BLOCKS, lease.participant, [messages.pack_lease(lease)])
    for topic, agent in agents.FLOW.items():
        for record in kafka[topic]:
            onward = agent(worker, record)
            if onward:
                kafka.send(onward.topic, record.key.decode(), [onward.message])
    assert pending.make_due(worker.store, pending_before=time.time()) == (0, 0)


def test_the_flow_gives_the_offline_values_and_sends_on_only_gait(store, kafka, worker):
    enrolled(store)
    send_minutes(kafka, "P1")
    uploads = kafka[topics.SAMPLES]
    for batch in (uploads[:1], uploads[1:3], uploads[4:]):  # Faust has passed over the fourth
        agents.archive_samples(worker, batch)
    run_flow(worker, kafka)
    assert [len(kafka[topic]) for topic in topics.STAGES] == [3, 1, 1, 3]
    assert_equal_values(settled(store), offline(SAMPLES).daily)


@pytest.mark.parametrize("fault", ["not enrolled", "cannot be written"])
def test_an_upload_that_fails_is_parked_without_those_beside_it(store, kafka, worker, fault):
    enrolled(store)
    if fault == "cannot be written":
        enrolled(store, "P2")
        store.archive.root.mkdir()
        (store.archive.root / "P2").write_text("not a folder")
    send_minutes(kafka, "P1", "P2")
    uploads = kafka[topics.SAMPLES]
    agents.archive_samples(worker, uploads[:1])
    agents.archive_samples(worker, uploads[1:])
    run_flow(worker, kafka)
    assert worker.archiver.archived() == {(topics.SAMPLES, 0): len(uploads)}
    assert [(each.participant, fault in each.reason) for each in letters(store)] == [
        ("P2", True)
    ] * 7
    assert_equal_values(settled(store), offline(SAMPLES).daily)
