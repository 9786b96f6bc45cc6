import logging
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path

import click

from armswing.ingest_gateway import client
from armswing.streams.warm_up import warm_up
from benchmarks.chaos.rounds import ROUNDS, Outcome, run_round
from benchmarks.common import hardware
from scripts import services as real_services


@click.command()
@click.argument("names", type=click.Choice(list(ROUNDS)), nargs=-1)
@click.option("--seed", default=1, show_default=True)
@click.option("--outage-s", type=click.FloatRange(0, 120), default=15, show_default=True)
@click.option("--keep", type=click.Path(path_type=Path), help="A new folder for logs and data.")
def main(names: tuple[str, ...], seed: int, outage_s: float, keep: Path | None) -> None:
    """Run those rounds, or all, each on services of its own."""
    logging.getLogger(client.__name__).setLevel(logging.ERROR)  # retries are the point here
    print(hardware())
    warm_up()
    failed = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in names or ROUNDS:
            plan = ROUNDS[name]
            folder = (keep or Path(scratch)) / name
            folder.mkdir(parents=True)
            began = time.monotonic()
            started = real_services.running(brokers=plan.brokers) if plan.brokers else nullcontext()
            with started as services:
                outcome = run_round(plan, folder, services, seed=seed, outage_s=outage_s)
            print(f"\n{name}: {outcome.uploads} uploads in {time.monotonic() - began:.0f} s")
            _print(outcome)
            if bool(outcome.problems) != plan.must_fail:
                failed.append(name)
    sys.exit(f"FAILED: {', '.join(failed)}" if failed else 0)


def _print(outcome: Outcome) -> None:
    print(f"Faults: {dict(outcome.faults)}")
    print(f"Unprovoked exits: {outcome.exits}")
    verdict = outcome.problems or ["Nothing lost, every value equal, no alert twice"]
    print("\n".join([*outcome.figures, *verdict]), flush=True)


if __name__ == "__main__":
    main()
