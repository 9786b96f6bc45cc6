"""The simulated study that is uploaded under faults, and the check of what became of it."""

import random
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta

import numpy as np
from sqlalchemy import select

from armswing.models.signal.samples import Samples
from armswing.registry.settings import Settings
from armswing.registry.validity import Validity
from armswing.simulation.signals import Episode, simulate
from armswing.store.schema import work_tables
from armswing.store.schema.response_tables import alerts
from armswing.streams.compute.blocks import BLOCK_US
from armswing.streams.work.archiving.reading import samples_in_reach
from tests.deployments import Deployment
from tests.equality import comparable, offline
from tests.streams.harness import current

VALIDITY = Validity(min_worn_hours=0.02, min_free_swing_s=30)
SETTINGS = Settings(name="Chaos", simulated=True, validity=VALIDITY)
DAYS = 28
EXPECTED_ALERTS = {("P0", "arm_swing"): 1, ("P1", "orientation"): 1}


@dataclass(frozen=True)
class Upload:
    participant: str
    samples: Samples


def recordings(people: int, seed: int) -> dict[str, Samples]:
    """Four minutes a day. P0's swing halves for the last ten days; P1's last day is turned."""
    noon = datetime.combine(datetime.now(UTC).date(), time(12), UTC)
    found = {}
    for person in range(people):
        days = []
        for day in range(DAYS):
            rom_deg = 15 if person == 0 and day >= DAYS - 10 else 30
            episodes = [
                Episode("walk", 75, rom_deg),
                Episode("rest", 20),
                Episode("walk", 75, rom_deg),
                Episode("rest", 30),
                Episode("other_arm_activity", 40),
            ]
            start_s = (noon - timedelta(days=DAYS - day)).timestamp() + 100.003
            samples = simulate(
                episodes, start_s=start_s, seed=(seed * people + person) * DAYS + day
            )
            if person == 1 and day == DAYS - 1:
                samples.acc_g[:, :2] *= -1
                samples.gyro_dps[:, :2] *= -1
            days.append(samples)
        found[f"P{person}"] = Samples.concat(days)
    return found


def uploads(sent: dict[str, Samples], rng: random.Random) -> list[Upload]:
    """Of uneven size and shuffled within days, with a tenth a week late and a tenth repeated."""
    timed = []
    for name, samples in sent.items():
        first = 0
        while first < len(samples):
            part = samples[first : first + rng.randrange(1000, 9000)]
            first += len(part)
            day = part.time_us[0] / 86_400e6 + rng.random() + (7 if rng.random() < 0.1 else 0)
            timed.append((day, Upload(name, part)))
            if rng.random() < 0.1:
                timed.append((day + 3 * rng.random(), Upload(name, part[rng.choice([0, 99]) :])))
    return [upload for _, upload in sorted(timed, key=lambda item: item[0])]


def losses(deployment: Deployment, sent: dict[str, Samples]) -> list[str]:
    """Every way in which the deployment differs from what was acknowledged."""
    found = []
    in_influx = deployment.influx_daily() if deployment.distributed else None
    for name, samples in sent.items():
        missing = len(np.setdiff1d(_rows(samples), _archived(deployment, name)))
        if missing:
            found.append(f"{name}: {missing} acknowledged samples are not in the archive")
        expected = offline(samples, validity=VALIDITY).daily
        places = {"the store": current(deployment.store, name)}
        if in_influx is not None:
            places["InfluxDB"] = [row for row in in_influx if row["participant"] == name]
        for place, rows in places.items():
            if comparable(rows, expected) != comparable(expected, expected):
                found.append(f"{name}: daily values in {place} differ from the offline result")
    return found + _wrong_alerts(deployment)


def _wrong_alerts(deployment: Deployment) -> list[str]:
    """Wear alerts depend on when data came, so of those only one may be open at a time."""
    with deployment.store.read() as db:
        rows = db.execute(select(alerts)).all()
    changes = Counter((r.participant, r.kind) for r in rows if r.kind not in ("silent", "low_wear"))
    unresolved = Counter((r.participant, r.kind) for r in rows if r.status == "open")
    found = [f"{alert} is open {count} times" for alert, count in unresolved.items() if count > 1]
    if changes != EXPECTED_ALERTS:
        found.append(f"the alerts raised are {dict(changes)}, not {EXPECTED_ALERTS}")
    return found


def _archived(deployment: Deployment, name: str) -> np.ndarray:
    store, blocks = deployment.store, work_tables.blocks.c
    parts = [np.empty(0, "V32")]
    with store.read() as db:
        for block in db.scalars(select(blocks.block).where(blocks.participant == name)).all():
            near = samples_in_reach(db, store.archive, name, 1, block)
            parts.append(_rows(near.between(block * BLOCK_US, (block + 1) * BLOCK_US)))
    return np.concatenate(parts)


def _rows(samples: Samples) -> np.ndarray:
    """Each sample as its 32 bytes."""
    columns = samples.time_us.view(np.float32).reshape(-1, 2), samples.acc_g, samples.gyro_dps
    return np.hstack(columns).view("V32").ravel()
