"""`armswing analyze` beside ParaDigMa 1.1.2: whole processes, from the same Parquet files."""

import compileall
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import armswing
from benchmarks.common import Tiled, hardware, print_table
from benchmarks.recordings import write_csv, write_cwa, write_parquet
from tests.deployments import ARMSWING
from tests.models.classifiers.parity import ORACLE

REPEATS = 5
ROUNDS = 5  # what is compared takes turns, since a shared machine's speed wanders
# A fresh, small process starts the command: a child's peak memory begins at its parent's.
_TIMER = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(usage.ru_utime + usage.ru_stime, usage.ru_utime, usage.ru_maxrss * 1024 / 1e6)
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass
class Run:
    wall_s: float
    cpu_s: float
    user_s: float
    peak_mb: float
    output: str


def timed(command: list[object], *, cores: int = 1, repeats: int = REPEATS) -> Run:
    """The median of each figure."""
    allowed, runs = sorted(os.sched_getaffinity(0))[:cores], []
    for _ in range(repeats):
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-S", "-c", _TIMER, *map(str, command)],
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
            capture_output=True,
            text=True,
        )
        if done.returncode:
            sys.exit(f"{command} failed:\n{done.stderr[-2000:]}")
        *output, usage = done.stdout.splitlines()
        runs.append((time.perf_counter() - began, *map(float, usage.split())))
    return Run(*map(statistics.median, zip(*runs, strict=True)), "".join(output[-1:]))


def ours(file: Path, **how: int) -> Run:
    """The results land beside the file."""
    return timed([*ARMSWING, "analyze", file, "--wrist", "left", "--out", file.parent], **how)


def beside_the_peer(folder: Path) -> None:
    rows = []
    for name, source in (("Ordinary day", Tiled()), ("Gait-heavy day", Tiled(480, 556))):
        file = write_parquet(folder / "day.parquet", source, 1)
        ours(file, repeats=1)  # compiles, if nothing has yet
        peer_command = [ORACLE, "-P", Path(__file__).with_name("peer.py"), file]
        rounds = [(ours(file), timed(peer_command, repeats=1)) for _ in range(ROUNDS)]
        rounds.sort(key=lambda pair: pair[1].user_s / pair[0].user_s)
        ratios = [peer.user_s / own.user_s for own, peer in rounds]
        own, peer = rounds[ROUNDS // 2]
        summary = json.loads((folder / "summary.json").read_text())
        rows.append(
            [
                f"{name}, {summary['gait_s'] / summary['recorded_s']:.0%} gait",
                f"{own.cpu_s:.2f} s ({own.user_s:.2f}), {own.peak_mb:.0f} MB",
                f"{peer.cpu_s:.1f} s ({peer.user_s:.1f}), {peer.peak_mb:.0f} MB",
                f"{peer.user_s / own.user_s:.1f} ({peer.cpu_s / own.cpu_s:.1f})",
                f"{ratios[0]:.1f} to {ratios[-1]:.1f}",
                f"{summary['swings']} / {peer.output}",
            ]
        )
    sides = ["armswing: CPU (user), peak", "ParaDigMa"]
    print_table(
        ["One core", *sides, "Times faster in user time (in all CPU)", "All rounds", "Swings"], rows
    )


def other_formats(folder: Path) -> None:
    rows = []
    for file in (write_csv(folder / "day.csv", Tiled()), write_cwa(folder / "day.cwa", Tiled())):
        run = ours(file)
        gait_s = json.loads((folder / "summary.json").read_text())["gait_s"]
        size = f"{file.stat().st_size / 1e6:.0f} MB"
        rows.append([file.suffix, size, f"{run.cpu_s:.2f} s", f"{run.peak_mb:.0f} MB", gait_s])
        file.unlink()
    print_table(["Ordinary day from", "File", "CPU", "Peak memory", "Seconds of gait"], rows)


def long_files(folder: Path) -> None:
    files = {days: write_parquet(folder / f"{days}.parquet", Tiled(), days) for days in (1, 5, 10)}
    os.sync()  # or the kernel would write them out meanwhile, on the second core
    cases = [(1, 1), (5, 1), (10, 1), (10, 2)]
    runs: dict[tuple[int, int], list[Run]] = {case: [] for case in cases}
    for _ in range(ROUNDS):
        for days, cores in cases:
            runs[days, cores].append(ours(files[days], cores=cores, repeats=1))
    rows = []
    for case in cases:
        wall_s = statistics.median(run.wall_s for run in runs[case])
        peak_mb = statistics.median(run.peak_mb for run in runs[case])
        rows.append([*case, f"{wall_s:.2f} s", f"{peak_mb:.0f} MB"])
    print_table(["Ordinary days", "Cores", "Wall time", "Peak memory"], rows)
    pairs = zip(runs[10, 1], runs[10, 2], strict=True)
    gains = sorted(one.wall_s / two.wall_s for one, two in pairs)
    print(f"Two cores: {gains[ROUNDS // 2]:.2f} times as fast ({gains[0]:.2f} to {gains[-1]:.2f})")


def main(folder: Path) -> None:
    compileall.compile_dir(Path(armswing.__file__).parent, quiet=1)  # as an install does
    print(f"{hardware()}\n")
    beside_the_peer(folder)
    other_formats(folder)
    long_files(folder)
    print(f"`armswing --help`: {timed([*ARMSWING, '--help']).wall_s:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
