"""The faults. Each is injected while uploads are under way, and mended before the next."""

import random
import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import psutil

from armswing.errors import UnavailableError
from armswing.store.database import Store
from armswing.streams.kafka import topics
from scripts.services import Process, Services
from tests.deployments import Deployment, eventually

_REFUSED_WRITE = re.compile("archive cannot be written|disk I/O error")


@dataclass
class Stack:
    deployment: Deployment
    services: Services | None
    """None for the embedded server."""
    rng: random.Random
    outages_s: list[float]
    """How long each service stays away, the first time and then later."""
    upload_more: Callable[[], object] = field(init=False)
    """Starts the rest of the uploads that belong to the current fault."""
    server: Process = field(init=False)
    workers: list[Process] = field(default_factory=list)
    unreadable: int = 0
    crashes: int = 0
    _been_away: set[int] = field(default_factory=set)

    def start(self) -> None:
        self.workers = [self.deployment.start_worker() for _ in range(2 if self.services else 0)]
        self.server = self.deployment.start_server()

    def supervise(self) -> None:
        """Restart what ended by itself, as a deployment's restart policy does."""
        for process in (self.server, *self.workers):
            if not process.alive:
                self.crashes += 1
                process.start()

    def outage_s(self, of: object) -> float:
        first = id(of) not in self._been_away
        self._been_away.add(id(of))
        return self.outages_s[0 if first else 1]

    def restart(self, process: Process, *, kill: bool, away_s: float = 0) -> None:
        process.stop(kill=kill)
        time.sleep(away_s)
        process.start()


def kill_worker(stack: Stack) -> None:
    stack.restart(stack.rng.choice(stack.workers), kill=True)


def kill_server(stack: Stack) -> None:
    stack.restart(stack.server, kill=True)


def add_or_remove_worker(stack: Stack) -> None:
    if len(stack.workers) > 2:
        stack.workers.pop(stack.rng.randrange(3)).stop()
    else:
        stack.workers.append(stack.deployment.start_worker())


def restart_kafka(stack: Stack) -> None:
    stack.restart(stack.services.kafka, kill=stack.rng.random() < 0.5)


def expel_workers(stack: Stack) -> None:
    """As the broker does after a long pause, and as our watchdog asks it to."""
    link = stack.deployment.broker()
    with suppress(UnavailableError):
        link.expel(link.workers()[0])


def influxdb_away(stack: Stack) -> None:
    stack.restart(stack.services.influx, kill=True, away_s=stack.outage_s(stack.services.influx))


def postgresql_away(stack: Stack) -> None:
    postgres = stack.services.postgres
    stack.restart(postgres, kill=False, away_s=stack.outage_s(postgres))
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
    stack.upload_more()
    eventually(lambda: any(_REFUSED_WRITE.search(log.read_text()) for log in logs))
    time.sleep(1)
    for writer in writers:
        writer.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))


def unreadable_messages(stack: Stack) -> None:
    link = stack.deployment.broker()
    for topic in (*topics.UPLOADS, *topics.STAGES):
        start = stack.rng.choice([b"", b"ASM1", b"ASM1\x02\0\0\0{}"])
        link.send(topic, "P0", [start + stack.rng.randbytes(stack.rng.randrange(2000))])
        stack.unreadable += 1


Fault = Callable[[Stack], None]
EMBEDDED: list[Fault] = [full_disk, kill_server, kill_server]
DISTRIBUTED: list[Fault] = [
    full_disk,
    kill_worker,
    kill_server,
    add_or_remove_worker,
    restart_kafka,
    unreadable_messages,
    influxdb_away,
    postgresql_away,
    expel_workers,
    add_or_remove_worker,
]
