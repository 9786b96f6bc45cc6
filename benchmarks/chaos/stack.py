"""The deployment under test, the uploads that load it, and what the faults may ask of both."""

import random
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property

import httpx
from sqlalchemy import select

from armswing.config import StreamConfig
from armswing.errors import UnavailableError
from armswing.models.signal.samples import Samples
from armswing.store import dead_letters
from armswing.store.schema.work_tables import blocks, tasks
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.kafka.broker import Broker
from armswing.streams.work.scheduling.tasks import DAY
from benchmarks.chaos.relay import Relay
from benchmarks.chaos.study import Upload
from scripts.services import HOST, S3, Process, Services, free_port
from tests.deployments import Deployment, eventually

SPACING_S = 0.05
PATIENCE_S = 300


class Load:
    """One fault's uploads, in two halves. Each is sent again until it is acknowledged."""

    def __init__(self, uploads: Sequence[Upload], send: Callable[[Upload], None]) -> None:
        middle = len(uploads) // 2
        self._halves = [uploads[:middle], uploads[middle:]]
        self._send = send
        self._pool = ThreadPoolExecutor(len(uploads))
        self._sending: list[Future[None]] = []

    def begin_half(self) -> None:
        """Start the next half, if one is left."""
        for number, upload in enumerate(self._halves.pop(0) if self._halves else ()):
            self._sending.append(self._pool.submit(self._send_after, number * SPACING_S, upload))

    def is_acknowledged(self) -> bool:
        """Whether all that has begun is. Raises what an upload has raised."""
        done = [future for future in self._sending if future.done()]
        for future in done:
            future.result()
        return len(done) == len(self._sending)

    def _send_after(self, delay_s: float, upload: Upload) -> None:
        time.sleep(delay_s)
        self._send(upload)


@dataclass
class Stack:
    deployment: Deployment
    services: Services | None
    """None for the embedded server."""
    rng: random.Random
    outage_s: float
    sent: dict[str, Samples]
    """By participant, all that must be there in the end."""
    s3: S3 | None = None
    relay: Relay | None = None
    """Between the processes and PostgreSQL."""
    tokens: dict[str, str] = field(default_factory=dict)
    load: Load = field(init=False)
    server: Process = field(init=False)
    workers: list[Process] = field(default_factory=list)
    expected_letters: int = 0
    exits: int = 0
    """Of processes that no fault has stopped."""
    figures: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    _outages: Counter[int] = field(default_factory=Counter)

    def start(self) -> None:
        self.tokens = {name: self.deployment.enrol(name) for name in self.sent}
        for _ in range(2 if self.services else 0):
            self.add_worker()
        self.server = self.deployment.start_server()

    def add_worker(self) -> None:
        port = free_port()
        self.workers.append(self.deployment.start("worker", "--port", port, port=port, wait=False))

    def send(self, upload: Upload) -> None:
        self.deployment.send(self.tokens[upload.participant], upload.samples)

    def add_participant(self, name: str, samples: Samples) -> None:
        """Enrol one more, whose samples a fault will send."""
        self.tokens[name] = self.deployment.enrol(name)
        self.sent[name] = samples

    def supervise(self) -> None:
        """Restart what ended by itself, as a deployment's restart policy does."""
        for process in (self.server, *self.workers):
            if not process.alive:
                self.exits += 1
                process.start(wait=False)

    def restart(self, process: Process, *, kill: bool, away_s: float = 0) -> None:
        process.stop(kill=kill)
        time.sleep(away_s)
        process.start()

    def interrupt(self, service: Process, *, kill: bool) -> None:
        """Take it away for `outage_s` the first time, and briefly after that."""
        self._outages[id(service)] += 1
        is_first = self._outages[id(service)] == 1
        self.restart(
            service, kill=kill, away_s=self.outage_s if is_first else min(self.outage_s, 3)
        )

    def wait_for(self, check: Callable[[], object]) -> None:
        """Supervise the processes until `check` holds."""
        eventually(lambda: self.supervise() or check(), PATIENCE_S)

    def catch_up(self) -> None:
        """Wait until all uploads that have begun are in daily values, with no `flush`."""
        self.wait_for(self.load.is_acknowledged)
        if self.services:
            self.wait_for(lambda: not self._unarchived())
        self.wait_for(self._is_idle)

    def letters(self) -> list[dead_letters.DeadLetter]:
        with self.deployment.store.read() as db:
            return dead_letters.newest(db)

    def report(self, what: str, since: float, *, limit_s: float) -> None:
        """Note the time from `since`, on the monotonic clock. Over the limit, it is a problem."""
        took_s = time.monotonic() - since
        self.figures.append(f"{what}: {took_s:.0f} s")
        if took_s > limit_s:
            self.problems.append(f"{what}: {took_s:.0f} s, and the limit is {limit_s:g} s")

    def expect_failure(self, *command: object, saying: str, **variables: str) -> None:
        """It is a problem unless that command fails, with those words."""
        done = self.deployment.run(*command, check=False, **variables)
        if not done.returncode or saying not in done.stderr:
            self.problems.append(
                f"`{command[0]}` was to fail, and said: {done.stdout}{done.stderr}"
            )

    def expect_unready(self, process: Process, *, saying: str) -> None:
        """Wait until its /readyz answers 503, with those words."""

        def says_so() -> bool:
            answer = httpx.get(f"http://{HOST}:{process.port}/readyz", timeout=60, trust_env=False)
            return answer.status_code == 503 and saying in answer.text

        process.wait()
        self.wait_for(says_so)

    @cached_property
    def broker(self) -> Broker:
        return self.deployment.broker()

    def _unarchived(self) -> bool:
        try:
            return bool(Archiver(self.deployment.store, self.broker, StreamConfig()).unarchived())
        except UnavailableError:
            return True

    def _is_idle(self) -> bool:
        waiting = select(blocks.c.block).where(
            blocks.c.pending_since.is_not(None), blocks.c.due_at.is_not(None)
        )
        days = select(tasks.c.key).where(tasks.c.kind == DAY)
        with self.deployment.store.read() as db:
            return not any(db.execute(query.limit(1)).first() for query in (waiting, days))


Fault = Callable[[Stack], None]
"""Strikes while the first half of its load is under way, and begins the second when it likes."""
