"""The demo: simulated watches that post raw signals to a gateway, first weeks past, then live."""

import logging
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import lru_cache

import httpx
import uvicorn

from armswing.config import StreamConfig
from armswing.errors import InputError
from armswing.ingest_gateway import client
from armswing.models.calendar import ONE_DAY
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.registry.people import participants
from armswing.service.background import all_background_work
from armswing.service.demo import demo_study
from armswing.service.demo.demo_study import ACTOR, Watch
from armswing.service.maintenance import settle
from armswing.service.web import create_app
from armswing.simulation.study import CALENDAR, Person
from armswing.store.database import Store
from armswing.streams import embedded
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.kafka.broker import Broker
from armswing.trial.alerts import adherence
from armswing.trial.doses import dose_log
from armswing.trial.doses.records import Dose

log = logging.getLogger(__name__)
LIVE_EVERY_S = 15
_whole_block = lru_cache(maxsize=32)(Person.whole_block)


@contextmanager
def serving(store: Store, port: int) -> Iterator[str]:
    """The embedded server, in the background. Gives its address."""
    # Recordings are short, so a block does not wait for the rest of its three minutes.
    app = create_app(store, embedded.DirectIntake(store, StreamConfig(quiet_s=1)))
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=3))
    with (
        socket.create_server(("127.0.0.1", port)) as port_held,
        embedded.running(store, all_background_work()),
    ):
        thread = threading.Thread(target=server.run, args=([port_held],), daemon=True)
        url = f"http://127.0.0.1:{port_held.getsockname()[1]}"
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join(timeout=10)


@dataclass
class Feed:
    """The watches of the demo's people. `say` is told of the progress."""

    store: Store
    broker: Broker | None
    http: httpx.Client
    watches: list[Watch]
    say: Callable[[str], None]

    def history(self, until_s: float) -> None:
        """Oldest first, so that a restart can go on from the last block that was heard."""
        first = min((watch.person.enrolled for watch in self.watches), default=date.max)
        days = [first + n * ONE_DAY for n in range((CALENDAR.date_of(until_s) - first).days + 1)]
        heard_s = {watch: self._last_heard_s(watch.person) for watch in self.watches}
        weeks = [days[n : n + 7] for n in range(0, len(days), 7)]
        for number, week in enumerate(weeks, 1):
            for watch in self.watches:
                self._take_doses(watch.person, week, 0, until_s)
                self._send_sessions(watch, week, heard_s[watch], until_s)
            self.say(f"Sent week {number} of {len(weeks)}.")
        midnight_s = CALENDAR.instant_s(CALENDAR.date_of(until_s))
        self.recent(max(until_s - until_s % BLOCK_S - BLOCK_S, midnight_s), until_s)
        settle(self.store, self.broker)
        demo_study.watch_adherence(self.store)
        settle(self.store, self.broker)

    def recent(self, from_s: float, to_s: float) -> None:
        """What the live watches recorded between those times."""
        days = sorted({CALENDAR.date_of(from_s), CALENDAR.date_of(to_s)})
        blocks = range(int(from_s // BLOCK_S), int(to_s // BLOCK_S) + 1)
        for watch in [watch for watch in self.watches if watch.person.is_heard_on(days[-1])]:
            self._take_doses(watch.person, days, from_s, to_s)
            whole = Samples.concat([_whole_block(watch.person, block) for block in blocks])
            part = whole.between(int(from_s * US_PER_S), int(to_s * US_PER_S))
            if len(part):
                self._send(watch, part)

    def live(self, since_s: float) -> None:
        """Goes on until it is interrupted."""
        while True:
            now_s = time.time()
            if not demo_study.is_locked(self.store):
                self.recent(max(since_s, now_s - 1800), now_s)  # a laptop may have slept for days
                since_s = now_s
            time.sleep(LIVE_EVERY_S)

    def _send_sessions(self, watch: Watch, days: list[date], from_s: float, to_s: float) -> None:
        """Those of these days whose blocks end between the two times."""
        blocks = [block for day in days for block in watch.person.sessions(day)]
        due = [block for block in blocks if from_s <= (block + 1) * BLOCK_S <= to_s]
        if due:
            self._send(watch, Samples.concat([watch.person.session(block) for block in due]))

    def _send(self, watch: Watch, samples: Samples) -> None:
        try:
            client.send(self.http, watch.token, samples)
        except InputError as error:
            # A visitor may withdraw someone. A gateway that refuses everyone is the wrong one.
            self.watches = [other for other in self.watches if other != watch]
            if not self.watches:
                raise
            log.warning("%s stops sending: %s", watch.person.id, error)

    def _take_doses(self, person: Person, days: list[date], from_s: float, to_s: float) -> None:
        times_s = [at for day in days if person.is_heard_on(day) for at in person.doses_s(day)]
        due = [at for at in times_s if from_s <= at < to_s]
        if not (due and person.reports_doses):
            return
        with self.store.write() as db:
            owner = participants.lock(db, person.id)
            if owner and owner.status == "active":
                for taken_at in (datetime.fromtimestamp(at, UTC) for at in due):
                    dose = Dose(taken_at=taken_at, drug="levodopa", amount_mg=100)
                    dose_log.record_dose(db, person.id, dose, source="device", actor=ACTOR.name)

    def _last_heard_s(self, person: Person) -> int:
        with self.store.read() as db:
            owner = participants.find(db, person.id)
            return (owner and adherence.last_heard_s(db, owner, 1)) or 0
