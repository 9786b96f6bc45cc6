import sys
import tempfile
import time
from pathlib import Path

import click

from benchmarks.chaos.rounds import run_round
from benchmarks.common import hardware
from scripts import services as real_services


@click.command()
@click.option("--seed", default=1, help="Of the first round.")
@click.option("--rounds", type=click.IntRange(1, 20), default=2, help="On the real stack.")
@click.option("--faults", type=click.IntRange(1, 100), default=30, help="In each of them.")
@click.option("--outage-s", type=click.FloatRange(0, 120), default=60)
@click.option("--keep", type=click.Path(path_type=Path), help="A new folder for logs and data.")
def main(seed: int, rounds: int, faults: int, outage_s: float, keep: Path | None) -> None:
    print(hardware())
    passed = True
    with tempfile.TemporaryDirectory() as scratch, real_services.running() as services:
        plan = [(f"Distributed {n + 1}", services, faults, 6, False) for n in range(rounds)]
        plan += [("Embedded", None, 12, 3, False), ("Safeguard removed", services, 1, 2, True)]
        for number, (name, stack, count, people, careless) in enumerate(plan, seed):
            (folder := (keep or Path(scratch)) / str(number)).mkdir(parents=True)
            began = time.monotonic()
            found = run_round(
                folder,
                stack,
                seed=number,
                faults=count,
                people=people,
                outage_s=outage_s,
                careless=careless,
            )
            seconds = time.monotonic() - began
            print(
                f"\n{name}, seed {number}: {found.uploads} uploads in {seconds:.0f} s"
                f"\nFaults: {dict(found.faults)}\nUnprovoked exits: {found.crashes}"
            )
            print(
                "\n".join(found.problems) or "Nothing lost, every value equal, no alert twice",
                flush=True,
            )
            passed &= bool(found.problems) == careless
    sys.exit(0 if passed else "FAILED")


if __name__ == "__main__":
    main()
