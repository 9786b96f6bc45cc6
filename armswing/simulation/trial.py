"""A small simulated trial as the files that a study team would have, with its true values.

Each visit is two days with a few minutes of walking. Swings start small, and fall below the 4° at
which the paper's and the calibrated range stop following them.
"""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from armswing.models.progression.sample_size import DAYS_A_YEAR
from armswing.models.signal.samples import Samples
from armswing.simulation.signals import Episode, simulate

DECLINE_PERCENT = 45
"""A year, on placebo."""
SLOWING_PERCENT = 50
SLOPES = {
    "placebo": math.log(1 - DECLINE_PERCENT / 100),
    "drug": math.log(1 - DECLINE_PERCENT / 100) * (1 - SLOWING_PERCENT / 100),
}
"""On the log scale. Each arm's people have exactly this mean."""
_PER_ARM = 10
_VISIT_DAYS = range(0, 729, 182)
_FIRST_DAY = date(2023, 1, 2)
_THERAPY_FACTOR = 1.8
_SETTINGS = """\
name = "Simulated trial"
simulated = true

[[endpoints]]
preset = "progression"

# A simulated day has minutes of signal, and a week two days. A real study keeps the defaults.
[validity]
min_worn_hours = 0
min_free_swing_s = 30
week_min_worn_days = 2

[alerts]
silent_hours = 100000
min_worn_days = 0
"""


@dataclass(frozen=True)
class _Person:
    pseudonym: str
    arm: str
    randomised: date
    first_deg: float
    slope: float
    therapy_day: int | None
    last_day: int

    def true_deg(self, day: int) -> float:
        is_treated = self.therapy_day is not None and day >= self.therapy_day
        untreated = self.first_deg * math.exp(self.slope * day / DAYS_A_YEAR)
        return untreated * (_THERAPY_FACTOR if is_treated else 1)


def write_trial(folder: Path, seed: int) -> int:
    """Write manifest.csv, its recordings, events.csv, study.toml and truth.csv.

    Returns:
        The number of recordings.
    """
    rng = np.random.default_rng(seed)
    (folder / "recordings").mkdir(parents=True, exist_ok=True)
    manifest: list[Sequence[object]] = []
    events = []
    truth = []
    for person in _people(rng):
        if person.therapy_day is not None:
            started = person.randomised + timedelta(person.therapy_day)
            events.append((person.pseudonym, started, "symptomatic_therapy"))
        for visit_day in (day for day in _VISIT_DAYS if day <= person.last_day):
            rom_deg = person.true_deg(visit_day) * rng.lognormal(0, 0.05)
            truth.append((person.pseudonym, person.arm, visit_day, round(rom_deg, 3)))
            for day in (person.randomised + timedelta(visit_day + n) for n in (2, 4)):
                name = f"recordings/{person.pseudonym}_{day}.parquet"
                _write_recording(_recording(day, rom_deg, rng), folder / name)
                dates = person.randomised, person.randomised
                manifest.append((person.pseudonym, name, "left", "UTC", person.arm, *dates))
    header = "participant,file,wrist,timezone,arm,enrolled,randomised"
    _write_csv(folder / "manifest.csv", header, manifest)
    _write_csv(folder / "events.csv", "participant,date,event", events)
    _write_csv(folder / "truth.csv", "participant,arm,day,value", truth)
    (folder / "study.toml").write_text(_SETTINGS)
    return len(manifest)


def _people(rng: np.random.Generator) -> Iterator[_Person]:
    """In each arm, three start therapy and one leaves."""
    number = 0
    for arm, slope in SLOPES.items():
        own_slopes = rng.normal(0, 0.05, _PER_ARM)
        for place, own_slope in enumerate(own_slopes - own_slopes.mean()):
            number += 1
            yield _Person(
                pseudonym=f"SIM-{number:02}",
                arm=arm,
                randomised=_FIRST_DAY + timedelta(weeks=int(rng.integers(8))),
                first_deg=rng.uniform(2.5, 8),
                slope=slope + float(own_slope),
                therapy_day=(250, 450, 650)[place] if place < 3 else None,
                last_day=400 if place == 3 else _VISIT_DAYS[-1],
            )


def _recording(day: date, rom_deg: float, rng: np.random.Generator) -> Samples:
    cadence_hz = rng.uniform(0.8, 1.05)
    episodes = [
        Episode("tremor" if rng.random() < 0.3 else "rest", 10),
        Episode("walk", rng.uniform(40, 60), rom_deg, cadence_hz),
        Episode("other_arm_activity", 10, swing_rate_hz=cadence_hz),
        Episode("rest", 10),
        Episode("walk", rng.uniform(8, 16), 0.7 * rom_deg, cadence_hz),
        Episode("rest", 10),
    ]
    start = datetime.combine(day, time(int(rng.integers(9, 18))), UTC)
    return simulate(episodes, start_s=start.timestamp(), seed=int(rng.integers(2**31)))


def _write_recording(samples: Samples, file: Path) -> None:
    columns = {"time_us": samples.time_us}
    for axis, acc, gyro in zip("xyz", samples.acc_g.T, samples.gyro_dps.T, strict=True):
        columns |= {f"acc_{axis}_g": acc.round(3), f"gyro_{axis}_dps": gyro.round(1)}
    parquet.write_table(pa.table(columns), file, compression="zstd")


def _write_csv(file: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    with file.open("w", newline="") as text:
        csv.writer(text).writerows([header.split(","), *rows])
