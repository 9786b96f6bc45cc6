"""armswing's own processes, started as users start them."""

import csv
import io
import os
import secrets
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from datetime import date

import httpx
import psycopg

from armswing.config import InfluxConfig, KafkaConfig
from armswing.ingest_gateway import client
from armswing.models.signal.placement import Placement
from armswing.store.database import Store
from armswing.store.influx.publisher import Influx
from armswing.streams.kafka.broker import Broker
from armswing.trial.enrolment.new_watch import enrol
from scripts.services import Process, database_url, free_port

ARMSWING = [sys.executable, "-m", "armswing"]
CLEAN = {
    name: value for name, value in os.environ.items() if not name.startswith(("ARMSWING_", "AWS_"))
}


def eventually(check, timeout_s=90):
    """The first true value of `check`. The timeout only keeps a failure from hanging."""
    deadline = time.monotonic() + timeout_s
    while not (found := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.2)
    return found


def new_database(postgres):
    """The name of an empty PostgreSQL database."""

    def connect():
        try:
            return psycopg.connect(database_url(postgres), autocommit=True)
        except psycopg.OperationalError:  # it listens before it is ready
            return None

    with eventually(connect) as db:
        db.execute(f"CREATE DATABASE {(name := f'test_{secrets.token_hex(4)}')}")
    return name


class Deployment(ExitStack):
    """Embedded, or with `services` distributed on its own database and topics."""

    def __init__(self, folder, services=None, **variables):
        super().__init__()
        self.folder, self.port, self.distributed = folder, free_port(), services is not None
        self.url = f"http://127.0.0.1:{self.port}"
        if services:
            name = new_database(services.postgres)
            self.env = services.environment(name) | {
                "ARMSWING_ARCHIVE": str(folder / "archive"),
                "ARMSWING_KAFKA_PREFIX": name,
                "ARMSWING_KAFKA_PARTITIONS": "4",
                "ARMSWING_INFLUX_DATABASE": name,
                "ARMSWING_INFLUX_COHORT_DATABASE": f"{name}_cohort",
            }
            self.store = Store(self.env["ARMSWING_DATABASE_URL"], folder / "archive")
        else:
            self.env = {"ARMSWING_DATA": str(folder / "data")}
            self.store = Store.open(folder / "data", create=True)
        self.env |= variables
        self.callback(self.store.close)
        self.http = self.enter_context(httpx.Client(base_url=self.url, timeout=60, trust_env=False))
        self.processes, self.command = [], ARMSWING

    def start(self, *arguments, port=None, wait=True, **variables):
        log = self.folder / f"{arguments[0]}-{len(self.processes)}.log"
        process = Process(
            [*self.command, *arguments], log, port, {"env": CLEAN | self.env | variables}
        )
        self.processes.append(process)
        self.callback(process.stop, kill=True)
        process.start(wait=wait)
        return process

    def start_server(self):
        return self.start(
            "gateway" if self.distributed else "serve", "--port", self.port, port=self.port
        )

    def start_worker(self, **variables):
        return self.start("worker", **variables)

    def run(self, *arguments, check=True, **variables):
        command = [*ARMSWING, *map(str, arguments)]
        done = subprocess.run(
            command, env=CLEAN | self.env | variables, capture_output=True, text=True
        )
        logs = "".join(f"\n{p.log.name}:\n{p.log.read_text()[-3000:]}" for p in self.processes)
        assert not (check and done.returncode), done.stderr + logs
        return done

    def table(self, *arguments):
        return list(csv.DictReader(io.StringIO(self.run(*arguments).stdout)))

    def enrol(self, pseudonym, wrist="left", axes="x,y,z", zone="UTC"):
        with self.store.write() as db:
            return enrol(db, pseudonym, Placement(wrist, axes), zone, actor="test")

    def send(self, token, samples):
        for part in client.in_parts([samples]):
            client.send(self.http, token, part, patience_s=180)

    def section(self, kind):
        prefix = kind.model_config["env_prefix"]
        own = {
            k.removeprefix(prefix).lower(): v for k, v in self.env.items() if k.startswith(prefix)
        }
        return kind(**own)

    def broker(self):
        return self.enter_context(closing(Broker(self.section(KafkaConfig))))

    def influx(self):
        return Influx(self.section(InfluxConfig))

    def influx_daily(self):
        rows = self.influx().query("SELECT * FROM armswing_daily")
        return [row | {"date": date.fromisoformat(row["date"])} for row in rows]
