"""The rounds. Each uploads a seeded study while its faults strike, settles it, and checks it."""

import random
import sys
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pytest
from sqlalchemy import insert

from armswing.store.schema import registry_tables
from benchmarks.chaos import backlog, bad_items, crashes, hangs, outages, slips, study
from benchmarks.chaos.relay import Relay
from benchmarks.chaos.stack import SPACING_S, Fault, Load, Stack
from scripts.services import S3, Services, running_seaweedfs
from tests import buckets
from tests.deployments import Deployment


@dataclass(frozen=True)
class Round:
    faults: tuple[Fault, ...]
    """Each strikes once before any strikes again."""
    strikes: int
    people: int = 2
    brokers: int = 1
    """With none, it is the embedded server."""
    program: str = "armswing"
    must_fail: bool = False
    bucket: Literal["none", "empty", "archive"] = "none"
    """Whether there is one, and whether the archive is in it from the start."""
    has_relay: bool = False


@dataclass(frozen=True)
class Outcome:
    faults: Counter[str]
    uploads: int
    exits: int
    """Of processes that no fault has stopped."""
    figures: list[str]
    problems: list[str]


_FRAGILE = "benchmarks.chaos.fragile"
ROUNDS = {
    "crashes": Round(
        (
            crashes.full_disk,
            crashes.kill_worker,
            crashes.kill_server,
            crashes.add_or_remove_worker,
            crashes.restart_kafka,
            crashes.unreadable_messages,
            crashes.influxdb_away,
            crashes.postgresql_away,
            crashes.expel_workers,
            crashes.add_or_remove_worker,
        ),
        strikes=10,
        people=4,
    ),
    "hangs": Round((hangs.freeze_worker, hangs.freeze_postgresql), strikes=2, people=4),
    "empty-kafka": Round((crashes.empty_kafka_disk,), strikes=1),
    "lost-broker": Round((crashes.lose_a_broker,), strikes=1, people=4, brokers=3),
    "bad-items": Round((bad_items.four_bad_items,), strikes=1, program=_FRAGILE),
    "backlog": Round((backlog.reprocess_two_years,), strikes=1),
    "embedded": Round(
        (crashes.full_disk, crashes.kill_server, crashes.kill_server), strikes=9, brokers=0
    ),
    "deadly-upload": Round((bad_items.deadly_upload,), strikes=1, program=_FRAGILE),
    "rehearsed-restore": Round((slips.rehearse_a_restore,), strikes=1),
    "unmounted-archive": Round((slips.unmount_the_archive,), strikes=1),
    "wrong-folder": Round((slips.give_a_worker_another_folder,), strikes=1),
    "lost-file": Round((slips.lose_a_file_and_send_it_again,), strikes=1, brokers=0),
    "wiped-kafka": Round((slips.wipe_kafka_while_no_worker_runs,), strikes=1),
    "wrong-clock": Round((slips.set_the_clock_ahead_and_back,), strikes=1, program=_FRAGILE),
    "wrong-clock-embedded": Round(
        (slips.set_the_clock_ahead_and_back,), strikes=1, brokers=0, program=_FRAGILE
    ),
    "postgresql": Round(
        (outages.read_only_postgresql, outages.cut_postgresql_off), strikes=2, has_relay=True
    ),
    "bucket": Round((outages.bucket_away, crashes.kill_worker), strikes=2, bucket="archive"),
    "move": Round((outages.move_to_a_bucket,), strikes=1, bucket="empty"),
    "no-safeguard": Round(
        (crashes.full_disk,), strikes=1, program="benchmarks.chaos.careless", must_fail=True
    ),
}


def run_round(
    plan: Round, folder: Path, services: Services | None, *, seed: int, outage_s: float
) -> Outcome:
    """Run it in an empty folder. `outage_s` is how long each service is away the first time."""
    rng = random.Random(seed)
    sent = study.recordings(plan.people, seed)
    uploads = study.uploads(sent, rng)
    order = _order(plan, rng)
    with Deployment(folder, services, ARMSWING_QUIET_S="2", CHAOS_BUGS=str(folder)) as deployment:
        deployment.command = [sys.executable, "-m", plan.program]
        with deployment.store.write() as db:
            settings = {"version": 1, "document": study.SETTINGS.model_dump_json()}
            db.execute(insert(registry_tables.settings), settings)
        stack = Stack(deployment, services, rng, outage_s, sent)
        if plan.bucket != "none":
            stack.s3 = _with_bucket(deployment, is_archive=plan.bucket == "archive")
        if plan.has_relay:
            stack.relay = _with_relay(deployment, services)
        stack.start()
        for step, fault in enumerate(order):
            first = step * len(uploads) // len(order)
            end = (step + 1) * len(uploads) // len(order)
            _strike(stack, fault, uploads[first:end])
        problems = _check(stack)
    names = Counter(fault.__name__ for fault in order)
    return Outcome(names, len(uploads), stack.exits, stack.figures, problems)


def _with_bucket(deployment: Deployment, *, is_archive: bool) -> S3:
    server = deployment.enter_context(running_seaweedfs())
    buckets.point_at(server, deployment.enter_context(pytest.MonkeyPatch.context()))
    buckets.create_bucket(server, outages.BUCKET)
    deployment.env |= server.environment()
    if is_archive:
        deployment.env["ARMSWING_ARCHIVE"] = outages.ARCHIVE_URL
    return server


def _with_relay(deployment: Deployment, services: Services) -> Relay:
    port = services.postgres.port
    relay = deployment.enter_context(Relay(port).serving())
    url = deployment.env["ARMSWING_DATABASE_URL"]
    deployment.env["ARMSWING_DATABASE_URL"] = url.replace(f":{port}/", f":{relay.port}/")
    return relay


def _strike(stack: Stack, fault: Fault, batch: list[study.Upload]) -> None:
    stack.load = Load(batch, stack.send)
    stack.load.begin_half()
    time.sleep(stack.rng.random() * len(batch) * SPACING_S / 2)
    fault(stack)
    stack.wait_for(stack.load.is_acknowledged)


def _check(stack: Stack) -> list[str]:
    stack.wait_for(lambda: len(stack.letters()) >= stack.expected_letters)
    stack.deployment.run("flush")
    problems = stack.problems + study.losses(stack.deployment, stack.sent)
    letters = stack.letters()
    if len(letters) != stack.expected_letters:
        reasons = [letter.reason for letter in letters]
        problems.append(f"{stack.expected_letters} dead letters were expected, not {reasons}")
    return problems


def _order(plan: Round, rng: random.Random) -> list[Fault]:
    order: list[Fault] = []
    while len(order) < plan.strikes:
        part = plan.faults[: plan.strikes - len(order)]
        order += rng.sample(part, len(part))
    return order
