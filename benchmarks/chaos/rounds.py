"""One seeded round: upload a study while faults strike, settle, and check."""

import random
import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import insert

from armswing.store.dead_letters import listing
from armswing.store.schema import registry_tables
from benchmarks.chaos import study
from benchmarks.chaos.faults import DISTRIBUTED, EMBEDDED, Fault, Stack, full_disk
from scripts.services import Services
from tests.deployments import Deployment, eventually

_SPACING_S = 0.05


@dataclass
class Outcome:
    faults: Counter[str]
    uploads: int
    crashes: int
    problems: list[str]


def run_round(
    folder: Path,
    services: Services | None,
    *,
    seed: int,
    faults: int,
    people: int,
    outage_s: float,
    careless: bool = False,
) -> Outcome:
    rng = random.Random(seed)
    sent = study.recordings(people, seed)
    uploads = study.uploads(sent, rng)
    with Deployment(folder, services, ARMSWING_QUIET_S="2") as deployment:
        if careless:
            deployment.command = [sys.executable, "-m", "benchmarks.chaos.careless"]
        with deployment.store.write() as db:
            db.execute(
                insert(registry_tables.settings),
                {"version": 1, "document": study.SETTINGS.model_dump_json()},
            )
        tokens = {name: deployment.enrol(name) for name in sent}
        stack = Stack(deployment, services, rng, [outage_s, min(outage_s, 3)])
        stack.start()

        def send(number: int, upload: study.Upload) -> None:
            time.sleep(number * _SPACING_S)
            deployment.send(tokens[upload.participant], upload.samples)

        plan = _plan(DISTRIBUTED if services else EMBEDDED, faults, rng)
        for step, fault in enumerate(plan):
            batch = uploads[step * len(uploads) // faults : (step + 1) * len(uploads) // faults]
            _strike(stack, fault, batch, send)

        def letters() -> int:
            stack.supervise()
            with deployment.store.read() as db:
                return len(listing(db))

        eventually(lambda: letters() >= stack.unreadable, 180)
        deployment.run("flush")
        problems = study.losses(deployment, sent)
        if letters() != stack.unreadable:
            problems.append(f"{letters()} dead letters for {stack.unreadable} unreadable messages")
    return Outcome(Counter(fault.__name__ for fault in plan), len(uploads), stack.crashes, problems)


def _strike(
    stack: Stack, fault: Fault, batch: list[study.Upload], send: Callable[..., None]
) -> None:
    """Half of the batch is under way when the fault strikes, and half begins with it."""
    sending: list[Future[None]] = []
    with ThreadPoolExecutor(len(batch)) as pool:

        def begin(part: list[study.Upload]) -> None:
            sending.extend(pool.submit(send, *item) for item in enumerate(part))

        begin(batch[: len(batch) // 2])
        time.sleep(stack.rng.random() * len(batch) * _SPACING_S / 2)
        stack.upload_more = lambda: begin(batch[len(batch) // 2 :])
        if fault is not full_disk:  # which must be in place before the writes that it fails
            stack.upload_more()
        fault(stack)
        while wait(sending, timeout=0.5).not_done:
            stack.supervise()
    for future in sending:
        future.result()
    stack.supervise()


def _plan(kinds: list[Fault], count: int, rng: random.Random) -> list[Fault]:
    """Every kind comes once before any comes again."""
    plan: list[Fault] = []
    while len(plan) < count:
        part = kinds[: count - len(plan)]
        plan += rng.sample(part, len(part))
    return plan
