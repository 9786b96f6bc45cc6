"""The agents, called one after another as Faust calls them, with lists for Kafka's topics."""

import time
from collections import defaultdict

import pytest

from armswing.config import StreamConfig
from armswing.registry.settings import Models
from armswing.simulation.signals import Episode, simulate
from armswing.streams.compute.measures import Measures
from armswing.streams.kafka import agents, messages, topics
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.kafka.topics import Record
from armswing.streams.work.archiving.uploads import to_frames
from armswing.streams.work.blocks import pending
from tests.equality import assert_equal_values, offline
from tests.streams.harness import enrolled, letters, settled

pytestmark = pytest.mark.slow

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


def run_flow(worker, kafka, *, others=None):
    """`others` are the workers that read some of the topics in place of this one."""
    for lease in pending.lease_due(worker.store, most=99, in_flight=99, lease_s=999):
        kafka.send(topics.BLOCKS, lease.participant, [messages.pack_lease(lease)])
    for topic in topics.STAGES:
        for onward in agents.FLOW[topic]((others or {}).get(topic, worker), kafka[topic]):
            kafka.send(onward.topic, onward.participant, [onward.message])
    for record in kafka[topics.DEAD_LETTERS]:
        agents.store_dead_letter(worker, record)
    assert pending.make_due(worker.store, pending_before=time.time()) == (0, 0)


def test_the_flow_gives_the_offline_values_and_sends_on_only_gait(store, kafka, worker):
    enrolled(store)
    send_minutes(kafka, "P1")
    uploads = kafka[topics.SAMPLES]
    for batch in (uploads[:1], uploads[1:3], uploads[4:]):  # Faust has passed over the fourth
        agents.archive_samples(worker, batch)
    run_flow(worker, kafka)
    assert [len(kafka[topic]) for topic in topics.STAGES] == [3, 1, 1, 3]
    walked = messages.unpack_measures(max((each.value for each in kafka[topics.SWINGS]), key=len))[
        1
    ]
    largest = max(len(record.value) for topic in topics.STAGES for record in kafka[topic])
    assert largest - len(walked.parts[0]) < 20_000  # so no signal travels
    assert len(walked.parts[0]) < 2_000
    assert_equal_values(settled(store), offline(SAMPLES).daily)


@pytest.mark.parametrize("topic", [topics.BOUTS, topics.FREE_SWING])
def test_a_block_that_moves_to_another_worker_gives_the_same_values(store, kafka, worker, topic):
    enrolled(store)
    send_minutes(kafka, "P1")
    agents.archive_samples(worker, kafka[topics.SAMPLES])
    run_flow(worker, kafka, others={topic: agents.Worker(store, worker.archiver)})
    assert_equal_values(settled(store), offline(SAMPLES).daily)


def test_repeats_and_two_people_in_one_write_are_each_archived_once(store, kafka, worker):
    for name in ("P1", "P2"):
        enrolled(store, name)
    send_minutes(kafka, "P1", "P2", "P1")
    uploads = kafka[topics.SAMPLES]
    agents.archive_samples(worker, uploads[:1])
    agents.archive_samples(worker, uploads[1:])
    run_flow(worker, kafka)
    twice, once = sorted(store.archive.root.rglob("*.frames"))
    assert twice.stat().st_size == once.stat().st_size
    for name in ("P1", "P2"):
        assert_equal_values(settled(store, name), offline(SAMPLES).daily)


def test_a_result_that_cannot_be_stored_holds_up_none_beside_it(store, kafka, worker):
    enrolled(store)
    send_minutes(kafka, "P1")
    agents.archive_samples(worker, kafka[topics.SAMPLES])
    unknown = Models(gait="missing")
    lease = pending.Lease(
        participant="P2", watch=1, block=1, revision=1, leased_at=0, models=unknown
    )
    kafka.send(topics.SWINGS, "P2", [messages.pack_measures(lease, Measures.concat([]))])
    run_flow(worker, kafka)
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
    assert worker.archiver.archived() == {
        (topics.SAMPLES, 0): len(uploads),
        (topics.LATE_SAMPLES, 0): 0,
    }
    assert [(each.participant, fault in each.reason) for each in letters(store)] == [
        ("P2", True)
    ] * 7
    assert_equal_values(settled(store), offline(SAMPLES).daily)
