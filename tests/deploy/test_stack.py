"""Our services, started from the commands and environment in docker-compose.yml.

Only addresses, ports and paths are substituted. Kafka and PostgreSQL are the tests' own, and
both InfluxDB servers are started with the file's environment, so that they ask for passwords.
"""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import psycopg
import pytest

from armswing.config import InfluxConfig
from armswing.errors import ArmswingError
from armswing.ingest_gateway import client
from armswing.simulation.signals import Episode, simulate
from armswing.store.influx.publisher import Influx
from scripts.services import HOST, Process, _influx, free_port
from tests.conftest import ROOT
from tests.deploy.compose import resolved
from tests.deployments import CLEAN, eventually, new_database
from tests.equality import offline
from tests.service.monitoring.test_history import scraped


class Stack(ExitStack):
    def __init__(self, folder, services):
        super().__init__()
        self.folder = folder
        self.file = resolved(folder)
        self.influxes = {name: _influx(folder, name) for name in ("influxdb", "influxdb-cohort")}
        self.ports = {port: free_port() for port in ("3000", "3001", "8000", "9093")}
        self.ports |= {"5432": services.postgres.port}
        self.ports |= {"9092": services.kafka.port}
        self.database = new_database(services.postgres)
        self.http = self.enter_context(httpx.Client(timeout=30, trust_env=False))

    def local(self, name, text, ports=None):
        ports, places = self.ports | (ports or {}), {"/opt/deploy": ROOT / "deploy"}
        for volume in self.file[name]["volumes"]:
            # Volumes named setup-* lie side by side, as they do where they are written.
            place = self.folder / "volumes" / volume["source"].replace("setup-", "setup/")
            place.mkdir(parents=True, exist_ok=True)
            places[volume["target"]] = place
        places.setdefault("/setup", self.folder / "volumes/setup")
        for target in sorted(places, key=len, reverse=True):
            if text.startswith(target):
                return f"{places[target]}{text.removeprefix(target)}"
        for server, process in self.influxes.items():
            if text.startswith(f"http://{server}:8086") or (name == server and ":8086" in text):
                return re.sub(r"//.+:8086", f"//{HOST}:{process.port}", text)
        text = re.sub(r"\b(kafka|postgres)(?=:\d)|0\.0\.0\.0", HOST, text)
        text = text.replace(":5432/armswing", f":5432/{self.database}")
        return re.sub(r"\b\d{4}\b", lambda port: str(ports[port[0]]), text)

    def environment(self, name):
        variables = self.file[name]["environment"]
        return {key: self.local(name, value) for key, value in variables.items() if value}

    def options(self, name):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        return {"env": CLEAN | {"PATH": path} | self.environment(name)}

    def start(self, name, ports=None):
        command = [self.local(name, word, ports) for word in self.file[name]["command"]]
        process = Process(command, self.folder / f"{name}.log", None, self.options(name))
        self.callback(process.stop, kill=True)
        process.start()
        return process

    def run(self, name, command, ports=None):
        command = [self.local(name, word, ports) for word in command]
        return subprocess.run(command, capture_output=True, text=True, **self.options(name))

    def healthy(self, name, ports=None):
        kind, *command = self.file[name]["healthcheck"]["test"]
        assert kind == "CMD"
        return self.run(name, command, ports).returncode == 0

    def set_up(self):
        done = self.run("setup", self.file["setup"]["command"])
        assert done.returncode == 0, done.stderr
        return {
            p: p.read_bytes() for p in (self.folder / "volumes/setup").rglob("*") if p.is_file()
        }

    def data_sources(self, name):
        """Each as that Grafana would connect to it."""
        variables = self.environment(name)
        for key in [key for key in variables if key.endswith("__FILE")]:
            variables[key.removesuffix("__FILE")] = Path(variables[key]).read_text()
        text = Path(variables["GF_PATHS_PROVISIONING"], "datasources/armswing.yaml").read_text()
        sources = json.loads(re.sub(r"\$(\w+)", lambda found: variables[found[1]], text))
        return [
            Influx(
                InfluxConfig(
                    url=source["url"],
                    username=source["basicAuthUser"],
                    password=source["secureJsonData"]["basicAuthPassword"],
                    database=source["jsonData"]["dbName"],
                    cohort_database="unused",
                )
            )
            for source in sources["datasources"]
        ]


@pytest.fixture
def stack(services, tmp_path):
    with Stack(tmp_path, services) as stack:
        for name, process in stack.influxes.items():
            process.options = stack.options(name)
            stack.callback(process.stop, kill=True)
            assert not stack.healthy(name)
            process.start()
        eventually(lambda: all(map(stack.healthy, stack.influxes)))
        yield stack


def test_setup_makes_secrets_once_and_keeps_sponsors_from_participants(stack):
    files = stack.set_up()
    made = [content for path, content in files.items() if not path.suffix and path.name != "pgpass"]
    assert len(set(made)) == 10
    assert all(re.fullmatch(rb"[0-9a-f]{48}", content) for content in made)
    assert stack.set_up() == files

    ours, theirs = stack.environment("gateway"), stack.environment("postgres")
    with psycopg.connect(ours["ARMSWING_DATABASE_URL"], passfile=ours["PGPASSFILE"]) as db:
        assert db.info.user == theirs["POSTGRES_USER"]
        assert db.info.password == Path(theirs["POSTGRES_PASSWORD_FILE"]).read_text()

    (sponsors,), (_, team) = stack.data_sources("grafana-sponsors"), stack.data_sources("grafana")
    assert sponsors.query("SHOW DATABASES") == [{"name": "armswing_cohort"}]
    assert team.query("SELECT * FROM armswing_daily") == []
    nobody = Influx(InfluxConfig(url=team.config.url))
    astray = Influx(sponsors.config.model_copy(update={"url": team.config.url}))
    for reader, statement in (
        (sponsors, "SELECT * FROM armswing..armswing_daily"),
        (sponsors, 'SHOW TAG VALUES ON armswing WITH KEY = "participant"'),
        (astray, "SHOW SERIES FROM armswing..armswing_alerts"),
        (team, "DELETE FROM armswing_daily"),
        (nobody, "SELECT * FROM armswing_daily"),
    ):
        with pytest.raises(ArmswingError, match=r"answered 40[13]"):
            reader.query(statement)


def test_an_upgrade_takes_sponsors_and_their_figures_off_the_first_server(stack):
    stack.set_up()
    (sponsors,) = stack.data_sources("grafana-sponsors")
    url = stack.environment("gateway")["ARMSWING_INFLUX_URL"]
    password = (stack.folder / "volumes/setup/armswing/ARMSWING_INFLUX_PASSWORD").read_text()
    released = Influx(InfluxConfig(url=url, username="armswing", password=password))
    released.cohort.create()
    released.cohort.write(["armswing_study n=1i 0"])
    released.participants.write(["armswing_alerts,participant=P7,kind=arm_swing n=1i 0"])
    secret = sponsors.config.password.get_secret_value()
    released.query(f"CREATE USER sponsors WITH PASSWORD '{secret}'")
    released.query("GRANT READ ON armswing_cohort TO sponsors")
    before = Influx(sponsors.config.model_copy(update={"url": url}))
    leak = "SHOW SERIES FROM armswing..armswing_alerts"
    assert "P7" in str(before.query(leak))

    stack.set_up()
    with pytest.raises(ArmswingError, match="answered 401"):
        before.query(leak)
    assert released.query("SHOW DATABASES") == [{"name": "armswing"}]
    with pytest.raises(ArmswingError, match="database not found"):
        sponsors.query(leak)


def test_grafanas_health_check_follows_its_route(services, tmp_path):
    (tmp_path / "served/api").mkdir(parents=True)
    with Stack(tmp_path, services) as stack:
        port = stack.ports["3000"]
        command = [sys.executable, "-m", "http.server", port, "-b", HOST, "-d", tmp_path / "served"]
        stack.callback((mock := Process(command, tmp_path / "mock.log", port)).stop)
        mock.start()
        assert not stack.healthy("grafana")
        (tmp_path / "served/api/health").touch()
        assert stack.healthy("grafana")
        assert stack.healthy("grafana-sponsors")


def test_an_upload_becomes_a_daily_value_in_influxdb(stack):
    stack.set_up()
    workers = [{"8001": free_port()} for _ in range(stack.file["worker"]["deploy"]["replicas"])]
    assert stack.healthy("kafka")
    assert stack.healthy("postgres")
    assert not stack.healthy("gateway")
    stack.start("gateway")
    processes = [stack.start("worker", ports) for ports in workers]
    eventually(lambda: stack.healthy("gateway"))
    eventually(lambda: all(stack.healthy("worker", ports) for ports in workers))

    enrolled = stack.run("gateway", ["armswing", "enroll", "P1", "--wrist=left", "--timezone=UTC"])
    samples = simulate([Episode("walk", 150, 25)], start_s=1_750_000_000, seed=0)
    stack.http.base_url = f"http://{HOST}:{stack.ports['8000']}"
    client.send(stack.http, enrolled.stdout.splitlines()[-1], samples, patience_s=60)
    flushed = stack.run("gateway", ["armswing", "flush"])
    assert flushed.returncode == 0, flushed.stderr

    (sponsors,), (_, team) = stack.data_sources("grafana-sponsors"), stack.data_sources("grafana")
    (expected,) = [
        r for r in offline(samples).daily if (r["gait"], r["bouts"]) == ("filtered", "all")
    ]
    (row,) = team.query("SELECT * FROM armswing_daily WHERE gait = 'filtered' AND bouts = 'all'")
    assert expected["swings"] > 100
    for name in ("swings", "rom_median_deg", "rom_p95_deg"):
        assert row[name] == expected[name]
    assert sponsors.query("SELECT suppressed FROM armswing_cohort_groups")[0]["suppressed"]

    def operations():
        rows = team.query("SELECT sum(samples), last(consumer_lag) FROM armswing_operations")
        return [(row["sum"], row["last"]) for row in rows] == [(len(samples), 0)]

    eventually(operations)
    assert scraped(stack.http.get("/metrics").text)["armswing_samples_total",] == len(samples)
    found = scraped(stack.http.get(f"http://{HOST}:{workers[0]['8001']}/metrics").text)
    assert (found["armswing_worker_joined",], found["armswing_dead_letters",]) == (1, 0)
    processes[0].stop()
    assert processes[0].child.returncode == 0
    assert not stack.healthy("worker", workers[0])
