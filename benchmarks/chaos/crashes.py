"""Faults in which something stops at once: a process, a service or a disk."""

import re
import time
from contextlib import closing, suppress
from functools import partial

import psutil
from kafka import KafkaAdminClient
from kafka.admin import ConfigResource

from armswing.errors import UnavailableError
from armswing.store.database import Store
from armswing.streams.kafka import topics
from armswing.streams.kafka.broker import Broker
from benchmarks.chaos.stack import Stack
from tests.deployments import eventually

_REFUSED_WRITE = re.compile("archive cannot be written|disk I/O error")


def kill_worker(stack: Stack) -> None:
    stack.load.begin_half()
    stack.restart(stack.rng.choice(stack.workers), kill=True)


def kill_server(stack: Stack) -> None:
    stack.load.begin_half()
    stack.restart(stack.server, kill=True)


def add_or_remove_worker(stack: Stack) -> None:
    stack.load.begin_half()
    if len(stack.workers) > 2:
        stack.workers.pop(stack.rng.randrange(3)).stop()
    else:
        stack.add_worker()


def restart_kafka(stack: Stack) -> None:
    stack.load.begin_half()
    stack.restart(stack.services.kafka, kill=stack.rng.random() < 0.5)


def expel_workers(stack: Stack) -> None:
    """As the broker does after a long pause, and as our watchdog asks it to."""
    stack.load.begin_half()
    with suppress(UnavailableError):
        stack.broker.expel(stack.broker.workers().members)


def influxdb_away(stack: Stack) -> None:
    stack.load.begin_half()
    stack.interrupt(stack.services.influx, kill=True)


def postgresql_away(stack: Stack) -> None:
    stack.load.begin_half()
    stack.interrupt(stack.services.postgres, kill=False)
    eventually(lambda: _answers(stack.deployment.store))


def _answers(store: Store) -> bool:
    with suppress(UnavailableError), store.read() as db:
        return bool(db.exec_driver_sql("SELECT 1").scalar())
    return False


def full_disk(stack: Stack) -> None:
    """The kernel refuses to let any of their files pass a size, which tears a write in two.

    It lasts until a process has really met the error.
    """
    writers = [psutil.Process(p.child.pid) for p in stack.workers or [stack.server] if p.alive]
    logs = [process.log for process in stack.workers or [stack.server]]
    for log in logs:  # the limit binds these too
        with log.with_suffix(".earlier").open("ab") as earlier:
            earlier.write(log.read_bytes())
        log.write_bytes(b"")
    for writer in writers:
        writer.rlimit(psutil.RLIMIT_FSIZE, (100_000, psutil.RLIM_INFINITY))
    stack.load.begin_half()
    eventually(lambda: any(_REFUSED_WRITE.search(log.read_text()) for log in logs))
    time.sleep(1)
    for writer in writers:
        writer.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))


def unreadable_messages(stack: Stack) -> None:
    stack.load.begin_half()
    for topic in (*topics.UPLOADS, *topics.STAGES):
        start = stack.rng.choice([b"", b"ASM1", b"ASM1\x02\0\0\0{}"])
        junk = start + stack.rng.randbytes(stack.rng.randrange(2000))
        stack.wait_for(partial(_is_sent, stack, topic, junk))
        stack.expected_letters += 1


def _is_sent(stack: Stack, topic: str, message: bytes) -> bool:
    with suppress(UnavailableError):
        stack.broker.send(topic, "P0", [message])
        return True
    return False


def empty_kafka_disk(stack: Stack) -> None:
    """Once all is archived: with one broker, nothing can save what only its disk holds."""
    stack.catch_up()
    kafka = stack.services.kafka
    kafka.stop(kill=True)
    stack.load.begin_half()
    kafka.wipe()
    kafka.start()
    back_at = time.monotonic()
    stack.catch_up()
    stack.report("All values current after Kafka came back empty", back_at, limit_s=120)
    stack.expected_letters += 1  # the report of the loss


def lose_a_broker(stack: Stack) -> None:
    """One of three, for good, with uploads under way."""
    stack.catch_up()
    required = _in_sync_replicas_after_an_upgrade(stack.broker)
    if required != {"2"}:
        stack.problems.append(f"the topics have min.insync.replicas {required}, not 2")
    stack.load.begin_half()
    time.sleep(0.5)
    stack.rng.choice(stack.services.brokers).stop(kill=True)
    lost_at = time.monotonic()
    stack.catch_up()
    stack.report("All values current after the loss of a broker", lost_at, limit_s=120)


def _in_sync_replicas_after_an_upgrade(broker: Broker) -> set[str]:
    """Those of all topics, after one has been put back to what an earlier release left."""
    setting = "min.insync.replicas"
    with closing(KafkaAdminClient(bootstrap_servers=broker.servers)) as admin:
        admin.alter_configs([ConfigResource("TOPIC", broker.topic(topics.SAMPLES), {setting: "1"})])
        time.sleep(2)  # until every broker knows
        broker.require_in_sync_replicas()
        time.sleep(2)
        asked = [ConfigResource("TOPIC", broker.topic(name)) for name in topics.ALL]
        found = admin.describe_configs(asked, config_filter="all")["topic"]
    return {settings[setting]["value"] for settings in found.values()}
